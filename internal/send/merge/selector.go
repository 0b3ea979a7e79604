package merge

import (
	"regexp"
	"slices"
	"strings"
)

// answer is whether a selector matches. The least of several answers is that of them all.
type answer int

const (
	no answer = iota
	perhaps
	yes
)

// selector is a CSS selector. What it does not understand makes its answer perhaps.
type selector struct {
	steps       []step
	specificity int
}

// step is what a selector asks of one element, such as p.note.
type step struct {
	// combinator relates the element to that of the step before: a space, >, + or ~.
	combinator byte
	name       string
	attributes []attributeTest
	unsure     bool
}

// attributeTest is [key], [key=value] and the like. A class is [class~=value].
type attributeTest struct{ key, operator, value string }

const (
	cssName = `(?:[\w-]|[^\x00-\x7f]|\\[0-9a-fA-F]{1,6}\s?|\\.)+`
	// maxSelector is the length of the longest selector that is read.
	maxSelector = 500
)

var (
	selectorPart  = regexp.MustCompile(`^(?:\s*([>+~])\s*|(\s+)|([.#]?` + cssName + `|\*)|\[\s*([\w-]+)\s*(?:([~|^$*]?=)\s*("[^"]*"|'[^']*'|[^\]\s]*)\s*[iI]?\s*)?\]|::?[\w-]+(?:\([^()]*\))?)`)
	pseudoElement = regexp.MustCompile(`(?i)(::[\w-]+|:before|:after)$`)
	// anyElement stands for a selector that cannot be read.
	anyElement = selector{steps: []step{{unsure: true}}}
)

func parseSelector(text string) selector {
	if len(text) > maxSelector {
		return anyElement
	}
	s := selector{steps: []step{{}}}
	for text != "" {
		m := selectorPart.FindStringSubmatch(text)
		if m == nil {
			return anyElement
		}
		text = text[len(m[0]):]
		last := &s.steps[len(s.steps)-1]
		switch combinator, space, name, key := m[1], m[2], m[3], m[4]; {
		case combinator != "" || space != "":
			s.steps = append(s.steps, step{combinator: (combinator + " ")[0]})
		case name == "*":
		case key != "":
			last.attributes = append(last.attributes, attributeTest{plainCSS(key), m[5], plainCSS(strings.Trim(m[6], `"'`))})
			s.specificity += 1 << 10
		case name == "": // a pseudo-class
			last.unsure = true
			s.specificity += 1 << 10
		case name[0] == '#':
			last.attributes = append(last.attributes, attributeTest{"id", "=", plainCSS(name[1:])})
			s.specificity += 1 << 20
		case name[0] == '.':
			last.attributes = append(last.attributes, attributeTest{"class", "~=", plainCSS(name[1:])})
			s.specificity += 1 << 10
		default:
			last.name = plainCSS(name)
			s.specificity++
		}
	}
	return s
}

// match judges the last element of a path from the root. It takes what it does from work, and gives up when that is spent.
func match(steps []step, path []element, work *int) answer {
	last := steps[len(steps)-1]
	own := last.match(path[len(path)-1], work)
	if own == no || len(steps) == 1 {
		return own
	} else if last.combinator == '+' || last.combinator == '~' {
		return perhaps
	}
	above := no
	for n := len(path) - 1; n > 0 && above != yes && *work > 0; n-- {
		above = max(above, match(steps[:len(steps)-1], path[:n], work))
		if last.combinator == '>' {
			break
		}
	}
	return min(own, above)
}

// match ignores case, as Word does, and as a browser does in a file with no doctype.
func (s step) match(e element, work *int) answer {
	*work--
	if s.name != "" && s.name != e.name {
		return no
	}
	result := yes
	if s.unsure {
		result = perhaps
	}
	for _, test := range s.attributes {
		value, present := e.attribute(test.key)
		*work -= 1 + (len(e.attributes)+len(value))/8
		switch {
		case !present,
			test.operator == "=" && !strings.EqualFold(value, test.value),
			test.operator == "~=" && !hasWord(value, test.value):
			return no
		case !slices.Contains([]string{"", "=", "~="}, test.operator):
			result = perhaps
		}
	}
	return result
}

func hasWord(words, word string) bool {
	for w := range strings.FieldsSeq(words) {
		if strings.EqualFold(w, word) {
			return true
		}
	}
	return false
}
