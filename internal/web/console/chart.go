package console

import (
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// Shapes are in percent of their SVG, so that they stretch with the page and need no style attribute.

// chart shows traffic as bars. Each time span has one bar of completed letters with the rejected stacked on top,
// and one of received letters.
type chart struct {
	Spans  []span
	Labels []string
	// Top is the value at the upper edge.
	Top, Half int
	Sum       store.Traffic
}

type span struct {
	store.Traffic
	Label string
	Bars  []bar
}

type bar struct {
	Class               string
	X, Y, Width, Height float64
}

func newChart(traffic []store.Traffic) chart {
	var c chart
	for _, t := range traffic {
		c.Top = max(c.Top, t.Completed+t.Rejected, t.Received)
		c.Sum.Completed += t.Completed
		c.Sum.Rejected += t.Rejected
		c.Sum.Received += t.Received
	}
	c.Top = roundUp(c.Top)
	c.Half = c.Top / 2
	slot := 100 / float64(len(traffic))
	share := func(n int) float64 { return 100 * float64(n) / float64(c.Top) }
	for i, t := range traffic {
		x, label := slot*float64(i), t.Start.In(memo.Denmark()).Format("15:04")
		c.Spans = append(c.Spans, span{t, label, []bar{
			{"completed", x + slot*.12, 100 - share(t.Completed), slot * .46, share(t.Completed)},
			{"rejected", x + slot*.12, 100 - share(t.Completed+t.Rejected), slot * .46, share(t.Rejected)},
			{"received", x + slot*.62, 100 - share(t.Received), slot * .26, share(t.Received)}}})
		if i%(len(traffic)/6) == 0 {
			c.Labels = append(c.Labels, label)
		}
	}
	return c
}

// roundUp returns an even, round number that is at least n.
func roundUp(n int) int {
	for magnitude := 1; ; magnitude *= 10 {
		for _, step := range []int{2, 4, 6, 8, 10} {
			if step*magnitude >= n {
				return step * magnitude
			}
		}
	}
}

// progress returns the pieces of a batch's progress bar. The queued letters are the part that is left empty.
func progress(c store.Counts) (pieces []bar) {
	total, x := max(1, c.Queued+c.Sent+c.Completed+c.Rejected+c.Cancelled+c.Recalled), 0.0
	add := func(class string, letters int) {
		width := 100 * float64(letters) / float64(total)
		pieces = append(pieces, bar{Class: class, X: x, Width: width})
		x += width
	}
	add("completed", c.Completed)
	add("rejected", c.Rejected)
	add("withdrawn", c.Cancelled+c.Recalled)
	add("sent", c.Sent)
	return pieces
}
