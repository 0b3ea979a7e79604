package xlsx

import (
	"cmp"
	"strconv"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
)

// Rows yields the rows that a sheet stores, each ending with its last filled cell.
func (b *Book) Rows(sheet Sheet) textfile.Table {
	return func(yield func(textfile.Row, error) bool) {
		s := b.scan(sheet.part, "worksheet")
		found := false
		for !found && s.child(1) {
			found = s.is("sheetData")
		}
		var r textfile.Row
		for found && s.child(2) {
			if !s.is("row") {
				continue
			}
			r = s.row(r.Number, r.Cells[:0])
			if !yield(r, s.err) || s.err != nil {
				return
			}
		}
		if err := s.finish(); err != nil {
			yield(textfile.Row{}, err)
		}
	}
}

// row reads the row that was just opened. Rows and cells that do not say where they stand follow the one before.
func (s *scanner) row(above int, cells []string) textfile.Row {
	r := textfile.Row{Number: s.number("r"), Hidden: s.flag("hidden"), Cells: cells}
	s.limit(maxRowTags, errRowTags)
	short := make([]int, 0, 32)
	for column := 0; s.child(3); {
		if !s.is("c") {
			continue
		}
		column++
		if name := s.attribute("r"); name != "" {
			var n int
			column, n = position(name)
			r.Number = cmp.Or(r.Number, n)
			if column == 0 || n != r.Number {
				s.fail(ErrDamaged) // it could be another recipient's cell
			}
		}
		text, shared := s.cell()
		if !shared && text != "" && len(text) < 100 {
			short = append(short, column-1)
		}
		switch {
		case text == "" || s.err != nil:
		case column > textfile.MaxColumns:
			s.fail(errColumns)
		case column > len(r.Cells):
			r.Cells = append(append(r.Cells, make([]string, column-1-len(r.Cells))...), text)
		case r.Cells[column-1] != "":
			s.fail(ErrDamaged)
		default:
			r.Cells[column-1] = text
		}
	}
	r.Number = cmp.Or(r.Number, above+1)
	if r.Number <= above || r.Number > maxRows {
		s.fail(ErrDamaged)
	}
	s.fail(s.book.keep(cellCost * len(r.Cells)))
	if s.err == nil {
		pack(r.Cells, short)
	}
	return r
}

// pack moves some cells' texts into one allocation. On its own, a short text takes several times the memory that is counted.
func pack(cells []string, indexes []int) {
	text := make([]byte, 0, 512)
	for _, i := range indexes {
		text = append(text, cells[i]...)
	}
	rest := string(text)
	for _, i := range indexes {
		cells[i], rest = rest[:len(cells[i])], rest[len(cells[i]):]
	}
}

// position reads a name such as AB12. The column is 0 if it is no cell's name.
func position(name string) (column, row int) {
	name = strings.ToUpper(strings.ReplaceAll(name, "$", ""))
	for letters := 0; letters < 3 && name != "" && 'A' <= name[0] && name[0] <= 'Z'; letters++ {
		column, name = column*26+int(name[0]-'A')+1, name[1:]
	}
	row, err := strconv.Atoi(name)
	if err != nil {
		return 0, 0
	}
	return column, row
}
