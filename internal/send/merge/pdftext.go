package merge

import (
	"bytes"
	"encoding/hex"
	"strings"
	"unicode/utf16"

	"golang.org/x/text/encoding/charmap"
)

// maxPDFText is the most text that is taken from a PDF: some hundred pages.
const maxPDFText = 2 << 20

// pdfText returns the text on a PDF's pages in the order in which it is drawn, and whether no limit cut it short.
// It is only good for a search: it has no line breaks, and nothing from images or from an encrypted file.
func pdfText(data []byte) (text string, whole bool) {
	r := &pdfReader{pdfFile: readPDFObjects(data), fonts: map[*byte]*pdfFont{}}
	for _, n := range r.order {
		object := r.objects[n]
		if string(r.get(object, "/Type")) == "/Page" {
			resources := r.resources(object)
			r.each(r.get(object, "/Contents"), func(content []byte) { r.draw(r.stream(content), resources) })
		} else if string(r.get(object, "/Subtype")) == "/Form" {
			r.draw(r.stream(object), r.resources(object))
		}
	}
	return r.text.String(), r.work > 0 && !r.cut
}

type pdfReader struct {
	*pdfFile
	text strings.Builder
	font *pdfFont
	// fonts are known by where they start in the file.
	fonts map[*byte]*pdfFont
}

// pdfFont tells what the codes in a string stand for. LibreOffice numbers the letters in the order of their first use.
type pdfFont struct {
	// width is the bytes in a code.
	width   int
	letters map[int]string
}

// resources returns those of a page, which may have them from a parent.
func (r *pdfReader) resources(page []byte) []byte {
	for depth := 0; page != nil && depth < maxNesting; depth++ {
		if resources := r.get(page, "/Resources"); resources != nil {
			return resources
		}
		page = r.get(page, "/Parent")
	}
	return nil
}

// draw takes the text of a content stream.
func (r *pdfReader) draw(content, resources []byte) {
	fonts, named := r.get(resources, "/Font"), map[string]*pdfFont{}
	var name, token []byte
	inText := false
	for len(content) > 0 {
		token, content = r.token(content)
		switch {
		case len(token) == 0:
		case token[0] == '/':
			name = token
		case string(token) == "Tf":
			r.font = named[string(name)]
			if r.font == nil {
				r.font = r.readFont(r.get(fonts, string(name)))
				named[string(name)] = r.font
				r.work -= 64
			}
		case string(token) == "BT", string(token) == "ET":
			inText = token[0] == 'B'
		case string(token) == "<<": // the properties of marked content, whose strings are not drawn
			for len(content) > 0 && string(token) != ">>" {
				token, content = r.token(content)
			}
		case string(token) == "ID": // an image's bytes
			_, content, _ = bytes.Cut(content, []byte("\nEI"))
		case inText && r.font != nil && (token[0] == '(' || token[0] == '<'):
			r.show(pdfString(token))
		}
	}
}

func (r *pdfReader) show(codes []byte) {
	for width := r.font.width; len(codes) >= width; codes = codes[width:] {
		if r.text.Len() > maxPDFText {
			r.work = 0
			return
		} else if letters, ok := r.font.letters[bigEndian(codes[:width])]; ok {
			r.text.WriteString(letters)
		} else if width == 1 {
			r.text.WriteRune(charmap.Windows1252.DecodeByte(codes[0]))
		}
	}
}

var plainFont = &pdfFont{width: 1}

func (r *pdfReader) readFont(object []byte) *pdfFont {
	if len(object) == 0 {
		return plainFont
	} else if font := r.fonts[&object[0]]; font != nil {
		return font
	}
	font := &pdfFont{width: 1, letters: map[int]string{}}
	r.fonts[&object[0]] = font
	if string(r.get(object, "/Subtype")) == "/Type0" {
		font.width = 2
	}
	var token, last, target []byte
	section := ""
	for table := r.stream(r.get(object, "/ToUnicode")); len(table) > 0; {
		token, table = r.token(table)
		if len(token) == 0 || token[0] != '<' {
			section = string(token)
			continue
		}
		code := bigEndian(pdfString(token))
		switch section {
		case "beginbfchar":
			target, table = r.token(table)
			r.define(font, code, target, 0)
		case "beginbfrange":
			last, table = r.token(table)
			target, table = r.value(table)
			if bytes.Contains(target, []byte("[")) {
				r.each(target, func(item []byte) { r.define(font, code, item, 0); code++ })
				continue
			}
			for i, end := 0, bigEndian(pdfString(last)); code+i <= end && r.work > 0; i++ {
				r.define(font, code+i, target, i)
			}
		}
	}
	return font
}

// define lets a code stand for a string in UTF-16, with an offset added to its last unit.
func (r *pdfReader) define(font *pdfFont, code int, target []byte, offset int) {
	r.work -= 128 // for the memory that it takes
	var units []uint16
	for b := pdfString(target[:min(len(target), 34)]); len(b) >= 2; b = b[2:] {
		units = append(units, uint16(bigEndian(b[:2])))
	}
	if len(units) > 0 {
		units[len(units)-1] += uint16(offset)
		font.letters[code] = string(utf16.Decode(units))
	}
}

// bigEndian returns the number in the first two bytes, or in the only one.
func bigEndian(b []byte) (n int) {
	for _, c := range b[:min(len(b), 2)] {
		n = n<<8 | int(c)
	}
	return n
}

// pdfString returns the bytes of a string, which is in parentheses or in hexadecimal.
func pdfString(token []byte) (s []byte) {
	if len(token) < 2 {
		return nil
	}
	inside := token[1 : len(token)-1]
	if token[0] == '<' {
		for _, c := range inside {
			if !isPDFSpace(c) {
				s = append(s, c)
			}
		}
		s, _ = hex.AppendDecode(nil, s) // as far as it is hexadecimal
		return s
	}
	for i := 0; i < len(inside); i++ {
		c := inside[i]
		if c == '\\' && i+1 < len(inside) {
			i++
			c = inside[i]
			if c >= '0' && c <= '7' {
				c -= '0'
				for end := min(i+3, len(inside)); i+1 < end && inside[i+1] >= '0' && inside[i+1] <= '7'; i++ {
					c = c<<3 | (inside[i+1] - '0')
				}
			} else if n := strings.IndexByte("nrtbf", c); n >= 0 {
				c = "\n\r\t\b\f"[n]
			} else if c == '\n' || c == '\r' {
				continue
			}
		}
		s = append(s, c)
	}
	return s
}
