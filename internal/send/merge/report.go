package merge

import (
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
)

// WriteReport writes the invalid rows of a mailing that was not uploaded, in the columns of a batch's report.
func (c *Checked) WriteReport(to io.Writer) error {
	w := textfile.NewSpreadsheet(to)
	_ = w.Write([]string{"row", "recipient", "reference", "id", "status", "needsPaper", "errorCode", "reason"}) // w.Error returns any failure at the end
	invalid := c.rowErrors()
	for _, n := range slices.Sorted(maps.Keys(invalid)) {
		var reasons []string
		for _, f := range invalid[n] {
			reasons = append(reasons, strings.TrimPrefix(f.Field+": "+f.Message, ": "))
		}
		_ = w.Write([]string{strconv.Itoa(n), "", "", "", "invalid", "no", invalid[n][0].Code, textfile.NoFormula(strings.Join(reasons, ". "))})
	}
	w.Flush()
	return w.Error()
}
