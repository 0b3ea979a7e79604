package compose

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/memo"
)

func TestTheSmallestLetterBecomesAWholeMeMo(t *testing.T) {
	d := drafted(t, composer.JSON, smallest)
	expect(t, d, "mended.cpr recipient.cpr", "mended.media_type documents[0].mediaType")
	m := sent(t, d)
	h, f := m.Header, m.Body.Main.Files[0]
	got := []string{string(m.Version), string(h.Type), h.Label, string(h.Sender.ID), h.Sender.Label,
		string(h.Recipient.ID), string(h.Recipient.IDType), f.Filename, f.MediaType, f.Language, contentOf(t, f), d.System}
	want := []string{"1.2", "DIGITALPOST", "Afgørelse i din sag", "12345678", "Korsbæk Kommune",
		"3102001234", "CPR", "afgørelse.pdf", "application/pdf", "da", pdf, "borgerservice"}
	if !slices.Equal(got, want) {
		t.Errorf("got  %q\nwant %q", got, want)
	}
	if d.CallersUUID || h.UUID != d.Message.Header.UUID || h.UUID == drafted(t, composer.JSON, smallest).Message.Header.UUID {
		t.Error("the letter did not get a UUID of its own")
	}
}

func TestEveryFieldReachesTheMeMo(t *testing.T) {
	input := everyField(t)
	d := drafted(t, composer.JSON, input)
	expect(t, d)
	if want := (Handling{"borgerservice", "sag-17", true}); d.Handling != want || !d.CallersUUID {
		t.Errorf("handling is %v, and CallersUUID %v", d.Handling, d.CallersUUID)
	}
	xml := html.UnescapeString(text(t, d.XML.Reader()))
	for _, member := range regexp.MustCompile(`"(\w+)": "([^"]*)"`).FindAllStringSubmatch(input, -1) {
		if !slices.Contains([]string{"system", "reference", "kind", "memoVersion"}, member[1]) && !strings.Contains(xml, ">"+member[2]+"<") {
			t.Errorf("%s is lost", member[0])
		}
	}
	if m := sent(t, d); m.Body.Technical[0].ID != "d-3" || m.Body.Additional[0].ID != "d-2" || !m.Header.IsMandatory() || m.Header.IsLegalNotification() {
		t.Errorf("a document or a flag is misplaced: %+v", m)
	}
}

func TestANemSMSNeedsNoDocument(t *testing.T) {
	if m := sent(t, drafted(t, composer.JSON, nemSMS)); m.Header.Type != memo.NemSMS || m.Body != nil || m.Header.Notification != "Husk din tid på mandag" {
		t.Errorf("got %+v", m)
	}
}

func TestVersion11GetsTheFieldsThatItRequires(t *testing.T) {
	m := sent(t, drafted(t, composer.JSON, older))
	if m.Version != memo.Version11 || m.SchematronVersion == "" || m.Header.Mandatory == nil || m.Header.LegalNotification == nil {
		t.Errorf("got %+v", m)
	}
}

func to(recipient string) string { return object(`"recipient": {`+recipient+`}`, subject, onePDF) }

func pdfNamed(name string) string { return holding(strings.Replace(pdfFile, "brev.pdf", name, 1)) }

func TestWhatHasOneRightAnswerIsMendedWithAWarning(t *testing.T) {
	const name, media = " documents[0].filename", " documents[0].mediaType"
	for _, c := range []struct {
		name, input, written string
		warnings             []string
	}{
		{"dash in CPR", to(`"cpr": "310200-1234"`), "3102001234", []string{"mended.cpr recipient.cpr"}},
		{"spaces in CPR", to(`"cpr": " 31 02 00\u00a0–\u200b1234"`), "3102001234", []string{"mended.cpr recipient.cpr"}},
		{"DK before CVR", to(`"cvr": "dk 87 65 43 21"`), "87654321", []string{"mended.cvr recipient.cvr"}},
		{"CPR in content data", with(`"contentData": {"cprData": {"cprNumber": "310200-9999"}}`), "3102009999", []string{"mended.cpr contentData.cprData.cprNumber"}},
		{"CVR in content data", with(`"contentData": {"cvrData": {"cvrNumber": "DK11223344"}}`), "11223344", []string{"mended.cvr contentData.cvrData.cvrNumber"}},
		{"representative", with(`"sender": {"representative": {"representativeID": "DK11223344", "idType": "CVR", "label": "x"}}`),
			"11223344", []string{"mended.cvr sender.representative.representativeID"}},
		{"forbidden characters", pdfNamed(`Sag 12/2026:\u00a0svar\u2060?.pdf`), "Sag 12_2026_ svar_.pdf", []string{"mended.filename" + name}},
		{"no extension", pdfNamed("Brev af 5.1.2026"), "Brev af 5.1.2026.pdf", []string{"mended.extension" + name}},
		{"no media type", holding(`{"filename": "BREV.TXT", "content": "YQ=="}`), "text/plain", []string{"mended.media_type" + media}},
		{"neither, but a PDF", holding(`{"filename": "brev", "content": "JVBERi0xLjcKJSVFT0YK"}`), "brev.pdf", []string{"mended.media_type" + media, "mended.extension" + name}},
		{"winter time", with(`"replyByDateTime": "2099-01-05T12:00:00"`), "2099-01-05T11:00:00Z", []string{"mended.time replyByDateTime"}},
		{"summer time", with(`"createdDateTime": "2026-07-05 12:00"`), "2026-07-05T10:00:00Z", []string{"mended.time createdDateTime"}},
		{"offset", with(`"createdDateTime": "2026-10-25T02:30:00.25+02:00"`), "2026-10-25T00:30:00.25Z", []string{"mended.time createdDateTime"}},
		{"offset with no colon", with(`"createdDateTime": "2026-01-05T12:00:00+0530"`), "2026-01-05T06:30:00Z", []string{"mended.time createdDateTime"}},
		{"offset as PostgreSQL writes it", with(`"createdDateTime": "2026-01-05 12:00:00+01"`), "2026-01-05T11:00:00Z", []string{"mended.time createdDateTime"}},
		{"time of an action", holding(strings.Replace(pdfFile, "{", `{"actions": [{"label": "x", "actionCode": "AFTALE", "endDateTime": "2099-01-05T12:00"}], `, 1)),
			"2099-01-05T11:00:00Z", []string{"mended.time documents[0].actions[0].endDateTime"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := drafted(t, composer.JSON, c.input)
			expect(t, d, c.warnings...)
			if xml := text(t, d.XML.Reader()); !d.Findings.Valid() || !strings.Contains(xml, ">"+c.written+"<") {
				t.Errorf("want a valid letter with %q, got\n%s", c.written, xml)
			}
		})
	}
}

func TestWhatWouldTakeAGuessOrACutIsRefused(t *testing.T) {
	for _, c := range []struct{ name, input, want string }{
		{"lost leading zero", to(`"cpr": "310200123"`), "recipient.cpr.invalid recipient.cpr"},
		{"CPR too long", to(`"cpr": "310200-12345"`), "recipient.cpr.invalid recipient.cpr"},
		{"CPR given as CVR", to(`"cvr": "3102001234"`), "recipient.cvr.invalid recipient.cvr"},
		{"CPR as a number", to(`"cpr": 3102001234`), "request.invalid recipient.cpr"},
		{"both numbers", to(`"cpr": "3102001234", "cvr": "87654321"`), "id.type.invalid recipient"},
		{"no number", to(``), "id.type.invalid recipient"},
		{"two recipients", to(`"cpr": "3102001234", "CPR": "3102009999"`), "request.invalid CPR"},
		{"skipped hour", with(`"createdDateTime": "2026-03-29T02:30:00"`), "memo.invalid createdDateTime"},
		{"repeated hour", with(`"createdDateTime": "2026-10-25T02:30:00"`), "memo.invalid createdDateTime"},
		{"date in doubt", with(`"doNotDeliverUntilDate": "01/02/2099"`), "memo.invalid doNotDeliverUntilDate"},
		{"long notification", with(`"notification": "` + strings.Repeat("å", 161) + `"`), "notification.length.over.limit notification"},
		{"long file name", pdfNamed(strings.Repeat("æ", 253) + ".pdf"), "memo.invalid documents[0].filename"},
		{"long reference", with(`"reference": "` + strings.Repeat("å", MaxLabel+1) + `"`), "request.invalid reference"},
		{"control character", object(person, onePDF, `"subject": "a\u000bb"`), "memo.invalid subject"},
		{"type unknown", holding(`{"filename": "brev", "content": "YQ=="}`), "file.format.not.allowed documents[0].mediaType"},
		{"type forbidden", holding(pdfFile, `{"filename": "a.exe", "content": "YQ=="}`), "file.format.not.allowed documents[1].mediaType"},
		{"name against type", pdfNamed("brev.docx"), "file.extension.not.allowed documents[0].filename"},
		{"no content", holding(`{"filename": "a.txt", "mediaType": "text/plain"}`), "file.empty.not.allowed documents[0].content"},
		{"data URL", strings.Replace(holding(pdfFile), "JVBER", "data:application/pdf;base64,JVBER", 1), "memo.invalid documents[0].content"},
		{"content as a number", holding(pdfFile, `{"filename": "a.pdf", "content": 0}`), "request.invalid content"},
		{"no documents", object(person, subject), "message.body.not.found documents"},
		{"technical first", holding(strings.Replace(pdfFile, "{", `{"kind": "technical", `, 1)), "request.invalid documents[0].kind"},
		{"technical action", holding(pdfFile, `{"kind": "technical", "filename": "a.json", "mediaType": "application/json", "content": "e30=",
			"actions": [{"label": "x", "actionCode": "AFTALE"}]}`), "memo.invalid documents[1].actions"},
		{"field of the other version", with(`"sender": {"idTypeLabel": "x"}`), "memo.invalid sender.idTypeLabel"},
		{"unknown version", with(`"memoVersion": "2.0"`), "memo.version.not.allowed"},
		{"NemSMS with no text", object(person, subject, `"messageType": "NEMSMS"`), "empty.notification.not.allowed notification"},
		{"misspelt field", with(`"urgnet": true`), "request.invalid urgnet"},
		{"flag in quotes", with(`"urgent": "true"`), "request.invalid urgent"},
		{"unknown system", with(`"system": "jobcenter"`), "request.invalid system"},
		{"legacy encoding", strings.Replace(smallest, "ø", "\xf8", 1), "request.malformed"},
		{"two letters", smallest + smallest[:1] + "}", "request.malformed"},
		{"nothing", "", "request.malformed"},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := drafted(t, composer.JSON, c.input)
			expect(t, d, c.want)
			if d.Findings.Valid() {
				t.Error("it was accepted")
			}
		})
	}
}

func TestAllFindingsComeAtOnceUnderTheirJSONNames(t *testing.T) {
	page := base64.StdEncoding.EncodeToString([]byte("<p>Hej</p><script></script>\n<iframe></iframe>"))
	documents := []string{
		`{"files": [` + pdfFile + `, {"filename": "a.html", "mediaType": "text/html", "content": "` + page + `"}],
		  "actions": [{"label": "x", "actionCode": "AFTALE", "entryPoint": {"url": "http://korsbaek.example"}}]}`,
		`{"kind": "technical", "filename": "a.json", "mediaType": "application/json", "content": ""}`,
		`{"filename": "a.txt", "mediaType": "text/plain", "language": "xx", "content": "YQ=="}`,
	}
	for i := range 9 {
		documents = append(documents, strings.Replace(pdfFile, "brev", fmt.Sprint(i), 1))
	}
	expect(t, drafted(t, composer.JSON, object(`"id": "17"`, `"recipient": {"cvr": "1"}`, `"doNotDeliverUntilDate": "2001-01-01"`,
		`"sender": {"contactPoint": {"contactPointID": "x"}}`, `"replyData": [{"messageUUID": "x"}]`, `"documents": [`+strings.Join(documents, ",")+`]`)),
		"memo.invalid id",
		"memo.invalid subject",
		"memo.invalid replyData[0].messageUUID",
		"recipient.cvr.invalid recipient.cvr",
		"do.not.deliver.until.date.too.early doNotDeliverUntilDate",
		"contact.point.id.format.not.allowed sender.contactPoint.contactPointID",
		"message.document.number.higher.than.allowed documents",
		"html.validator.rejected.element documents[0].files[1].content",
		"html.validator.rejected.element documents[0].files[1].content",
		"memo.document.action.entrypoint.invalid documents[0].actions[0].entryPoint.url",
		"file.empty.not.allowed documents[1].content",
		"file.language.not.allowed documents[2].language")
}

func TestWithSeveralSystemsALetterOrTheDefaultsMustNameOne(t *testing.T) {
	c := Composer{Systems: append([]*config.System{{Name: "jobcenter", CVR: "11223344", Label: "Jobcenter"}}, composer.Systems...)}
	expect(t, drafted(t, c.JSON, holding(pdfFile)), "request.invalid system")
	c.Defaults.System = "borgerservice"
	for input, want := range map[string]memo.ID{holding(pdfFile): "12345678", with(`"system": "jobcenter"`): "11223344"} {
		if got := sent(t, drafted(t, c.JSON, input)).Header.Sender.ID; got != want {
			t.Errorf("the sender is %s, want %s", got, want)
		}
	}
}

func TestOnlyRequestsForTheSameLetterShareAFingerprint(t *testing.T) {
	const id = "5f0c2a9e-7b1d-4c3a-9e55-0d6b8a41c7f2"
	var indented bytes.Buffer
	if err := json.Indent(&indented, []byte(holding(pdfFile)), "", "\t"); err != nil {
		t.Fatal(err)
	}
	seen := map[string]int{}
	for i, same := range [][]string{
		{holding(pdfFile), holding(pdfFile), indented.String(), object(onePDF, subject, person), to(`"cpr": "310200-1234"`), with(`"system": "borgerservice"`)},
		{with(`"id": "` + id + `"`), with(`"id": "` + strings.ToUpper(id) + `"`)},
		{to(`"cpr": "3102001235"`)},
		{object(person, onePDF, `"subject": "Afslag"`)},
		{strings.Replace(holding(pdfFile), "LjcK", "LjYK", 1)},
		{pdfNamed("andet.pdf")},
		{holding(pdfFile, pdfFile)},
		{holding(`{"files": [` + pdfFile + `]}`)},
		{holding(`{"files": [` + strings.Replace(pdfFile, "LjcK", "LjYK", 1) + `]}`)},
		{with(`"mandatory": true`)},
		{with(`"reference": "sag-17"`)},
		{with(`"sender": {"label": "Jobcenter"}`)},
	} {
		want := drafted(t, composer.JSON, same[0]).Fingerprint
		if other, ok := seen[fmt.Sprintf("%x", want)]; ok {
			t.Errorf("letters %d and %d have the same fingerprint", other, i)
		}
		seen[fmt.Sprintf("%x", want)] = i
		for _, input := range same[1:] {
			if !bytes.Equal(drafted(t, composer.JSON, input).Fingerprint, want) {
				t.Errorf("a repeat has another fingerprint: %s", input)
			}
		}
	}
}

func TestATimeThatWasNeverSetIsLeftOutOrNamed(t *testing.T) {
	for _, unset := range []string{"0001-01-01T00:00:00", "0001-01-01T00:00:00.0000000+01:00", "0001-01-01T00:00:00Z", "1900-01-01 00:00:00"} {
		action := `{"filename": "a.txt", "content": "YQ==", "actions": [{"label": "Møde", "actionCode": "AFTALE", "startDateTime": "` + unset + `"}]}`
		d := drafted(t, composer.JSON, object(person, subject, `"documents": [`+action+`], "doNotDeliverUntilDate": "`+unset+`"`,
			`"replyByDateTime": "`+unset+`", "createdDateTime": "`+unset+`"`))
		expect(t, d, "mended.unset doNotDeliverUntilDate", "mended.unset replyByDateTime", "mended.unset createdDateTime",
			"mended.unset documents[0].actions[0].startDateTime", "mended.media_type documents[0].mediaType")
		if m := sent(t, d); m.Header.ReplyBy != "" || m.Header.DoNotDeliverUntil != "" || m.Body.Main.Actions[0].Start != "" || memo.IsUnset(m.Body.Created) {
			t.Errorf("%s was sent: %+v", unset, m)
		}
	}
}
