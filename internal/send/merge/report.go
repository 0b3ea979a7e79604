package merge

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
)

// reportColumns are those of a batch's report.
var reportColumns = []string{"row", "recipient", "reference", "id", "status", "needsPaper", "errorCode", "reason", "paper"}

// WriteReport copies a batch's report, and adds the invalid rows, which the gateway
// never saw. If batch is nil, it writes only those.
func (c *Checked) WriteReport(to io.Writer, batch io.Reader) error {
	if batch == nil {
		batch = strings.NewReader(strings.Join(reportColumns, ";"))
	}
	r := csv.NewReader(textfile.NewReader(batch))
	r.Comma = ';'
	header, err := r.Read()
	if err != nil || header[0] != reportColumns[0] {
		return cmp.Or(err, errors.New("the answer is not a batch's report"))
	}
	if _, err := io.WriteString(to, "\ufeff"); err != nil {
		return err
	}
	w := csv.NewWriter(to)
	w.Comma, w.UseCRLF = ';', true
	_ = w.Write(header) // w.Error returns any failure at the end
	rowErrors := slices.DeleteFunc(slices.Clone(c.Problems), func(p Problem) bool { return p.Warning })
	for {
		line, err := r.Read()
		n := maxRowNumber + 1
		if err == nil {
			n, err = strconv.Atoi(line[0])
		}
		if err != nil && err != io.EOF {
			return fmt.Errorf("the batch's report: %w", err)
		}
		for len(rowErrors) > 0 && rowErrors[0].Row < n {
			end := 1
			for end < len(rowErrors) && rowErrors[end].Row == rowErrors[0].Row {
				end++
			}
			_ = w.Write(reportLine(header, rowErrors[:end]))
			rowErrors = rowErrors[end:]
		}
		if err == io.EOF {
			w.Flush()
			return w.Error()
		}
		_ = w.Write(line)
	}
}

// reportLine describes one row's errors under the columns of a header.
func reportLine(header []string, problems []Problem) []string {
	var reasons []string
	for _, p := range problems {
		reasons = append(reasons, strings.TrimPrefix(p.Field+": "+p.Message, ": "))
	}
	reason := textfile.NoFormula(strings.Join(reasons, ". "))
	cells := map[string]string{"row": strconv.Itoa(problems[0].Row), "status": "invalid", "needsPaper": "no", "errorCode": problems[0].Code, "reason": reason}
	line := make([]string, len(header))
	for i, name := range header {
		line[i] = cells[name]
	}
	return line
}
