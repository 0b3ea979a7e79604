package beskedfordeler

import (
	"context"
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/allocs"
	"github.com/postbud/postbud/memo"
)

const (
	cvr      = "12345678"
	letterID = "0a1b2c3d-0000-4000-8000-00000000000f"
	posted   = "e94a0a8b-60a0-42ad-8b83-52c9e15d0fb3"
	failed   = "e225a75c-4b63-46c4-9423-77f5c8762445"
	idField  = "<AfsendelseIdentifikator>" + letterID + "</AfsendelseIdentifikator>"
)

// statusEvent returns a PKO_PostStatus event as a queue holds it, with a registration for each action.
func statusEvent(fields string, actions ...string) string {
	registrations := ""
	for i, action := range actions {
		registrations += fmt.Sprintf(`<ObjektRegistrering><Registreringstidspunkt><TidsstempelDatoTid>2030-01-0%dT00:00:00Z</TidsstempelDatoTid></Registreringstidspunkt>`+
			`<ObjektAnsvarligMyndighed><URNIdentifikator>urn:oio:cvr-nr:%s</URNIdentifikator></ObjektAnsvarligMyndighed>`+
			`<ObjektHandling><UUIDIdentifikator>%s</UUIDIdentifikator></ObjektHandling></ObjektRegistrering>`, i+1, cvr, action)
	}
	payload := `<?xml version="1.0" encoding="utf-16"?><PKO_PostStatus>` + fields + `</PKO_PostStatus>`
	return `<Haendelsesbesked xmlns="urn:oio:besked:kuvert:1.0"><Beskedkuvert><Filtreringsdata><Beskedtype><UUIDIdentifikator>` + postStatusMessage +
		`</UUIDIdentifikator></Beskedtype>` + registrations + `</Filtreringsdata><Leveranceinformation><Dannelsestidspunkt><TidsstempelDatoTid>2030-02-02T00:00:00Z` +
		`</TidsstempelDatoTid></Dannelsestidspunkt></Leveranceinformation></Beskedkuvert><Beskeddata><Base64>` + "\n\t " +
		base64.StdEncoding.EncodeToString([]byte(payload)) + "\n</Base64></Beskeddata></Haendelsesbesked>"
}

func userEvent(cvr string) string {
	return string(sandbox.UserEvent("BrugerÆndret", sandbox.UserBuilding, cvr))
}

// outcome dispatches an event, and says in words what came of it.
func outcome(event string, trusted ...Section) string {
	got := "passed over"
	d := Dispatcher{OrganisationCVR: cvr, PaperCVR: cvr,
		UsersChanged: func(_ context.Context, users []string) error { got = fmt.Sprint(users); return nil },
		PostStatus: func(_ context.Context, s PostStatus) error {
			got = strings.TrimSpace(fmt.Sprintln(strings.Replace(s.ID, letterID, "letter", 1), s.Stage, s.At.Format(time.DateTime), s.Code))
			return nil
		}}
	if err := d.Dispatch(context.Background(), []byte(event), trusted...); Refused(err) {
		return "refused: " + err.Error()
	} else if err != nil {
		return "failed: " + err.Error()
	}
	return got
}

func TestEachEventIsHandedOnPassedOverOrRefused(t *testing.T) {
	plain := statusEvent(idField, posted)
	edit := func(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plain) }
	at := func(text string) string {
		return statusEvent(idField+"<TransaktionsDatoTid>"+text+"</TransaktionsDatoTid>", posted)
	}
	failure := func(code string) string {
		return statusEvent(idField+"<FejlDetaljer><FejlKode>"+code+"</FejlKode><FejlTekst>Søren bor her ikke</FejlTekst></FejlDetaljer>", failed)
	}
	const taken, noID = "letter posted 2030-01-01 00:00:00", "refused: the event's payload is not a PKO_PostStatus with an AfsendelseIdentifikator"
	for name, c := range map[string]struct{ event, want string }{
		"bare":                     {plain, taken},
		"pushed":                   {"<ModtagBeskedInput>" + plain + "</ModtagBeskedInput>", taken},
		"byte order mark":          {"\uFEFF" + plain, taken},
		"Latin-1":                  {"<?xml version='1.0' encoding='ISO-8859-1'?><!-- \xe6 -->" + plain, taken},
		"Base64 without oio":       {edit("<Base64>", `<Base64 xmlns="urn:besked:kuvert:1.0">`), taken},
		"capitals":                 {statusEvent(strings.Replace(idField, letterID, strings.ToUpper(letterID), 1), strings.ToUpper(posted)), taken},
		"the last action":          {statusEvent(idField, posted, failed), "letter failed 2030-01-02 00:00:00"},
		"the payload's time":       {at("2030-07-01T12:00:00.5+01:00"), "letter posted 2030-07-01 11:00:00"},
		"a time with no zone":      {at("2030-07-01T12:00:00"), "letter posted 2030-07-01 10:00:00"},
		"a time never set":         {at("0001-01-01T00:00:00"), taken},
		"the envelope's time":      {edit("2030-01-01", "x"), "letter posted 2030-02-02 00:00:00"},
		"no time":                  {edit("2030-", "x"), "letter posted 2000-01-01 00:00:00"},
		"a code":                   {failure(" E-4012 "), "letter failed 2030-01-01 00:00:00 E-4012"},
		"a sentence as code":       {failure("Ukendt på Vestergade"), "letter failed 2030-01-01 00:00:00"},
		"a CPR number as code":     {failure("x320190-0000"), "letter failed 2030-01-01 00:00:00"},
		"no authority":             {edit("URNIdentifikator", "UUIDIdentifikator"), taken},
		"us as recipient only":     {edit(cvr, "87654321", "</Beskedtype>", "</Beskedtype><TilladtModtager><URNIdentifikator>urn:oio:cvr-nr:"+cvr+"</URNIdentifikator></TilladtModtager>"), taken},
		"another authority":        {edit(cvr, "87654321"), "passed over"},
		"a digital letter":         {statusEvent("<MessageUUID>"+letterID+"</MessageUUID>", failed), "passed over"},
		"a digital channel":        {statusEvent(idField+"<KanalKode>Digital Post</KanalKode>", failed), "passed over"},
		"an unknown action":        {statusEvent(idField, posted, letterID), "passed over"},
		"an unknown type":          {edit(postStatusMessage, letterID), "passed over"},
		"a user":                   {userEvent(cvr), "[" + sandbox.UserBuilding + "]"},
		"another authority's user": {userEvent("87654321"), "passed over"},
		"no id":                    {statusEvent("", posted), noID},
		"a long id":                {statusEvent(strings.Replace(idField, letterID, letterID+"123", 1), posted), noID},
		"no base64":                {edit("<Base64>", "<Base64>!"), "refused: the PKO_PostStatus event has no payload in base64"},
		"a broken payload":         {statusEvent("<Søren>", posted), "refused: the event's payload is not well-formed XML"},
		"empty":                    {"", "refused: the event is not well-formed XML"},
		"another root":             {edit("Haendelsesbesked", "Brev"), "refused: the event is not a ModtagBeskedInput or a Haendelsesbesked with a Beskedtype"},
		"too large":                {plain + strings.Repeat(" ", MaxEvent), "refused: the event is over 4 MiB"},
		"a payload of tags":        {statusEvent(strings.Repeat("<a/>", maxMarkup), posted), "refused: the event's payload has more than 50000 tags and attributes"},
	} {
		synctest.Test(t, func(t *testing.T) {
			if got := outcome(c.event, Organisation, Paper); got != c.want {
				t.Errorf("%s: got %q, want %q", name, got, c.want)
			}
		})
	}
}

func TestASourceIsTrustedOnlyForItsOwnSection(t *testing.T) {
	if got := outcome(statusEvent(idField, posted), Organisation); got != "failed: this certificate is not in paper.pinned_certs" {
		t.Error(got)
	}
	if got := outcome(userEvent(cvr), Paper); got != "failed: this certificate is not in organisation.pinned_certs" {
		t.Error(got)
	}
	for _, event := range []string{statusEvent(idField, posted), userEvent(cvr)} {
		if err := (&Dispatcher{OrganisationCVR: cvr, PaperCVR: cvr}).Dispatch(t.Context(), []byte(event)); err != nil {
			t.Errorf("with nothing to take the event: %v", err)
		}
	}
}

func FuzzAnEventYieldsOnlyIdentifiersAndCodes(f *testing.F) {
	for kind := range sandbox.UserEvents {
		f.Add(string(sandbox.UserEvent(kind, sandbox.UserBuilding, cvr)), "")
	}
	f.Add("<ModtagBeskedInput><Haendelsesbesked><Beskedkuvert><Filtreringsdata"+strings.Repeat(` a=""`, 800_000)+">", "")
	f.Add("<Haendelsesbesked><Beskedkuvert><Filtreringsdata>"+strings.Repeat(`<RelateretObjekt/>`, maxMarkup-10), "")
	f.Add(strings.Repeat(`<?xml encoding="latin1"?>`, 20_000)+"\xe6", "")
	f.Add("", idField+"<FejlDetaljer><FejlKode>17</FejlKode></FejlDetaljer>")
	f.Add("", strings.Repeat("<a>", 500_000))
	d := Dispatcher{OrganisationCVR: cvr, PaperCVR: cvr}
	f.Fuzz(func(t *testing.T, event, fields string) {
		d.UsersChanged = func(_ context.Context, users []string) error {
			for _, id := range users {
				if !memo.IsUUID(id) {
					t.Errorf("got the user %q", id)
				}
			}
			return nil
		}
		d.PostStatus = func(_ context.Context, s PostStatus) error {
			if s.ID == "" || len([]rune(s.ID)) > maxID || s.Stage == "" || s.At.IsZero() || len(s.Code) > 40 || strings.ContainsAny(s.Code, " \n<") {
				t.Errorf("got %+v", s)
			}
			return nil
		}
		allocs.Watch(t, len(event)+len(fields))
		for _, text := range []string{event, statusEvent(fields, failed)} {
			if err := d.Dispatch(t.Context(), []byte(text), Organisation, Paper); err != nil && !Refused(err) {
				t.Errorf("it would come again for ever: %v", err)
			}
		}
	})
}
