package merge

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/xuri/excelize/v2"
)

// The limits of a workbook.
const (
	maxUnpacked = 256 << 20
	maxParts    = 2000
	// maxTags is for the parts that excelize holds as structs. Sheets stream.
	maxTags = 5_000_000
)

var (
	errWorkbook     = problem(0, "", codeList, "the file is not an .xlsx workbook, or it is damaged; open it in Excel and save it as .xlsx")
	errUnpackedSize = problem(0, "", codeTooLarge, fmt.Sprintf(
		"the workbook unpacks to over %d MiB, %d parts, or %d tags of texts and styles; save the sheet as CSV", maxUnpacked>>20, maxParts, maxTags))
)

// workbook is an open XLSX file.
type workbook struct {
	*excelize.File
	// dates tells for each cell style whether it shows a date or a time.
	dates []bool
}

func readWorkbook(data []byte, o ListOptions) (l *List, err error) {
	defer func() {
		if recover() != nil { // excelize trusts the indexes in a file
			l, err = nil, errWorkbook
		}
	}()
	w, err := openWorkbook(data)
	if err != nil {
		return nil, err
	}
	defer w.Close()
	sheet, header, err := w.chooseSheet(o)
	if err != nil {
		return nil, err
	}
	if l, err = collect(w.table(sheet), header, o); err == nil {
		l.Sheet = sheet
	}
	return l, err
}

func openWorkbook(data []byte) (*workbook, error) {
	if err := checkUnpackedSize(data); err != nil {
		return nil, err
	}
	// With the two limits equal, excelize puts no CPR numbers in temporary files.
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpacked, UnzipXMLSizeLimit: maxUnpacked,
		ShortDatePattern: shortDate, LongDatePattern: longDate, LongTimePattern: longTime})
	if err != nil || len(file.GetSheetList()) == 0 {
		return nil, errWorkbook
	}
	w := &workbook{File: file}
	return w, w.useDanishDates()
}

// checkUnpackedSize refuses a small file that would fill the memory.
func checkUnpackedSize(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return errWorkbook
	}
	// Package zip holds each part to the size that it declares.
	room := uint64(maxUnpacked)
	for i, part := range archive.File {
		if part.UncompressedSize64 > room || i == maxParts {
			return errUnpackedSize
		}
		room -= part.UncompressedSize64
	}
	var tags tagCounter
	for _, part := range archive.File {
		if strings.HasPrefix(part.Name, "xl/worksheets/") {
			continue
		}
		content, err := part.Open()
		if err == nil {
			_, err = io.Copy(&tags, content)
		}
		if err != nil {
			return errWorkbook
		} else if tags > maxTags {
			return errUnpackedSize
		}
	}
	return nil
}

type tagCounter int

func (c *tagCounter) Write(p []byte) (int, error) {
	*c += tagCounter(bytes.Count(p, []byte("<")))
	return len(p), nil
}

// chooseSheet returns the sheet that is named, or else the only visible one that has recipients.
func (w *workbook) chooseSheet(o ListOptions) (sheet string, header row, err error) {
	sheets := slices.DeleteFunc(w.GetSheetList(), func(name string) bool {
		if o.Sheet != "" {
			return textfile.Fold(name) != textfile.Fold(o.Sheet)
		}
		visible, err := w.GetSheetVisible(name)
		return err == nil && !visible
	})
	if o.Sheet != "" && len(sheets) == 0 {
		return "", row{}, problem(0, "", CodeSheet, fmt.Sprintf("the workbook has no sheet %s; its sheets are %s", quoted(o.Sheet), quoted(w.GetSheetList()...)))
	}
	var found []string
	for _, name := range sheets {
		if h, err := findHeader(w.table(name), o); err != nil {
			return "", row{}, err
		} else if h.n > 0 {
			found, header = append(found, name), h
		}
	}
	if len(found) == 0 {
		return "", row{}, noHeader(o)
	} else if len(found) > 1 {
		return "", row{}, problem(0, "", CodeSheet, fmt.Sprintf("the sheets %s all have recipients; name the one to use", quoted(found...)))
	}
	return found[0], header, nil
}

// table yields a sheet's cells as Danish Excel shows them.
func (w *workbook) table(sheet string) table {
	return func(yield func(row, error) bool) {
		shown, err := w.Rows(sheet)
		if err != nil {
			yield(row{}, errWorkbook)
			return
		}
		defer shown.Close()
		at := 0
		for stored, err := range storedRows(w.sheetXML(sheet)) {
			if err != nil {
				yield(row{}, err)
				return
			}
			r := row{n: stored.n, hidden: stored.hidden}
			for ; err == nil && at < stored.n && shown.Next(); at++ {
				r.cells, err = shown.Columns()
			}
			if err != nil || at != stored.n {
				yield(row{}, errWorkbook)
				return
			}
			w.localize(r.cells, stored.cells)
			if !yield(r, nil) {
				return
			}
		}
	}
}
