package printing

import (
	"cmp"
	"slices"
)

// The part of a page that text is set in.
const (
	marginLeft = 21 * mm
	marginTop  = 25 * mm
	textWidth  = pageWidth - marginLeft - 20*mm
	textHeight = pageHeight - marginTop - 20*mm
	bodySize   = 11
)

// maxCharacters is the most text that is set for one document, in bytes.
const maxCharacters = 1 << 20

// galley is a document set in one long column, before it is cut into pages. It keeps the first error.
type galley struct {
	lines []line
	rules []rule
	// breaks are where a new page must begin.
	breaks []float64
	// y is where the last line ends, and gap the space that is owed before the next.
	y, gap     float64
	characters int
	err        error
}

// column is where lines begin, and how long they may be.
type column struct{ left, width float64 }

func (c column) indent(by float64) column {
	by = min(by, c.width/3)
	return column{c.left + by, c.width - by}
}

// rule is a level or an upright line.
type rule struct{ left, top, right, bottom float64 }

// line is what no page break may divide.
type line struct {
	top, baseline, bottom float64
	pieces                []piece
	// heading keeps the line from being the last on a page.
	heading bool
}

// piece is text in one style, or a picture.
type piece struct {
	x, width float64
	text     string
	style    style
	picture  *picture
	height   float64
}

// draw draws the line, moved down by shift.
func (l line) draw(page *canvas, shift float64) {
	for _, p := range l.pieces {
		baseline := l.baseline + shift - p.style.rise
		if p.picture != nil {
			page.picture(p.picture, p.x, baseline-p.height, p.width, p.height)
			continue
		}
		page.text(p.x, baseline, p.style.face(), p.style.size, p.text)
		if p.style.underline {
			y := baseline + 0.12*p.style.size
			page.rule(p.x, y, p.x+p.width, y)
		}
		if p.style.struck {
			y := baseline - 0.28*p.style.size
			page.rule(p.x, y, p.x+p.width, y)
		}
	}
}

func (g *galley) fail(err error) {
	if g.err == nil {
		g.err = err
	}
}

// space asks for a gap before the next line. Of gaps that meet, the largest counts.
func (g *galley) space(height float64) { g.gap = max(g.gap, height) }

// advance takes the gap that is owed, and then height. It returns where that begins.
func (g *galley) advance(height float64) float64 {
	top := g.y + g.gap
	g.y, g.gap = top+height, 0
	if g.y > MaxPages*textHeight {
		g.fail(errTooLong)
	}
	return top
}

func (g *galley) pageBreak() { g.breaks = append(g.breaks, g.y) }

// writePages cuts the galley into pages. A page begins at the highest line that is left, and takes all that fit.
func (g *galley) writePages(w *writer) error {
	if g.err != nil {
		return g.err
	}
	if !slices.ContainsFunc(g.lines, func(l line) bool { return len(l.pieces) > 0 }) {
		return unprintable("the document shows no text or picture")
	}
	slices.SortStableFunc(g.lines, func(a, b line) int { return cmp.Compare(a.top, b.top) })
	slices.Sort(g.breaks)
	const slack = 0.01
	left := g.lines
	for len(left[len(left)-1].pieces) == 0 { // Empty lines at the end are worth no page.
		left = left[:len(left)-1]
	}
	for len(left) > 0 {
		start := left[0].top
		end := start + textHeight
		if i, _ := slices.BinarySearch(g.breaks, left[0].bottom-slack); i < len(g.breaks) {
			end = min(end, g.breaks[i])
		}
		page, shift := &canvas{w: w}, marginTop-start
		var later []line
		reached := 0
		for ; reached < len(left) && left[reached].top < end; reached++ {
			l := left[reached]
			stranded := l.heading && l.bottom > start+textHeight-3*bodySize && reached+1 < len(left)
			if stranded && reached > 0 {
				end = l.top
			}
			if l.bottom <= end+slack || reached == 0 {
				l.draw(page, shift)
			} else {
				later = append(later, l)
			}
		}
		left = left[reached-len(later):]
		copy(left, later)
		from, to := start-bodySize, end+bodySize
		if len(left) > 0 {
			to = min(to, left[0].top-cellPadding)
		}
		for _, r := range g.rules {
			// The line above a page's first row is drawn again, but not the sides of the row before it.
			if level := r.top == r.bottom; (r.bottom > start || level && r.top >= from) && r.top <= to+slack {
				page.rule(r.left, max(r.top, from)+shift, r.right, min(r.bottom, to)+shift)
			}
		}
		if err := page.finish(); err != nil {
			return err
		}
	}
	return nil
}
