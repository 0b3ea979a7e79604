package merge

import (
	"bytes"
	"context"
	"slices"

	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
)

// specimen is what is wrong with a letter made from harmless values. When a row's letter has the same fault,
// it lies in the template, the subject, an attachment or an option, and not in the row.
type specimen struct {
	findings memo.Findings
	told     map[[2]string]bool
}

func (m *Mailing) checkSpecimen(ctx context.Context) (*specimen, error) {
	r := row{cells: slices.Repeat([]string{"x"}, len(m.list.Columns))}
	subject, _ := m.subject.fill(r)
	body, _ := m.body.fill(r)
	if m.pdf >= 0 || m.word != nil {
		body = m.plainestPDF()
	}
	l := m.assemble(subject, body, "x.pdf")
	l.Recipient.CVR = "00000000"
	if m.options.Paper {
		l.Paper = &postal.Address{Name: "X", Street: "X 1", PostalCode: "4220", City: "Korsør"}
	}
	findings, err := m.validate(ctx, l, new(bytes.Buffer))
	return &specimen{findings, map[[2]string]bool{}}, err
}

// plainestPDF returns the smallest letter that a Word template has become, or else a blank page.
func (m *Mailing) plainestPDF() []byte {
	if m.word == nil || len(m.word.places) == 0 {
		return []byte(blankPDF)
	}
	smallest := 0
	for n, at := range m.word.places {
		if smallest == 0 || at.size < m.word.places[smallest].size {
			smallest = n
		}
	}
	pdf, _ := m.wordPDF(row{n: smallest}) // the row's own check meets the same problem
	return pdf
}

func (s *specimen) has(f memo.Finding) bool {
	return slices.ContainsFunc(s.findings, func(own memo.Finding) bool {
		return own.Code == f.Code && own.Field == f.Field && own.Warning == f.Warning && (!f.Warning || own.Message == f.Message)
	})
}

// firstTime reports whether a shared warning has not been met before.
func (s *specimen) firstTime(p Problem) bool {
	key := [2]string{p.Field, p.Message}
	first := !s.told[key]
	s.told[key] = true
	return first
}

// Refused returns the gateway's errors about rows that were valid here. One that every row has is given once, with no
// row. It is about what only the gateway knows, such as a scope or how far ahead a date may be.
func (c *Checked) Refused(findings memo.Findings) (problems []Problem) {
	byKind := map[Problem]int{}
	for _, f := range findings {
		if _, valid := slices.BinarySearch(c.Valid, f.Row); valid {
			problems = append(problems, Letter{}.problem(f.Row, f))
			byKind[Letter{}.problem(0, f)]++
		}
	}
	if len(problems) == 0 {
		return nil
	}
	// The gateway lists only its first errors, so "every row" is every valid row up to the last that it names.
	reached, _ := slices.BinarySearch(c.Valid, problems[len(problems)-1].Row)
	shared := problems[0]
	shared.Row = 0
	if byKind[shared] == reached+1 && (reached > 0 || len(c.Valid) == 1) {
		return []Problem{shared}
	}
	return problems
}
