package compose

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

func TestManyValuesGetAShortRefusalAndTheFullestLetterPasses(t *testing.T) {
	for count, most := range map[int]int{330_000: 1, maxValues/2 - 10: maxFindings} {
		var d *Draft
		input := holding(strings.Repeat("{},", count) + "{}")
		allocs.AtMost(t, 32*allocs.MiB, func() { d = drafted(t, composer.JSON, input) })
		if d.Findings.Valid() || len(d.Findings) > most {
			t.Errorf("%d documents gave %d findings", count, len(d.Findings))
		}
	}
	document := `{"files": [` + strings.Repeat(pdfFile+",", 9) + pdfFile + "]}"
	if d := drafted(t, composer.JSON, holding(slices.Repeat([]string{document}, 11)...)); !d.Findings.Valid() {
		t.Error(d.Findings.Errors())
	}
}

func TestAFormWithEndlessHeadersIsRefused(t *testing.T) {
	d := drafted(t, fromForm, curl(cprPart, subjectPart, upload(strings.Repeat("a", 1<<20)+".pdf", "application/pdf", "%PDF-")))
	if !strings.Contains(fmt.Sprint(d.Findings), "32 KiB of headers") {
		t.Error(d.Findings)
	}
}
