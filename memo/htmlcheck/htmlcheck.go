// Package htmlcheck checks an HTML file against Digital Post's whitelist (10.14).
//
// It reads markup as a browser does: in any case, through character references
// and CSS escapes, and in UTF-16 after a byte-order mark. It reads once, and its
// memory does not depend on the size of the file or of anything in it.
package htmlcheck

import (
	"bytes"
	"io"
	"slices"
	"sync"
)

// Policy is one of Digital Post's two whitelists.
type Policy int

// The policies. Lenient allows all that Strict does.
const (
	// Lenient applies to MeMos from sender systems (10.14.2).
	Lenient Policy = iota
	// Strict applies to what people write or attach in a mailbox (10.14.1).
	Strict
)

// Violation is one departure from the whitelist.
type Violation struct {
	// Code is the error code that Digital Post would answer with (13.4.3).
	Code string
	// Line is where it first occurs, counted from 1.
	Line int
	// Message says what is wrong and how to mend it. It may name an element, an
	// attribute or a CSS property, and never quotes a value or the letter's text.
	Message string
	// Unsure marks what the guide does not settle, and Digital Post may accept.
	Unsure bool
}

const maxViolations = 100

// Check returns the violations in an HTML file, in order. A violation that
// repeats is returned once, and the list ends after 100. The error is only ever r's own.
func Check(r io.Reader, policy Policy) ([]Violation, error) {
	c := checkers.Get().(*checker)
	defer func() {
		c.r, c.violations = nil, nil
		checkers.Put(c)
	}()
	c.policy, c.refused, c.seen = policy, false, c.seen[:0]
	c.open(r)
	c.document()
	if c.err != nil && c.err != io.EOF {
		return nil, c.err
	}
	return c.violations, nil
}

var checkers = sync.Pool{New: func() any { return new(checker) }}

type checker struct {
	scanner
	css        cssScanner
	policy     Policy
	violations []Violation
	seen       []occurrence
	refused    bool // some violation so far is not marked Unsure
}

// report adds a violation. A full list still takes its first that is not Unsure,
// so that no number of unsure ones can hide it.
func (c *checker) report(p *problem, line int, element, detail string) {
	o := occurrence{p, element, detail}
	if len(c.seen) >= maxViolations && (p.unsure || c.refused) || slices.Contains(c.seen, o) {
		return
	}
	c.seen = append(c.seen, o)
	c.refused = c.refused || !p.unsure
	c.violations = append(c.violations, Violation{Code: p.code, Line: line, Message: o.message(), Unsure: p.unsure})
}

func (c *checker) document() {
	if bytes.IndexByte(c.peek(64), 0) >= 0 {
		c.report(notText, 1, "", "")
	}
	for len(c.seen) < maxViolations || !c.refused {
		switch token := c.next(); {
		case token == endOfFile:
			if c.unclosed {
				c.report(unclosed, c.tokenLine, "", "")
			}
			return
		case token == startTag:
			c.element()
		case token == comment && c.policy == Strict:
			c.report(commented, c.tokenLine, "", "")
		case token == bogusComment && c.policy == Strict:
			c.report(commentLike, c.tokenLine, "", "")
		}
	}
}

func (c *checker) element() {
	e := whitelists[c.policy][string(c.tag)]
	if e == nil {
		c.report(badElement, c.tokenLine, elementName(c.tag), "")
		return
	}
	bare := true
	for c.nextAttribute() {
		bare = false
		c.attribute(e)
	}
	switch {
	case bare && (e.name == "a" || e.name == "img"):
		// The guide allows font and span with no attributes, and does not say the same of a and img.
		c.report(bareElement, c.tokenLine, e.name, "")
	case e.name == "style":
		c.styles(e.name)
	}
}

func (c *checker) attribute(e *element) {
	a, ok := e.attributes[string(c.key)]
	line := c.line()
	var p *problem
	switch {
	case !ok:
		c.report(badAttribute, line, e.name, attributeName(c.key))
	case a.value == declarations:
		c.styles(e.name)
	default:
		p = c.value(a.value)
	}
	if p != nil {
		c.report(p, line, e.name, a.name)
	}
}
