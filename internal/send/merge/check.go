package merge

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo"
	"golang.org/x/sync/errgroup"
)

const (
	// groupRows is how many rows are checked between two reports of progress.
	groupRows = 256
	// maxWorkers bounds the letters in memory.
	maxWorkers = 4
	// maxRowProblems is the most that are kept for one row.
	maxRowProblems = 10
)

// Checked is a mailing whose every letter has been validated.
type Checked struct {
	*Mailing
	// Valid are the numbers of the rows that get a letter, in order.
	Valid []int
	// Invalid counts the rows with an error, and Skipped the hidden ones that were left out.
	Invalid, Skipped int
	// Problems are in the order of their rows. The warnings about all the letters come first, with no row.
	Problems []Problem
}

// rowResult is what is kept of a row's letter once it is validated.
type rowResult struct {
	recipient Recipient
	problems  []Problem
	skipped   bool
	digest    string
	// shared are the faults that are not this row's, but those of what all letters share.
	shared []Problem
}

// Check makes every letter and validates it as the gateway will. If progress is not nil,
// it is told how many rows are done. A row's faults go in Problems. A fault in what all the
// letters share is the error, as a [Problem] with no row.
func (m *Mailing) Check(ctx context.Context, progress func(rows int)) (*Checked, error) {
	c := &Checked{Mailing: m, Problems: slices.Clone(m.warnings)}
	seen := firstRows{recipients: map[Recipient]int{}, letters: map[sameLetter]int{}, files: map[string]int{}}
	specimen, err := m.checkSpecimen(ctx)
	if err != nil {
		return nil, err
	}
	for rows := range slices.Chunk(m.list.rows, groupRows) {
		results, err := m.checkRows(ctx, rows, specimen)
		if err != nil {
			return nil, err
		}
		for i, v := range results {
			for _, p := range v.shared {
				if isError(p) {
					return nil, p
				} else if specimen.firstTime(p) {
					c.Problems = slices.Insert(c.Problems, 0, p)
				}
			}
			c.Problems = append(c.Problems, v.problems...)
			switch {
			case v.skipped:
				c.Skipped++
			case slices.ContainsFunc(v.problems, isError):
				c.Invalid++
			default:
				c.Valid = append(c.Valid, rows[i].n)
				c.Problems = append(c.Problems, seen.warnOfRepeats(m, rows[i], v)...)
			}
		}
		if progress != nil {
			progress(len(c.Valid) + c.Invalid + c.Skipped)
		}
	}
	return c, nil
}

func (m *Mailing) checkRows(ctx context.Context, rows []row, s *specimen) ([]rowResult, error) {
	results := make([]rowResult, len(rows))
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	var running errgroup.Group
	for first := range workers {
		running.Go(func() (err error) {
			var text bytes.Buffer
			for i := first; i < len(rows) && err == nil; i += workers {
				if err = ctx.Err(); err == nil {
					results[i], err = m.checkRow(ctx, rows[i], s, &text)
				}
			}
			return err
		})
	}
	return results, running.Wait()
}

// checkRow makes a row's letter and validates it with package compose, as the gateway does. It reuses text as a buffer.
func (m *Mailing) checkRow(ctx context.Context, r row, s *specimen, text *bytes.Buffer) (rowResult, error) {
	if r.hidden && m.options.Hidden == SkipHidden {
		return rowResult{skipped: true}, nil
	}
	l, problems := m.letter(r)
	result := rowResult{recipient: l.Recipient}
	if !slices.ContainsFunc(problems, isError) {
		if m.pdf >= 0 {
			problems = append(problems, asWarnings(r.n, m.unfilledInPDF(m.list.Columns[m.pdf], l.Documents[0].Content))...)
		}
		findings, err := m.validate(ctx, l, text)
		if err != nil {
			return rowResult{}, err
		}
		for _, f := range findings {
			if s.has(f) {
				result.shared = append(result.shared, l.problem(0, f))
			} else {
				problems = append(problems, l.problem(r.n, f))
			}
		}
		result.digest = m.digest(r, l)
	}
	// Errors come first, so that no number of warnings can crowd one out.
	problems = slices.Concat(slices.DeleteFunc(slices.Clone(problems), func(p Problem) bool { return p.Warning }), slices.DeleteFunc(problems, isError))
	result.problems = problems[:min(len(problems), maxRowProblems)]
	return result, nil
}

// validate returns what package compose finds in a letter. It reuses text as a buffer.
func (m *Mailing) validate(ctx context.Context, l Letter, text *bytes.Buffer) (memo.Findings, error) {
	text.Reset()
	if err := encode(text, l); err != nil {
		return nil, err
	}
	d, err := compose.Offline(m.options.Spool).Within(ctx, m.options.Budget).JSON(text)
	if err != nil {
		return nil, err
	}
	defer d.Close()
	return d.Findings, nil
}

// problem returns a finding about a row's letter or, with row 0, about all letters.
func (l Letter) problem(row int, f memo.Finding) Problem {
	p := problem(row, l.fieldName(f.Field), f.Code, f.Message)
	p.Warning = f.Warning
	return p
}

// fieldName turns a path in the letter's JSON into a name that the list's author knows.
func (l Letter) fieldName(field string) string {
	for i, d := range l.Documents {
		if strings.HasPrefix(field, fmt.Sprintf("documents[%d]", i)) {
			return d.Filename
		}
	}
	return cmp.Or(map[string]string{"notification": "NemSMS", "doNotDeliverUntilDate": "date"}[field], field)
}

// firstRows holds the row in which each recipient and each PDF first appears, to warn of repeats.
type firstRows struct {
	recipients map[Recipient]int
	letters    map[sameLetter]int
	files      map[string]int
}

type sameLetter struct {
	to     Recipient
	digest string
}

func (s firstRows) warnOfRepeats(m *Mailing, r row, v rowResult) (problems []Problem) {
	first, same := s.letters[sameLetter{v.recipient, v.digest}]
	if !same {
		s.letters[sameLetter{v.recipient, v.digest}] = r.n
	}
	if same {
		problems = append(problems, warning(r.n, "", codeTwice, fmt.Sprintf("the recipient is listed twice, also in row %d, with the same letter", first)))
	} else if first, ok := s.recipients[v.recipient]; ok {
		problems = append(problems, warning(r.n, "", codeTwice, fmt.Sprintf("the recipient is listed twice, also in row %d, and gets a letter for each", first)))
	} else {
		s.recipients[v.recipient] = r.n
	}
	if m.pdf < 0 || m.uploads != nil {
		return problems
	}
	name := pdfPath(r.cell(m.pdf))
	if first, ok := s.files[name]; ok {
		return append(problems, warning(r.n, m.list.Columns[m.pdf], codeSharedFile, fmt.Sprintf("names the same PDF as row %d; check that both are to have it", first)))
	}
	s.files[name] = r.n
	return problems
}
