package htmlcheck

import (
	"slices"
	"strings"
)

// row allows some elements, and some attributes on each. The element * is every allowed one.
type row struct {
	elements, attributes string
	value                valueRule
}

// strictRows is the table of 10.14.1.
var strictRows = []row{
	{"*", `role title aria-hidden aria-label aria-level aria-orientation aria-placeholder aria-sort aria-relevant
		aria-activedescendant aria-colcount aria-colindex aria-colspan aria-describedby aria-details aria-labelledby
		aria-posinset aria-rowcount aria-rowindex aria-rowspan`, anything},
	{"*", "style", declarations},
	{"html", "xmlns lang", anything},
	{"head title", "", anything},
	{"meta", "charset content name", anything},
	{"meta", "http-equiv", httpEquiv},
	{"body", "lang", anything},
	{"address article aside details figcaption figure footer header main mark nav section summary time", "", anything},
	{"p div h1 h2 h3 h4 h5 h6 hr ul ol li blockquote dl dt dd", "", anything},
	{"b i s u o sup sub ins del strong strike tt code big small br span em", "", anything},
	{"font", "color face size", anything},
	{"table", "summary", anything},
	{"table tr td th colgroup col thead tbody tfoot", "align valign", anything},
	{"caption", "", anything},
	{"a", "href", link},
	{"a", "target", blankTarget},
	{"img", "alt", anything},
	{"img", "src", image},
	{"img", "border height width", integer},
}

// lenientRows is what 10.14.2 adds.
var lenientRows = []row{
	{"*", `id class lang aria-setsize aria-busy aria-atomic aria-controls aria-current aria-description aria-disabled
		aria-errormessage aria-flowto aria-haspopup aria-invalid aria-keyshortcuts aria-live aria-owns
		aria-roledescription`, anything},
	{"html", "xmlns:v xmlns:o xmlns:w xmlns:m", anything},
	{"body", "link vlink", anything},
	{"p div", "align", anything},
	{"o:p picture pre cite", "", anything},
	{"hr", "size width align", anything},
	{"source", "srcset", imageSet},
	{"source", "src", image},
	{"source", "media type", anything},
	{"ol", "type start", anything},
	{"ul", "type", anything},
	{"a", "name", anything},
	{"table", "border cellspacing cellpadding width", anything},
	{"td th", "scope headers colspan width rowspan nowrap height", anything},
	{"colgroup", "width", anything},
	{"col", "width height span", anything},
	// The guide lists no attributes for style, and also says that it has no restrictions.
	{"style", "type media", unlisted},
}

type element struct {
	name       string
	attributes map[string]attribute
}

type attribute struct {
	name  string
	value valueRule
}

var whitelists = map[Policy]map[string]*element{
	Strict:  compile(strictRows),
	Lenient: compile(slices.Concat(strictRows, lenientRows)),
}

func compile(rows []row) map[string]*element {
	elements := map[string]*element{}
	for _, r := range rows {
		for name := range strings.FieldsSeq(r.elements) {
			elements[name] = &element{name, map[string]attribute{}}
		}
	}
	delete(elements, "*")
	for _, r := range rows {
		names := strings.Fields(r.elements)
		for _, e := range elements {
			if r.elements == "*" || slices.Contains(names, e.name) {
				for name := range strings.FieldsSeq(r.attributes) {
					e.attributes[name] = attribute{name, r.value}
				}
			}
		}
	}
	return elements
}
