package memo

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

func TestNoMarkupTakesMuchMemoryOrIsKeptLong(t *testing.T) {
	const start = `<Message xmlns="https://DigitalPost.dk/MeMo-1" memoVersion="1.2">`
	attributes := "<MessageHeader" + strings.Repeat(` a=""`, 800_000) + ">"
	for name, c := range map[string]struct{ markup, finding string }{
		"attributes":            {attributes, "more than 64 attributes"},
		"attributes after text": {"\r\n" + attributes, "more than 64 attributes"},
		"quotes in a comment":   {"\r\n<!--" + strings.Repeat(`<a b=""`, 100) + "--></Message>", "is missing"},
		"a long value":          {"<MessageHeader><label>" + strings.Repeat("1", 3_000_000) + "</label></MessageHeader></Message>", "has 3000000 characters"},
	} {
		var report *Report
		allocs.AtMost(t, 40*allocs.MiB, func() { report = validate(t, Validator{}, start+c.markup) })
		if !strings.Contains(fmt.Sprint(report.Findings), c.finding) {
			t.Errorf("%s: got %v", name, report.Findings)
		}
		if m := report.Message; m != nil && len(m.Header.Label) > maxKept {
			t.Errorf("%s: %d bytes of the label are kept", name, len(m.Header.Label))
		}
	}
}
