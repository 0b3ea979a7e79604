package pointlimits_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/pointlimits"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

// letterTo returns a letter to a contact point, with a main document of a size and some attachments.
func letterTo(cvr, point string, size, attachments int) string {
	document := func(n, size int) string {
		return fmt.Sprintf(`{"filename": "brev%d.txt", "mediaType": "text/plain", "content": %q}`, n, base64.StdEncoding.EncodeToString([]byte(strings.Repeat("a", size))))
	}
	documents := document(0, size)
	for n := range attachments {
		documents += ", " + document(n+1, 1)
	}
	return fmt.Sprintf(`{"recipient": {"cvr": %q, "contactPoint": {"contactPointID": %q}}, "subject": "Henvisning", "documents": [%s]}`, cvr, point, documents)
}

var tooMany = letterTo(sandbox.RegionCVR, sandbox.PointStrict, 1, 3)

func codes(a Answer) string {
	var found []string
	for _, f := range Decode[struct{ Warnings memo.Findings }](a).Warnings {
		found = append(found, f.Code)
	}
	return strings.Join(found, " ")
}

func validate(w *World, letter string) string {
	return codes(w.Office.Do("POST", "/v1/validate", letter).Is(200))
}

func TestOnlyALetterPastItsContactPointsLimitsIsWarnedOf(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		const hasNoLimits = "00000000-0000-4000-8000-0000000000c5"
		for name, c := range map[string]struct{ letter, want string }{
			"at the limits":        {letterTo(sandbox.RegionCVR, sandbox.PointStrict, 370_000, 2), ""},
			"large once encoded":   {letterTo(sandbox.RegionCVR, sandbox.PointStrict, 380_000, 0), pointlimits.TooLarge},
			"an id in upper case":  {letterTo(sandbox.RegionCVR, strings.ToUpper(sandbox.PointStrict), 1, 3), pointlimits.TooManyAttachments},
			"a point with none":    {letterTo(sandbox.RegionCVR, hasNoLimits, 380_000, 3), ""},
			"another's point":      {letterTo(Borgerservice.CVR, sandbox.PointStrict, 1, 3), ""},
			"an unknown authority": {letterTo("00000099", sandbox.PointStrict, 1, 3), ""},
		} {
			Equal(w, name, validate(w, c.letter), c.want)
		}
		Equal(w, "readings", len(w.Calls(sandbox.OpListOrganisations)), 3)
	})
}

func TestALetterThatIsWarnedOfIsSentAloneAndInABatch(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		answer := w.Office.Do("POST", "/v1/messages", tooMany).Is(202)
		Equal(w, "warnings", codes(answer), pointlimits.TooManyAttachments)
		upload := w.Office.Upload("", LetterTo(Citizen)+"\n"+tooMany+"\n"+tooMany).Is(202)
		Contains(w, "the batch's warning", string(upload.Body), "in 2 of its letters, first in row 2")
		w.Pass(time.Minute)
		id, batch := Decode[Letter](answer).ID, Decode[struct{ ID string }](upload).ID
		w.DeliveredOnce(id)
		Contains(w, "the letter's warning", w.Office.Letter(id).Warnings[0].Message, "more attachments (3) than the recipient's contact point takes (2)")
		report := string(w.Office.Get("/v1/batches/" + batch + "/report").Body)
		Equal(w, "completed rows", strings.Count(report, ";completed;"), 3)
		Equal(w, "rows with the warning", strings.Count(report, "more attachments (3)"), 2)
	})
}

func TestARegistryThatHangsCostsARequestAMomentAndOnlyOnce(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpListOrganisations})
		took := func(request func()) time.Duration {
			began := time.Now()
			request()
			return time.Since(began)
		}
		Equal(w, "the first letter", took(func() { w.Office.Post(tooMany) }), 250*time.Millisecond)
		Equal(w, "the next", took(func() { w.Office.Post(tooMany) }), 0)
		w.Pass(90 * time.Second)
		Equal(w, "one that starts a new try", took(func() { w.Office.Post(tooMany) }), 0)
		var rows []string
		for i := range 100 {
			rows = append(rows, letterTo(fmt.Sprint(10_000_000+i), sandbox.PointStrict, 1, 0))
		}
		Equal(w, "a batch to 100 authorities", took(func() { w.Office.StartBatch("", strings.Join(rows, "\n")) }), 250*time.Millisecond)
	})
}

func TestLimitsAreReadAgainAfterAnHourAndStandThroughAnOutage(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		validate(w, tooMany)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpListContactPoints})
		w.Pass(time.Hour)
		for range 3 {
			Equal(w, "warnings", validate(w, tooMany), pointlimits.TooManyAttachments)
			w.Pass(40 * time.Second)
		}
		Equal(w, "readings", len(w.Calls(sandbox.OpListContactPoints)), 3)
		Contains(w, "concern", fmt.Sprint(w.Overview().Concerns), "Searching contact points")
	})
}

func TestTheAuthorityThatWasNeededLongestAgoIsForgottenFirst(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		validate(w, tooMany)
		for i := range 256 {
			w.Pass(50 * time.Millisecond)
			validate(w, letterTo(fmt.Sprint(10_000_000+i), sandbox.PointStrict, 1, 0))
		}
		validate(w, tooMany)
		Equal(w, "readings of the first", len(w.Calls(sandbox.OpListContactPoints)), 2)
	})
}
