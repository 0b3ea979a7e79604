package merge

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/send/compose"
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
}

// Check makes every letter and validates it as the gateway will. If progress is not nil,
// it is told how many rows are done. A row's faults go in Problems, not in the error.
func (m *Mailing) Check(ctx context.Context, progress func(rows int)) (*Checked, error) {
	c := &Checked{Mailing: m, Problems: slices.Clone(m.warnings)}
	seen := firstRows{recipients: map[Recipient]int{}, files: map[string]int{}}
	for rows := range slices.Chunk(m.list.rows, groupRows) {
		results, err := m.checkRows(ctx, rows)
		if err != nil {
			return nil, err
		}
		for i, v := range results {
			c.Problems = append(c.Problems, v.problems...)
			switch {
			case v.skipped:
				c.Skipped++
			case slices.ContainsFunc(v.problems, isError):
				c.Invalid++
			default:
				c.Valid = append(c.Valid, rows[i].n)
				c.Problems = append(c.Problems, seen.warnOfRepeats(m, rows[i], v.recipient)...)
			}
		}
		if progress != nil {
			progress(len(c.Valid) + c.Invalid + c.Skipped)
		}
	}
	return c, nil
}

func (m *Mailing) checkRows(ctx context.Context, rows []row) ([]rowResult, error) {
	results := make([]rowResult, len(rows))
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	var running errgroup.Group
	for first := range workers {
		running.Go(func() (err error) {
			var text bytes.Buffer
			for i := first; i < len(rows) && err == nil; i += workers {
				if err = ctx.Err(); err == nil {
					results[i], err = m.checkRow(ctx, rows[i], &text)
				}
			}
			return err
		})
	}
	return results, running.Wait()
}

// checkRow makes a row's letter and validates it with package compose, as the gateway does. It reuses text as a buffer.
func (m *Mailing) checkRow(ctx context.Context, r row, text *bytes.Buffer) (rowResult, error) {
	if r.hidden && m.options.Hidden == SkipHidden {
		return rowResult{skipped: true}, nil
	}
	l, problems := m.letter(r)
	if !slices.ContainsFunc(problems, isError) {
		if m.pdf >= 0 {
			problems = append(problems, asWarnings(r.n, m.unfilledInPDF(m.list.Columns[m.pdf], l.Documents[0].Content))...)
		}
		text.Reset()
		if err := encode(text, l); err != nil {
			return rowResult{}, err
		}
		d, err := compose.Offline(m.options.Spool).Within(ctx, m.options.Budget).JSON(text)
		if err != nil {
			return rowResult{}, err
		}
		defer d.Close()
		for _, f := range d.Findings {
			p := problem(r.n, l.fieldName(f.Field), f.Code, f.Message)
			p.Warning = f.Warning
			problems = append(problems, p)
		}
	}
	// Errors come first, so that no number of warnings can crowd one out.
	problems = slices.Concat(slices.DeleteFunc(slices.Clone(problems), func(p Problem) bool { return p.Warning }), slices.DeleteFunc(problems, isError))
	return rowResult{recipient: l.Recipient, problems: problems[:min(len(problems), maxRowProblems)]}, nil
}

// fieldName turns a path in the letter's JSON into a name that the list's author knows.
func (l Letter) fieldName(field string) string {
	for i, d := range l.Documents {
		if strings.HasPrefix(field, fmt.Sprintf("documents[%d]", i)) {
			return d.Filename
		}
	}
	return field
}

// firstRows holds the row in which each recipient and each PDF first appears, to warn of repeats.
type firstRows struct {
	recipients map[Recipient]int
	files      map[string]int
}

func (s firstRows) warnOfRepeats(m *Mailing, r row, recipient Recipient) (problems []Problem) {
	if first, ok := s.recipients[recipient]; ok {
		problems = append(problems, warning(r.n, "", codeTwice, fmt.Sprintf("the recipient is listed twice, also in row %d, and gets a letter for each", first)))
	} else {
		s.recipients[recipient] = r.n
	}
	if m.pdf < 0 {
		return problems
	}
	name := pdfPath(r.cell(m.pdf))
	if first, ok := s.files[name]; ok {
		return append(problems, warning(r.n, m.list.Columns[m.pdf], codeSharedFile, fmt.Sprintf("names the same PDF as row %d; check that both are to have it", first)))
	}
	s.files[name] = r.n
	return problems
}

// Layout is how letters are laid out on lines.
type Layout int

// The layouts.
const (
	// Compact has no blank lines.
	Compact Layout = iota
	// ByRow puts each letter on the line that has its row's number, so that a batch's rows are the list's.
	ByRow
)

// Write writes the valid rows' letters as NDJSON. If progress is not nil, it is told how many are done.
func (c *Checked) Write(ctx context.Context, to io.Writer, layout Layout, progress func(letters int)) error {
	w, line := bufio.NewWriterSize(to, 64<<10), 1
	for i, n := range c.Valid {
		if err := ctx.Err(); err != nil {
			return err
		}
		l, err := c.Preview(n)
		if err != nil {
			return fmt.Errorf("a file has changed since it was checked: %w", err)
		}
		for ; layout == ByRow && line < n; line++ {
			_ = w.WriteByte('\n') // bufio keeps the error, and Flush returns it
		}
		if err := encode(w, l); err != nil {
			return err
		}
		line++
		if progress != nil {
			progress(i + 1)
		}
	}
	return w.Flush()
}

func encode(w io.Writer, l Letter) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(l)
}
