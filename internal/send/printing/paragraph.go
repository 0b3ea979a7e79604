package printing

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// style is how text looks. All of it is black.
type style struct {
	size, rise                                 float64
	bold, italic, monospace, underline, struck bool
	// keepSpaces and keepLines say which white space stands as it is written.
	keepSpaces, keepLines bool
}

func (s style) face() *face {
	switch {
	case s.bold && s.italic:
		return boldItalic()
	case s.bold:
		return bold()
	case s.italic:
		return italic()
	case s.monospace:
		return monospace()
	}
	return regular()
}

// alignment is the share of a line's spare room that goes before it.
type alignment float64

const (
	alignLeft   alignment = 0
	alignCentre alignment = 0.5
	alignRight  alignment = 1
)

// printable composes accents, drops the marks that never show, and gives odd spaces and hyphens a form that the fonts have.
func printable(text string) string {
	return norm.NFC.String(strings.Map(func(r rune) rune {
		switch {
		case r == '\u00ad', r >= '\u200b' && r <= '\u200f', r == '\u2060', r == '\ufeff', r == '\ufe0e', r == '\ufe0f':
			return -1
		case r == '\u2010', r == '\u2011':
			return '-'
		case r == '\r', r == '\v', r == '\u0085', r == '\u2028', r == '\u2029':
			return '\n'
		case r == '\u2007', r == '\u202f':
			return '\u00a0'
		case r == '\f', r != '\u00a0' && unicode.Is(unicode.Zs, r):
			return ' '
		}
		return r
	}, strings.ReplaceAll(text, "\r\n", "\n")))
}

// paragraph breaks text and pictures into the lines of a galley.
type paragraph struct {
	g *galley
	column
	align   alignment
	heading bool
	// marker is a list's bullet or number, which hangs before the next line.
	marker *piece
	// line holds the words that are placed, and word the pieces of the next, which may have several styles.
	line, word      []piece
	used, wordWidth float64
	// spaces go before the word, unless it begins a line.
	spaces piece
}

func (g *galley) paragraph(c column, align alignment) *paragraph {
	return &paragraph{g: g, column: c, align: align}
}

func (g *galley) measure(text string, s style) piece {
	width, err := s.face().width(text)
	g.fail(err)
	return piece{text: text, style: s, width: width * s.size}
}

// write adds text that has been through printable.
func (p *paragraph) write(text string, s style) {
	p.g.characters += len(text)
	if p.g.characters > maxCharacters {
		p.g.fail(unprintable("it has over 1 MiB of text; send it as a PDF"))
	}
	for text != "" && p.g.err == nil {
		end := strings.IndexAny(text, " \t\n")
		switch {
		case end != 0:
			if end < 0 {
				end = len(text)
			}
			next := p.g.measure(text[:end], s)
			p.word, p.wordWidth = append(p.word, next), p.wordWidth+next.width
		case text[0] == '\n' && s.keepLines:
			p.lineBreak(s)
		default:
			p.placeWord()
			p.addSpace(text[0] == '\t', s)
		}
		text = text[max(end, 1):]
	}
}

func (p *paragraph) addSpace(tab bool, s style) {
	space := p.g.measure(" ", s)
	switch {
	case !s.keepSpaces && len(p.line) > 0:
		p.spaces = space
	case s.keepSpaces && p.used+p.spaces.width < p.width:
		count := 1
		if tab {
			count = 8 - int((p.used+p.spaces.width)/space.width+0.5)%8
		}
		p.spaces = piece{text: p.spaces.text + strings.Repeat(" ", count), style: s, width: p.spaces.width + float64(count)*space.width}
	}
}

// addPicture adds a picture, shrunk to the column and the page if it is larger.
func (p *paragraph) addPicture(pic *picture, width, height float64) {
	p.placeWord()
	scale := min(1, p.width/width, (textHeight-2*bodySize)/height)
	p.word, p.wordWidth = append(p.word, piece{picture: pic, width: width * scale, height: height * scale}), width*scale
	p.placeWord()
}

// placeWord puts the word on this line or the next. One that is longer than a line is divided.
func (p *paragraph) placeWord() {
	const slack = 0.01
	if len(p.word) == 0 || p.g.err != nil {
		return
	}
	if p.used+p.spaces.width+p.wordWidth > p.width+slack {
		p.endLine()
	}
	if p.spaces.text != "" {
		p.place(p.spaces)
	}
	for _, next := range p.word {
		for next.picture == nil && p.used+next.width > p.width+slack && p.g.err == nil {
			head := p.headThatFits(next)
			p.place(head)
			p.endLine()
			next.text, next.width = next.text[len(head.text):], next.width-head.width
		}
		p.place(next)
	}
	p.word, p.wordWidth, p.spaces = p.word[:0], 0, piece{}
}

// headThatFits returns as much of a piece as the line has room for. An empty line takes at least one character.
func (p *paragraph) headThatFits(whole piece) piece {
	head := piece{style: whole.style}
	for i, r := range whole.text {
		end := i + utf8.RuneLen(r)
		width := p.g.measure(whole.text[i:end], whole.style).width
		if p.used+head.width+width > p.width && p.used+head.width > 0 {
			break
		}
		head.text, head.width = whole.text[:end], head.width+width
	}
	return head
}

func (p *paragraph) place(next piece) {
	next.x = p.used
	p.used += next.width
	if last := len(p.line) - 1; last >= 0 && next.picture == nil && p.line[last].picture == nil && p.line[last].style == next.style {
		p.line[last].text += next.text
		p.line[last].width += next.width
	} else if next.text != "" || next.picture != nil {
		p.line = append(p.line, next)
	}
}

// lineBreak ends the line, also an empty one.
func (p *paragraph) lineBreak(s style) {
	p.placeWord()
	if len(p.line) == 0 {
		top := p.g.advance(lineHeight * s.size)
		p.g.lines = append(p.g.lines, line{top: top, bottom: p.g.y})
	}
	p.endLine()
}

const lineHeight = 1.3

func (p *paragraph) endLine() {
	p.spaces = piece{}
	if len(p.line) == 0 {
		return
	}
	for i := range p.line {
		p.line[i].x += p.left + float64(p.align)*max(p.width-p.used, 0)
	}
	p.addLine()
}

func (p *paragraph) addLine() {
	if p.marker != nil {
		p.line, p.marker = append([]piece{*p.marker}, p.line...), nil
	}
	var above, below float64
	for _, piece := range p.line {
		above, below = max(above, piece.height, piece.style.size+piece.style.rise), max(below, (lineHeight-1)*piece.style.size)
	}
	top := p.g.advance(above + below)
	p.g.lines = append(p.g.lines, line{top, top + above, p.g.y, p.line, p.heading})
	p.line, p.used = nil, 0
}

// end places what is left. The paragraph may then be used for the next.
func (p *paragraph) end() {
	p.placeWord()
	p.endLine()
}
