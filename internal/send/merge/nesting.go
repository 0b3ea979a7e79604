package merge

import (
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// maxNesting is how deep elements, and the blocks of a style sheet, may lie.
const maxNesting = 256

// element is one that has begun and not yet ended.
type element struct {
	name       string
	attributes []html.Attribute
	line       int
	// written is the name that it has in the letter, or "" if it was left out.
	written string
	// hides is set on the outermost element of what is hidden, and hidden on that and all inside it.
	hides, hidden bool
}

func (e element) attribute(key string) (string, bool) {
	for _, a := range e.attributes {
		if a.Key == key {
			return a.Val, true
		}
	}
	return "", false
}

type nameSet map[string]bool

func namesOf(words string) nameSet {
	set := nameSet{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

const (
	// sectionNames are the blocks that a list's item does not reach out of.
	sectionNames = `article aside blockquote center dd details dialog dir dl dt fieldset figcaption figure footer form
		h1 h2 h3 h4 h5 h6 header hgroup hr li listing main menu nav ol pre section summary ul `
	blockNames = sectionNames + "address div p "
	tableNames = "table caption colgroup tbody thead tfoot tr td th "
)

// The kinds of element that decide where a browser takes one to end (HTML, 13.2.6).
var (
	void       = namesOf("area base basefont br col embed hr img input link meta param source spacer track wbr")
	blocks     = namesOf(blockNames)
	tableParts = namesOf(tableNames)
	headings   = namesOf("h1 h2 h3 h4 h5 h6")
	// optionalEnd need no end tag.
	optionalEnd = namesOf("p li dd dt caption colgroup tbody thead tfoot tr td th")
	// The ends of an element's scope: no tag inside one of these ends an element outside it.
	tableScope  = namesOf("table template")
	blockScope  = namesOf("table template caption td th button object marquee")
	inlineScope = namesOf(blockNames + tableNames + "template button object marquee")
	itemScope   = namesOf(sectionNames + tableNames + "template button object marquee")
	listScope   = namesOf("table template caption td th button object marquee ul ol")
)

// endedBy tells, for a start tag, which open elements it ends.
var endedBy = map[string]nameSet{
	"li": namesOf("li"), "dd": namesOf("dd dt"), "dt": namesOf("dd dt"),
	"td": cellEnds, "th": cellEnds, "tr": namesOf("caption colgroup td th tr"),
	"tbody": rowGroupEnds, "thead": rowGroupEnds, "tfoot": rowGroupEnds,
}

var (
	cellEnds     = namesOf("caption colgroup td th")
	rowGroupEnds = namesOf("caption colgroup td th tr tbody thead tfoot")
)

// openElements run from the root. It always starts with html and body.
type openElements []element

const rootElements = 2

// innermost returns the place of the nearest element in scope that has a wanted name, or len(p).
func (p openElements) innermost(scope nameSet, wanted func(name string) bool) int {
	for i := len(p) - 1; i >= rootElements; i-- {
		if wanted(p[i].name) {
			return i
		} else if scope[p[i].name] {
			break
		}
	}
	return len(p)
}

// beforeStart returns how many elements stay open when a start tag comes.
func (p openElements) beforeStart(name string, hasDoctype bool) int {
	if ends := endedBy[name]; ends != nil {
		scope := itemScope
		if tableParts[name] {
			scope = tableScope
		}
		for open := 0; open != len(p); {
			open, p = len(p), p[:p.innermost(scope, func(n string) bool { return ends[n] })]
		}
	}
	if blocks[name] || name == "table" && hasDoctype {
		p = p[:p.innermost(blockScope, func(n string) bool { return n == "p" })]
	}
	return len(p)
}

// endedByTag returns the place of the element that an end tag ends, or len(p) if it ends none.
func (p openElements) endedByTag(name string) int {
	scope := inlineScope
	if tableParts[name] {
		scope = tableScope
	} else if name == "li" {
		scope = listScope
	} else if inlineScope[name] || name == "xml" {
		scope = blockScope
	}
	return p.innermost(scope, func(n string) bool { return n == name || headings[n] && headings[name] })
}

func (p openElements) has(name string) bool {
	return slices.ContainsFunc(p, func(e element) bool { return e.name == name })
}
