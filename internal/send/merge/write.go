package merge

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/postbud/postbud/memo"
)

// Layout is how letters are laid out on lines.
type Layout int

// The layouts.
const (
	// Compact has the valid rows' letters, and no blank lines.
	Compact Layout = iota
	// ByRow is for the gateway. It puts each letter on the line that has its row's number, so that a batch's rows are
	// the list's. Each letter has its digest, and each invalid row has a line that says why, for the batch's report.
	ByRow
)

// invalidRow is what the gateway is told of a row that gives no letter. Invalid comes first, as [Letter.Digest] does.
type invalidRow struct {
	Invalid   memo.Findings `json:"invalid"`
	Recipient Recipient     `json:"recipient"`
}

// Write writes the letters as NDJSON. If progress is not nil, it is told how many are done.
func (c *Checked) Write(ctx context.Context, to io.Writer, layout Layout, progress func(letters int)) error {
	w, line, done, invalid := bufio.NewWriterSize(to, 64<<10), 1, 0, c.rowErrors()
	for _, r := range c.list.rows {
		valid := done < len(c.Valid) && c.Valid[done] == r.n
		if !valid && (layout == Compact || invalid[r.n] == nil) {
			continue
		}
		for ; layout == ByRow && line < r.n; line++ {
			_ = w.WriteByte('\n') // bufio keeps the error, and Flush returns it
		}
		line++
		var err error
		if valid {
			err = c.writeLetter(w, r, layout)
			done++
		} else {
			err = encode(w, invalidRow{invalid[r.n], c.list.Recipient(r.n)})
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if progress != nil {
			progress(done)
		}
	}
	return w.Flush()
}

func (c *Checked) writeLetter(w io.Writer, r row, layout Layout) error {
	l, err := c.Preview(r.n)
	if err != nil {
		return fmt.Errorf("a file has changed since it was checked: %w", err)
	}
	if layout == ByRow {
		l.Digest = c.digest(r, l)
	}
	return encode(w, l)
}

// rowErrors returns the errors of each invalid row, by its number.
func (c *Checked) rowErrors() map[int]memo.Findings {
	byRow := map[int]memo.Findings{}
	for _, p := range c.Problems {
		if isError(p) {
			byRow[p.Row] = append(byRow[p.Row], memo.Finding{Code: p.Code, Field: p.Field, Message: p.Message})
		}
	}
	return byRow
}

func encode[T Letter | invalidRow](w io.Writer, l T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(l)
}
