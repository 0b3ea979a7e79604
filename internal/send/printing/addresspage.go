package printing

import (
	"regexp"

	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/memo"
)

// The box for the address, from the page's top left corner. It lies in a field that is kept clear, since the sheet
// moves in its envelope.
const (
	windowLeft, windowTop     = 21 * mm, 41 * mm
	windowWidth, windowHeight = 59 * mm, 21 * mm
	clearFieldBottom          = (25 + 89) * mm
)

// longNumber matches all that could be a CPR number, also one that has lost its leading zero.
var longNumber = regexp.MustCompile(`\d{9,}|(?:[0-3]?\d[./ ]?[01]\d[./ ]?\d\d)(?: ?\p{Pd} ?|[ .])\d{4}\b`)

// addressPage writes the first page: the address in the window, and the sender and the subject below all that it may show.
func (w *writer) addressPage(header *memo.Header, to postal.Address) error {
	const leading, inset = 1.14, 0.5
	lines := to.Lines()
	size := min(10, (windowHeight-2*inset)/leading/float64(len(lines)))
	for _, line := range lines {
		width, err := regular().width(line)
		if err != nil {
			return inField("name", err)
		}
		size = min(size, (windowWidth-2*inset)/width)
	}
	page := &canvas{w: w}
	for i, line := range lines {
		page.text(windowLeft+inset, windowTop+inset+size*(ascent+leading*float64(i)), regular(), size, line)
	}

	g := &galley{y: clearFieldBottom + 12*mm}
	for _, part := range []struct {
		field, text string
		size        float64
	}{{"MessageHeader/Sender/label", header.Sender.Label, bodySize}, {"MessageHeader/label", header.Label, 14}} {
		p := g.paragraph(column{windowLeft, textWidth}, alignLeft)
		p.write(longNumber.ReplaceAllLiteralString(textfile.OneLine(printable(part.text)), "******-****"), style{size: part.size})
		p.end()
		g.space(bodySize)
		if g.err != nil {
			return inField(part.field, g.err)
		}
	}
	for _, line := range g.lines {
		line.draw(page, 0)
	}
	return page.finish()
}
