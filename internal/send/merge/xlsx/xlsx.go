// Package xlsx reads the rows of a workbook as Danish Excel shows them.
//
// Each part streams through encoding/xml, and only the shared texts and the number formats are kept. A workbook that is
// damaged or past a limit is refused, never cut short. A cell that cannot be shown holds one of the faults below.
//
// We read workbooks ourselves because the library excelize (2.11) holds whole parts in memory, rounds in binary, and
// gives no cell's type as it streams, so that each sheet must be read twice. For 100,000 rows of 10 cells it needs 22
// seconds of CPU and 350 MB, and this package 4 seconds and 150 MB. A file of 24 kB with 3 million styles takes it to
// 1,500 MB, and is refused here at 120 MB. It is 64,000 lines and adds 1.5 MB to the binary; this package and numfmt are 1,600.
package xlsx

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"path"

	"github.com/postbud/postbud/internal/send/merge/numfmt"
	"github.com/postbud/postbud/internal/send/merge/opc"
)

// ErrDamaged is for a file that is no workbook, or a broken one. Every other error is a [LimitError].
var ErrDamaged = errors.New("the file is not an .xlsx workbook, or it is damaged")

// Book is an open workbook. Its limits hold for all that is read from it together, so it is not for long or concurrent use.
type Book struct {
	// Sheets are in the order of their tabs. Charts are left out.
	Sheets []Sheet

	parts    map[string]*zip.File
	from1904 bool
	shared   []string
	// styles has the id of each cell style's number format. The workbook's own formats are in codes, and those in use in formats.
	styles  []int
	codes   map[int]string
	formats map[int]*numfmt.Format

	tags, memory, text allowance
	onLarge            func() error
}

// Sheet is one tab of a workbook.
type Sheet struct {
	Name   string
	Hidden bool
	part   string
}

// Open reads all of a workbook but its rows.
func Open(data []byte) (*Book, error) { return OpenWithin(data, nil) }

// OpenWithin is like [Open], for a caller that rations memory. It calls onLarge once, when what is kept of the
// workbook passes 2 MiB, which the file's size does not foretell. OnLarge may wait, and its error ends the reading.
func OpenWithin(data []byte, onLarge func() error) (*Book, error) {
	b := &Book{onLarge: onLarge, parts: map[string]*zip.File{}, codes: map[int]string{}, formats: map[int]*numfmt.Format{},
		tags: allowance{maxTags, errTags}, memory: allowance{maxMemory, errMemory}, text: allowance{maxText, errText}}
	if err := b.listParts(data); err != nil {
		return nil, err
	}
	links, err := b.readLinks("")
	if err != nil {
		return nil, err
	}
	main := cmp.Or(links.byType["officeDocument"], "xl/workbook.xml")
	if links, err = b.readLinks(main); err != nil {
		return nil, err
	}
	if err := b.readSheets(main, links); err != nil {
		return nil, err
	}
	// Some programs write these two parts and no link to them.
	if err := b.readStyles(cmp.Or(links.byType["styles"], opc.PartName(main, "styles.xml"))); err != nil {
		return nil, err
	}
	if err := b.readShared(cmp.Or(links.byType["sharedStrings"], opc.PartName(main, "sharedStrings.xml"))); err != nil {
		return nil, err
	}
	return b, nil
}

func (b *Book) listParts(data []byte) error {
	// Package zip keeps every entry of the directory, so they are counted first, by their signature.
	if bytes.Count(data, []byte("PK\x01\x02")) > maxParts {
		return errParts
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && err != zip.ErrInsecurePath {
		return ErrDamaged
	}
	// Package zip holds each part to the size that it declares.
	room := uint64(maxUnpacked)
	for _, part := range archive.File {
		name := opc.PartName("", part.Name)
		if part.UncompressedSize64 > room {
			return errUnpacked
		} else if other := b.parts[name]; other != nil && other.CRC32 != part.CRC32 {
			return ErrDamaged
		}
		room -= part.UncompressedSize64
		b.parts[name] = part
	}
	return nil
}

// links are a part's relationships to other parts. A type is known by its last word, which the strict form shares.
type links struct {
	byType, worksheets map[string]string
	ids                map[string]bool
}

func (b *Book) readLinks(from string) (links, error) {
	l := links{byType: map[string]string{}, worksheets: map[string]string{}, ids: map[string]bool{}}
	folder, file := path.Split(from)
	s := b.scanOptional(folder+"_rels/"+file+".rels", "Relationships")
	s.limit(maxParts, errParts)
	for s.child(1) {
		id, kind, target := s.attribute("Id"), path.Base(s.attribute("Type")), opc.PartName(from, s.attribute("Target"))
		s.fail(b.keep(len(id) + len(s.attribute("Type")) + len(target)))
		l.ids[id], l.byType[kind] = true, target
		if kind == "worksheet" {
			l.worksheets[id] = target
		}
	}
	return l, s.finish()
}

func (b *Book) readSheets(main string, l links) error {
	s, taken := b.scan(main, "workbook"), map[string]bool{}
	for s.child(1) {
		if s.is("workbookPr") {
			b.from1904 = s.flag("date1904")
		}
		for inside := s.is("sheets"); inside && s.child(2); {
			id, state := s.attribute("id"), s.attribute("state")
			if part := l.worksheets[id]; !l.ids[id] || taken[part] {
				s.fail(ErrDamaged)
			} else if part != "" {
				taken[part] = true
				s.fail(b.keep(len(s.attribute("name"))))
				b.Sheets = append(b.Sheets, Sheet{unescape(s.attribute("name")), state == "hidden" || state == "veryHidden", part})
			}
		}
	}
	if len(b.Sheets) == 0 {
		s.fail(ErrDamaged)
	}
	return s.finish()
}
