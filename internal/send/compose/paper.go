package compose

import (
	"strings"

	"github.com/postbud/postbud/internal/core/postal"
)

// address gives the draft its postal address, mended, if the letter has one that will do.
func (b *builder) address(given *postal.Address) {
	if given == nil {
		return
	}
	to, findings := given.Clean()
	for _, f := range findings {
		f.Field = strings.TrimSuffix("paper."+f.Field, ".")
		b.Findings = append(b.Findings, f)
	}
	if findings.Valid() {
		b.Paper = &to
	}
}
