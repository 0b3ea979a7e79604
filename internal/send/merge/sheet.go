package merge

import (
	"bytes"
	"encoding/xml"
	"io"
	"iter"
	"path"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// The row reader of excelize gives each cell's text. It does not tell a number from text
// that looks like one, or a formula with no result from an empty cell, and it takes
// broken XML for the end of the sheet. So the sheet is read here too, for just that.

type storedRow struct {
	n      int
	hidden bool
	cells  []storedCell
}

type storedCell struct {
	column, style int
	kind          string // the attribute t
	formula       bool
	// hasValue is set if there is a value element, and filled if there is text in it.
	hasValue, filled bool
}

// sheetXML returns the part that holds a sheet, or nil.
func (w *workbook) sheetXML(name string) []byte {
	part := func(name string) []byte {
		stored, _ := w.Pkg.Load(name)
		data, _ := stored.([]byte)
		return data
	}
	var links struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		}
	}
	if xml.Unmarshal(part("xl/_rels/workbook.xml.rels"), &links) != nil {
		return nil
	}
	for _, sheet := range w.WorkBook.Sheets.Sheet {
		for _, link := range links.Relationship {
			if sheet.Name != name || sheet.ID != link.ID {
				continue
			} else if target, absolute := strings.CutPrefix(link.Target, "/"); absolute {
				return part(target)
			}
			return part(path.Join("xl", link.Target))
		}
	}
	return nil
}

func storedRows(sheet []byte) iter.Seq2[storedRow, error] {
	return func(yield func(storedRow, error) bool) {
		s := sheetScanner{Decoder: xml.NewDecoder(bytes.NewReader(sheet))}
		for {
			err := s.nextRow()
			if err == io.EOF && len(sheet) == 0 {
				err = errWorkbook
			}
			if err == io.EOF || !yield(s.row, err) || err != nil {
				return
			}
		}
	}
}

type sheetScanner struct {
	*xml.Decoder
	row     storedRow
	cell    storedCell
	inValue bool
}

func (s *sheetScanner) nextRow() error {
	for {
		token, err := s.Token()
		if err == io.EOF {
			return err
		} else if err != nil {
			return errWorkbook
		}
		switch t := token.(type) {
		case xml.StartElement:
			if !s.start(t) {
				return errWorkbook
			}
		case xml.CharData:
			s.cell.filled = s.cell.filled || s.inValue
		case xml.EndElement:
			s.inValue = false
			switch t.Name.Local {
			case "sheetData":
				return io.EOF
			case "row":
				return nil
			case "c":
				if !s.cell.filled && !s.cell.formula {
					continue
				} else if s.cell.column > maxColumns || len(s.row.cells) == maxColumns {
					return tooWide(s.row.n)
				}
				s.row.cells = append(s.row.cells, s.cell)
			}
		}
	}
}

// start notes an element, and reports whether its row number or cell name is valid.
func (s *sheetScanner) start(e xml.StartElement) bool {
	attribute := func(name string) string {
		for _, a := range e.Attr {
			if a.Name.Local == name {
				return a.Value
			}
		}
		return ""
	}
	var err error
	switch e.Name.Local {
	case "row":
		above, hidden := s.row.n, attribute("hidden")
		s.row, s.cell = storedRow{n: above + 1, hidden: hidden == "1" || hidden == "true"}, storedCell{}
		if n := attribute("r"); n != "" {
			s.row.n, err = strconv.Atoi(n)
		}
		return err == nil && above < s.row.n && s.row.n <= excelize.TotalRows
	case "c":
		s.cell = storedCell{column: s.cell.column + 1, kind: attribute("t")}
		s.cell.style, _ = strconv.Atoi(attribute("s")) // with no attribute, the style is 0
		if name := attribute("r"); name != "" {
			s.cell.column, _, err = excelize.CellNameToCoordinates(name)
		}
	case "f":
		s.cell.formula = true
	case "v", "t":
		s.cell.hasValue, s.inValue = true, true
	}
	return err == nil
}
