package printing

import (
	"bytes"
	"fmt"
	"slices"
)

// canvas is a page that is being drawn. Its y runs down from the top edge.
type canvas struct {
	w               *writer
	drawing         bytes.Buffer
	fonts, pictures []ref
}

// text draws text whose width the face has measured.
func (c *canvas) text(x, baseline float64, f *face, size float64, text string) {
	fmt.Fprintf(&c.drawing, "BT %.2f %.2f Td", x, pageHeight-baseline)
	var current *cut
	for _, r := range text {
		if next := f.cuts[r>>8](); next != current {
			if current != nil {
				c.drawing.WriteString(">Tj")
			}
			current = next
			font := c.w.font(current)
			if !slices.Contains(c.fonts, font) {
				c.fonts = append(c.fonts, font)
			}
			fmt.Fprintf(&c.drawing, "/R%d %.2f Tf<", int(font), size)
		}
		const digits = "0123456789ABCDEF"
		c.drawing.Write([]byte{'0', '0', digits[r>>4&15], digits[r&15]})
	}
	if current != nil {
		c.drawing.WriteString(">Tj")
	}
	c.drawing.WriteString(" ET\n")
}

// rule draws a thin line.
func (c *canvas) rule(x0, y0, x1, y1 float64) {
	fmt.Fprintf(&c.drawing, "0.5 w %.2f %.2f m %.2f %.2f l S\n", x0, pageHeight-y0, x1, pageHeight-y1)
}

func (c *canvas) picture(p *picture, x, top, width, height float64) {
	if !slices.Contains(c.pictures, p.ref) {
		c.pictures = append(c.pictures, p.ref)
	}
	place := p.upright.then(matrix{width, 0, 0, height, x, pageHeight - top - height})
	fmt.Fprintf(&c.drawing, "q %s cm/R%d Do Q\n", numbers(place[:]...), int(p.ref))
}

// finish adds the page to the PDF.
func (c *canvas) finish() error {
	names := func(refs []ref) (text []byte) {
		for _, r := range refs {
			text = fmt.Appendf(text, "/R%d %v", int(r), r)
		}
		return text
	}
	c.w.page(fmt.Sprintf("/Resources<</Font<<%s>>/XObject<<%s>>>>/Contents %v", names(c.fonts), names(c.pictures), c.w.addContent("", c.drawing.Bytes())))
	return c.w.overLimit()
}
