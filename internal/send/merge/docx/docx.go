// Package docx checks a Word template, and fills it for one recipient.
//
// A template is read once and written anew, with only the parts that the letter shows. Tracked changes are accepted.
// Comments, hidden text and the document's properties are left out. Whatever would load something from outside the
// file, or needs Word to be worked out, is refused. The program that converts a filled file thus never sees any of it.
//
// Every error of [Read] says what is wrong with the template, and what to do about it.
package docx

import (
	"archive/zip"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Template is a Word document that is ready to be filled. It is safe for concurrent use.
type Template struct {
	// Fields are what it asks of each recipient, each once.
	Fields []Field
	// Text is what all recipients read, with an ellipsis for each field.
	Text string
	// Fonts are those that its text is set in, but for any that the file itself holds.
	Fonts []string
	// LeftOut has a sentence for each kind of thing that was removed.
	LeftOut []string

	parts []filledPart
	// copied are the images and fonts, which stay packed.
	copied []*zip.File
}

// Field names a value.
type Field struct {
	Name string
	// ByWord marks one of Word's merge fields. Word changes the spaces and the punctuation of a column's name.
	ByWord bool
}

// filledPart is an XML file of the document.
type filledPart struct {
	name   string
	pieces []piece
}

// piece is literal XML, and then a value if it has a slot.
type piece struct {
	xml  string
	slot *slot
	// value is the place of the slot's field in Template.Fields.
	value int
}

// slot is a place for a value.
type slot struct {
	field Field
	format
	escape func(string) string
}

// mark stands on both sides of a slot's number while the template is a tree. No XML can hold this character.
const mark = "\x00"

// reader holds what is learnt about a template while it is read.
type reader struct {
	*archive
	template Template
	styles   styles
	slots    []*slot
	// values has the place of each field in Template.Fields.
	values  map[Field]int
	visited map[string]bool
	// notes are the footnotes and endnotes that the text still refers to.
	notes           map[note]bool
	fonts, embedded map[string]bool
	text            strings.Builder
	// written counts the bytes of the parts that are kept, and simpleFields the fields that are one element.
	written, simpleFields int
	// repeater is the first field that repeats other text of the document.
	repeater string
}

// Read reads a .docx file.
func Read(data []byte) (*Template, error) {
	a, err := openArchive(data)
	if err != nil {
		return nil, err
	}
	r := &reader{archive: a, values: map[Field]int{}, visited: map[string]bool{}, notes: map[note]bool{}, fonts: map[string]bool{}, embedded: map[string]bool{}}
	if err := r.readPackage(); err != nil {
		return nil, err
	}
	t := r.template
	if r.repeater != "" && slices.ContainsFunc(t.Fields, func(f Field) bool { return f.ByWord }) {
		return nil, fmt.Errorf("the field %s repeats other text of the letter, and would not follow the merge fields; put the text or the merge field in its place", r.repeater)
	}
	maps.DeleteFunc(r.fonts, func(font string, _ bool) bool { return font == "" || r.embedded[font] })
	t.Text, t.Fonts = r.text.String(), slices.Sorted(maps.Keys(r.fonts))
	return &t, nil
}

// leaveOut tells the template's author of something that the recipients do not get.
func (r *reader) leaveOut(sentence string) {
	if sentence != "" && !slices.Contains(r.template.LeftOut, sentence) {
		r.template.LeftOut = append(r.template.LeftOut, sentence)
	}
}

// newSlot returns the text that stands for a slot.
func (r *reader) newSlot(s slot) string {
	r.slots = append(r.slots, &s)
	return mark + strconv.Itoa(len(r.slots)-1) + mark
}

// keep adds a finished part to the template. Only the slots that are still in it give fields.
func (r *reader) keep(name string, root *node) error {
	document := root.document(maxWritten - r.written)
	r.written += len(document)
	if len(r.slots) > maxFields {
		return errFields
	} else if r.written > maxWritten {
		return errXML
	}
	part := filledPart{name: name}
	for texts := range slices.Chunk(strings.Split(document, mark), 2) {
		p := piece{xml: texts[0]}
		if len(texts) == 2 {
			n, _ := strconv.Atoi(texts[1]) // newSlot wrote it
			p.slot = r.slots[n]
			if _, known := r.values[p.slot.field]; !known {
				r.values[p.slot.field] = len(r.template.Fields)
				r.template.Fields = append(r.template.Fields, p.slot.field)
			}
			p.value = r.values[p.slot.field]
		}
		part.pieces = append(part.pieces, p)
	}
	r.template.parts = append(r.template.parts, part)
	return nil
}

// ValueError is for a value that its field cannot show.
type ValueError struct {
	// Field is a place in Template.Fields.
	Field  int
	Reason string
}

func (e ValueError) Error() string { return e.Reason }

func (p piece) fill(values []string) (string, error) {
	if p.slot == nil {
		return "", nil
	}
	shown, err := p.slot.show(values[p.value])
	if err != nil {
		return "", ValueError{p.value, err.Error()}
	}
	return p.slot.escape(shown), nil
}

// Fits reports whether values, one for each of Fields, add at most room bytes to the template. The error is a [ValueError].
func (t *Template) Fits(values []string, room int) (bool, error) {
	for _, part := range t.parts {
		for _, p := range part.pieces {
			value, err := p.fill(values)
			room -= len(value)
			if err != nil || room < 0 {
				return false, err
			}
		}
	}
	return true, nil
}

// Fill writes the .docx file for values, one for each of Fields.
func (t *Template) Fill(to io.Writer, values []string) error {
	w := zip.NewWriter(to)
	var content []byte
	for _, part := range t.parts {
		content = content[:0]
		for _, p := range part.pieces {
			value, err := p.fill(values)
			if err != nil {
				return err
			}
			content = append(append(content, p.xml...), value...)
		}
		// The file is short-lived, so packing it would only cost time. An entry that is not packed must give its size first.
		size := uint64(len(content))
		file, err := w.CreateRaw(&zip.FileHeader{Name: part.name, ReaderVersion: 20, CRC32: crc32.ChecksumIEEE(content), CompressedSize64: size, UncompressedSize64: size})
		if err != nil {
			return err
		} else if _, err := file.Write(content); err != nil {
			return err
		}
	}
	for _, file := range t.copied {
		if err := w.Copy(file); err != nil {
			return err
		}
	}
	return w.Close()
}
