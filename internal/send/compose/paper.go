package compose

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/send/printing"
	"github.com/postbud/postbud/memo"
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

// Within returns a composer whose check of a paper letter waits for its memory, and ends with ctx.
func (c Composer) Within(ctx context.Context, memory *budget.Budget) Composer {
	c.ctx, c.memory = ctx, memory
	return c
}

// checkPrinting lays out a valid letter that has an address, so that what cannot be printed is known at once, and
// not days later when Digital Post has rejected it.
func (c Composer) checkPrinting(b *builder) error {
	if b.Paper == nil || !b.Findings.Valid() {
		return nil
	}
	if b.Message.Header.Type == memo.NemSMS {
		b.fail(printing.CodeUnprintable, "paper", "a NemSMS cannot go on paper; leave out the address")
		return nil
	}
	err := printing.Check(cmp.Or(c.ctx, context.Background()), b.XML.Reader(), *b.Paper, c.memory)
	if finding, ok := errors.AsType[memo.Finding](err); ok {
		b.addMeMoFinding(finding)
		return nil
	}
	return err
}
