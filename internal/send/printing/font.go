package printing

import (
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationmonoregular"
	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansbolditalic"
	"codeberg.org/go-fonts/liberation/liberationsansitalic"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
)

// face is a font. It is embedded in cuts of 256 characters, each made once, so a letter pays only for copying those that it uses.
type face struct {
	name string
	ttf  []byte
	cuts [256]func() *cut
}

// The faces are Liberation's, which have all Latin letters, and Arial's widths.
var (
	regular    = newFace("LiberationSans", liberationsansregular.TTF)
	bold       = newFace("LiberationSans-Bold", liberationsansbold.TTF)
	italic     = newFace("LiberationSans-Italic", liberationsansitalic.TTF)
	boldItalic = newFace("LiberationSans-BoldItalic", liberationsansbolditalic.TTF)
	monospace  = newFace("LiberationMono", liberationmonoregular.TTF)
)

// How far the faces reach above and below the line, for a size of 1.
const (
	ascent  = 0.905
	descent = 0.212
)

func newFace(name string, ttf []byte) func() *face {
	return sync.OnceValue(func() *face {
		f := &face{name: name, ttf: ttf}
		for block := range f.cuts {
			f.cuts[block] = sync.OnceValue(func() *cut { return f.cut(rune(block) << 8) })
		}
		return f
	})
}

// cut is the part of a face that has the 256 characters from first. A character's code in it is its last byte.
type cut struct {
	name  string
	first rune
	has   [256]bool
	// widths are in thousandths of the size.
	widths [256]int
	// program is the compressed font, of size bytes, and glyphs the number in it of each character's glyph.
	program, glyphs []byte
	size            int
}

// cut panics on a font that cannot be read, as the fonts are part of the program.
func (f *face) cut(first rune) *cut {
	c := &cut{name: fmt.Sprintf("PBUD%c%c+%s", 'A'+first>>12, 'A'+first>>8&15, f.name), first: first}
	whole := must(sfnt.Parse(f.ttf))
	var buffer sfnt.Buffer
	var characters []rune
	for i := range c.has {
		r := first + rune(i)
		glyph := must(whole.GlyphIndex(&buffer, r))
		// Hebrew is in the font, but runs from right to left.
		if glyph != 0 && unicode.IsGraphic(r) && !unicode.Is(unicode.Hebrew, r) {
			c.has[i], c.widths[i] = true, must(whole.GlyphAdvance(&buffer, glyph, fixed.I(1000), font.HintingNone)).Round()
			characters = append(characters, r)
		}
	}
	if len(characters) == 0 {
		return c
	}
	ttf := fpdf.UTF8CutFont(slices.Clone(f.ttf), string(characters))
	part := must(sfnt.Parse(ttf))
	for i := range c.has {
		c.glyphs = binary.BigEndian.AppendUint16(c.glyphs, uint16(must(part.GlyphIndex(&buffer, first+rune(i)))))
	}
	c.program, c.size = deflate(func(z io.Writer) { z.Write(ttf) }), len(ttf)
	return c
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// width returns how wide a text is at size 1. It fails on a character that the face does not have.
func (f *face) width(text string) (float64, error) {
	sum := 0
	for _, r := range text {
		if r > 0xffff || !f.cuts[r>>8]().has[byte(r)] {
			return 0, unprintable("it has the character %U, which the font for paper lacks; remove it, or send the text in a PDF", r)
		}
		sum += f.cuts[r>>8]().widths[byte(r)]
	}
	return float64(sum) / 1000, nil
}

// font embeds a cut, unless that has been done.
func (w *writer) font(c *cut) ref {
	if r, ok := w.fonts[c]; ok {
		return r
	}
	program := w.add(fmt.Sprintf("/Filter/FlateDecode/Length1 %d", c.size), c.program)
	descriptor := w.add(fmt.Sprintf("<</Type/FontDescriptor/FontName/%s/Flags 4/FontBBox[-600 -310 1400 1040]/ItalicAngle 0"+
		"/Ascent %.0f/Descent -%.0f/CapHeight 688/StemV 80/FontFile2 %v>>", c.name, 1000*ascent, 1000*descent, program), nil)
	glyphs := w.add(fmt.Sprintf("<</Type/Font/Subtype/CIDFontType2/BaseFont/%s/CIDSystemInfo<</Registry(Adobe)/Ordering(Identity)/Supplement 0>>"+
		"/FontDescriptor %v/CIDToGIDMap %v/W[0%v]>>", c.name, descriptor, w.add("", c.glyphs), c.widths), nil)
	characters := w.add("", fmt.Appendf(nil, "/CIDInit/ProcSet findresource begin 12 dict begin begincmap\n/CMapName/Cut%04X def/CMapType 2 def\n"+
		"1 begincodespacerange <0000> <FFFF> endcodespacerange\n1 beginbfrange <0000> <00FF> <%04[1]X> endbfrange\n"+
		"endcmap CMapName currentdict/CMap defineresource pop end end", c.first))
	w.fonts[c] = w.add(fmt.Sprintf("<</Type/Font/Subtype/Type0/BaseFont/%s/Encoding/Identity-H/DescendantFonts[%v]/ToUnicode %v>>", c.name, glyphs, characters), nil)
	return w.fonts[c]
}
