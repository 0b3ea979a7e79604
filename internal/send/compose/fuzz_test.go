package compose

import (
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"github.com/postbud/postbud/memo"
)

// A draft that is called valid must be a MeMo that the validator takes, from the system's own CVR number.
func FuzzJSONAndForms(f *testing.F) {
	f.Add(with(`"replyByDateTime": "2030-01-05 12:00", "reply": true`))
	f.Add(curl(cprPart, subjectPart, pdfPart, field("letter", `{"reply": true}`)))
	f.Add(holding(strings.Repeat("{},", 330_000) + "{}"))
	f.Add(holding(`{"files": [` + strings.Repeat("{},", 300_000) + "{}]}"))
	f.Fuzz(func(t *testing.T, input string) {
		allocs.Watch(t, len(input))
		d, err := composer.JSON(strings.NewReader(input))
		if strings.HasPrefix(input, "--") && err == nil {
			d.Close()
			d, err = fromForm(strings.NewReader(input))
		}
		if err != nil {
			t.Fatal(err)
		}
		defer d.Close()
		if d.Findings.Valid() {
			if report, err := (memo.Validator{SenderCVR: "12345678"}).Validate(d.XML.Reader()); err != nil || !report.Findings.Valid() {
				t.Errorf("the draft is valid and its MeMo is not: %+v, %v", report, err)
			}
		}
	})
}
