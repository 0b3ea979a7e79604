package printing

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

const (
	maxColumns  = 40
	cellPadding = 3
)

var errWideTable = unprintable("the HTML has a table that is too wide for the page; send the document as a PDF")

// cell is a cell of a table, and its place in the grid.
type cell struct {
	node                       *html.Node
	row, column, rows, columns int
	style                      style
	align                      alignment
	bordered                   bool
}

// table sets each cell as a column of its own. A row may so go on over several pages.
func (t *typesetter) table(n *html.Node, area column, s style) {
	for child := range n.ChildNodes() {
		if child.Data == "caption" {
			t.node(child, t.paragraph(area, alignLeft), s)
		}
	}
	cells, rows := t.cells(n, s)
	if len(cells) == 0 || t.err != nil {
		return
	}
	edges := t.columnEdges(cells, area, length(t.declarations(n)["width"], s.size, area.width))
	tops := make([]float64, rows+1)
	tops[0] = t.advance(0)
	next := 0
	for row := range rows {
		for ; next < len(cells) && cells[next].row == row; next++ {
			c := cells[next]
			t.y, t.gap = tops[row]+cellPadding, 0
			p := t.paragraph(column{edges[c.column] + cellPadding, edges[c.column+c.columns] - edges[c.column] - 2*cellPadding}, c.align)
			t.children(c.node, p, c.style)
			p.end()
			tops[row+c.rows] = max(tops[row+c.rows], t.y+cellPadding)
		}
		tops[row+1] = max(tops[row+1], tops[row])
	}
	t.y, t.gap = tops[rows], 0
	for _, c := range cells {
		if left, top, right, bottom := edges[c.column], tops[c.row], edges[c.column+c.columns], tops[c.row+c.rows]; c.bordered && bottom > top {
			t.rules = append(t.rules, rule{left, top, right, top}, rule{left, bottom, right, bottom}, rule{left, top, left, bottom}, rule{right, top, right, bottom})
		}
	}
}

// cells returns a table's cells row by row, and the number of rows.
func (t *typesetter) cells(table *html.Node, s style) (cells []cell, rows int) {
	shown := func(parent *html.Node, names string) []*html.Node {
		return slices.DeleteFunc(slices.Collect(parent.ChildNodes()), func(n *html.Node) bool {
			return n.Type != html.ElementNode || !oneOf(n.Data, names) || t.hidden(n)
		})
	}
	span := func(n *html.Node, name string, most int) int {
		count, _ := strconv.Atoi(attribute(n, name))
		return max(1, min(count, most))
	}
	var takenUntil [maxColumns + 1]int // the row at which each column is free again
	for _, group := range slices.Concat(shown(table, "thead"), shown(table, "tbody"), shown(table, "tfoot")) {
		groupRows := shown(group, "tr")
		for i, row := range groupRows {
			at := 0
			for _, n := range shown(row, "td th") {
				for takenUntil[at] > rows {
					at++
				}
				if at == maxColumns {
					t.fail(errWideTable)
					return nil, 0
				}
				c := cell{node: n, row: rows, column: at, rows: span(n, "rowspan", len(groupRows)-i), columns: span(n, "colspan", maxColumns-at),
					style: s, bordered: isBorder(t.declarations(table)["border"])}
				for _, d := range []declarations{t.declarations(group), t.declarations(row), t.declarations(n)} {
					c.style, c.align, c.bordered = d.apply(c.style), d.alignment(c.align), c.bordered || isBorder(d["border"])
				}
				for ; at < c.column+c.columns; at++ {
					takenUntil[at] = rows + c.rows
				}
				cells = append(cells, c)
			}
			rows++
		}
	}
	return cells, rows
}

// columnEdges gives each column room for its longest word, and shares the rest by how much text each has.
func (t *typesetter) columnEdges(cells []cell, area column, asked float64) []float64 {
	var least, most [maxColumns]float64
	for _, spanning := range []bool{false, true} {
		for _, c := range cells {
			if (c.columns > 1) != spanning {
				continue
			}
			word, all := t.widths(c.node, c.style)
			if given := length(t.declarations(c.node)["width"], c.style.size, area.width); given > 0 {
				all = given - 2*cellPadding
			}
			// A longer word, such as the address of a link, is divided.
			word = min(word, area.width/3)
			widen(least[c.column:c.column+c.columns], word+2*cellPadding)
			widen(most[c.column:c.column+c.columns], min(max(word, all), area.width)+2*cellPadding)
		}
	}
	for i := range most {
		most[i] = max(most[i], least[i])
	}
	needed, wanted := sum(least[:]), sum(most[:])
	width := min(max(wanted, needed), area.width)
	if asked > 0 {
		width = min(max(asked, needed), area.width)
	}
	if needed > area.width+0.01 {
		t.fail(errWideTable)
	}
	edges := []float64{area.left}
	for i := range maxColumns {
		share := most[i] * width / wanted
		if width < wanted && needed < wanted {
			share = least[i] + (most[i]-least[i])*(width-needed)/(wanted-needed)
		}
		edges = append(edges, edges[i]+share)
	}
	return edges
}

// widen makes columns at least total wide together.
func widen(columns []float64, total float64) {
	lacking := max(total-sum(columns), 0)
	for i := range columns {
		columns[i] += lacking / float64(len(columns))
	}
}

func sum(values []float64) (total float64) {
	for _, value := range values {
		total += value
	}
	return total
}

// widths returns about how wide an element's longest word is, and how wide the element is if no line is broken.
func (t *typesetter) widths(n *html.Node, s style) (word, all float64) {
	t.fail(t.ctx.Err())
	line := 0.0
	for child := range n.ChildNodes() {
		switch {
		case t.err != nil:
			return 0, 0
		case child.Type == html.TextNode:
			for each := range strings.FieldsFuncSeq(t.text(child), func(r rune) bool { return r <= ' ' }) {
				width := t.measure(each, s).width
				word, line = max(word, width), line+width+0.6*s.size
			}
		case child.Type != html.ElementNode || t.hidden(child):
		case child.Data == "img":
			_, width, _ := t.picture(child, textWidth)
			word, line = max(word, min(width, 20*mm)), line+width
		default:
			d := t.declarations(child)
			innerWord, inner := t.widths(child, d.apply(s))
			extra := d.margin("left", s.size)
			if oneOf(child.Data, "li td th") {
				extra += 2 * s.size
			}
			if child.Data == "tr" { // Its cells stand side by side.
				innerWord = min(inner, innerWord*float64(len(slices.Collect(child.ChildNodes()))))
			}
			word = max(word, innerWord+extra)
			if d.isBlock() || oneOf(child.Data, "br tr tbody thead tfoot") {
				all, line = max(all, line, inner+extra), 0
			} else {
				line += inner + extra
			}
		}
	}
	return word, max(all, line)
}
