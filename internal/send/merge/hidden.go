package merge

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	// maxRules is the most selectors that may hide or show something.
	maxRules = 2000
	// maxMatching bounds the comparisons of selectors with elements, to about a second.
	maxMatching = 50_000_000
)

// hidingProperty is a CSS property, and the values by which it hides an element.
type hidingProperty struct {
	name  string
	hides *regexp.Regexp
	// keepsPlace is set if the hidden element still takes up room.
	keepsPlace bool
}

var hidingProperties = [...]hidingProperty{
	{"display", regexp.MustCompile(`^none$`), false},
	{"visibility", regexp.MustCompile(`^(hidden|collapse)$`), true},
	{"content-visibility", regexp.MustCompile(`^hidden$`), true},
	{"opacity", regexp.MustCompile(`^(0*\.)?0+%?$`), true},
	{"mso-hide", regexp.MustCompile(`^(all|screen)$`), false},
	{"mso-element", regexp.MustCompile(`^comment`), false},
	{"mso-special-character", regexp.MustCompile(`^comment$`), false},
	{"mso-table-deleted", regexp.MustCompile(`.`), false},
}

// alwaysHidden is what a browser hides by itself, and Word's and LibreOffice's comments and deleted text.
var alwaysHidden = parseSelectors(`[hidden], template, datalist, dialog, xml, comment, input[type=hidden], o\:documentproperties,
	o\:customdocumentproperties, del[cite], del[datetime], .msodel, .msocomanchor, .msocomoff, .msocomtxt,
	.msocommentreference, .msocommenttext, .msocommentsubject, .annotation_style_by_filter`)

// declaration is what CSS says about one of hidingProperties.
type declaration struct {
	property int
	// hides is no if the value shows the element.
	hides answer
	// rank orders the declarations of one property: the highest wins, and then the last.
	rank int64
	// visible is set for visibility:visible, which shows an element inside a hidden one.
	visible bool
}

const (
	rankInline    = 1 << 40
	rankImportant = 1 << 41
)

var (
	important = regexp.MustCompile(`\s*!\s*important$`)
	// strayHiding finds a declaration that a missing semicolon or quote has made part of another.
	strayHiding = regexp.MustCompile(`display\s*:\s*none|visibility\s*:\s*hidden|mso-hide\s*:\s*all`)
)

func parseDeclaration(text string) (d declaration, ok bool) {
	text = plainCSS(text)
	name, value, _ := strings.Cut(text, ":")
	name, value = strings.TrimSpace(name), strings.TrimSpace(value)
	d.property = slices.IndexFunc(hidingProperties[:], func(p hidingProperty) bool { return p.name == name })
	if d.property < 0 {
		return declaration{hides: perhaps}, (strings.Contains(text, "none") || strings.Contains(text, "hid")) && strayHiding.MatchString(text)
	}
	if plain := important.ReplaceAllString(value, ""); plain != value {
		value, d.rank = plain, rankImportant
	}
	if hides := hidingProperties[d.property].hides; hides.MatchString(value) {
		d.hides = yes
	} else if first, _, _ := strings.Cut(value, " "); strings.ContainsAny(value, "(:") || hides.MatchString(first) {
		d.hides = perhaps
	}
	d.visible = name == "visibility" && value == "visible"
	return d, true
}

type rule struct {
	selector
	declaration
	// applies is perhaps under a condition such as @media.
	applies answer
}

// styles are the rules of a file's style sheets that hide or show something.
type styles struct {
	rules []rule
	// work is what is left of maxMatching.
	work int
}

var errManyRules = templateProblem("the style sheets have too many rules that hide or show text; remove those that are not used")

// parseSelectors reads a list. It leaves out those for ::before and the like, which hide none of the file's text.
func parseSelectors(list string) (all []selector) {
	for text := range strings.SplitSeq(list, ",") {
		text = strings.TrimSpace(text)
		if len(all) > maxRules {
			break
		} else if text != "" && !pseudoElement.MatchString(text) {
			all = append(all, parseSelector(text))
		}
	}
	return all
}

// onScreen tells whether the rules for some media apply where a letter is read.
func onScreen(media string) answer {
	switch plainCSS(media) {
	case "", "all", "screen":
		return yes
	case "print":
		return no
	}
	return perhaps
}

var commentMarks = strings.NewReplacer("<!--", "", "-->", "")

// read adds the rules of a style sheet.
func (s *styles) read(css, media string) error {
	type block struct {
		selectors string
		applies   answer
	}
	open := []block{{applies: onScreen(media)}}
	for piece, mark := range cssPieces(css) {
		piece = strings.TrimSpace(commentMarks.Replace(piece))
		in := open[len(open)-1]
		if mark == '{' {
			if condition, ok := strings.CutPrefix(strings.ToLower(piece), "@media"); ok {
				in.applies = min(in.applies, onScreen(condition))
			} else if strings.HasPrefix(piece, "@") {
				in.applies = min(in.applies, perhaps)
			} else if in.selectors != "" {
				in = block{piece, min(in.applies, perhaps)}
			} else {
				in.selectors = piece
			}
			if len(open) > maxNesting {
				return templateProblem(fmt.Sprintf("a style sheet is nested over %d deep; close its braces", maxNesting))
			}
			open = append(open, in)
			continue
		}
		if strings.HasPrefix(piece, "@") && strings.HasPrefix(plainCSS(piece), "@import") {
			return templateProblem("a style sheet has @import, and a letter cannot fetch anything; put the rules in the file")
		}
		if d, ok := parseDeclaration(piece); ok && in.applies != no {
			for _, selector := range parseSelectors(in.selectors) {
				s.rules = append(s.rules, rule{selector, d, in.applies})
			}
			s.work -= 100 * len(in.selectors)
			if len(s.rules) > maxRules || s.work <= 0 {
				return errManyRules
			}
		}
		if mark == '}' && len(open) > 1 {
			open = open[:len(open)-1]
		}
	}
	return nil
}

// look is what the styles make of an element.
type look struct {
	hidden     answer
	keepsPlace bool
	visible    bool
}

// look judges the last element of a path. If one declaration hides it and a stronger one shows it, the answer is
// perhaps, since Word, browsers and Digital Post's apps need not agree on which they understand.
func (s *styles) look(path []element) (l look) {
	for _, selector := range alwaysHidden {
		if unlimited := maxMatching; selector.steps[0].match(path[len(path)-1], &unlimited) == yes {
			return look{hidden: yes}
		}
	}
	var hiding, showing [len(hidingProperties)]int64
	var order int64
	add := func(d declaration, applies answer, rank int64) {
		order++
		rank = (d.rank+rank)<<20 + order
		switch {
		case applies == no:
		case d.hides == no:
			showing[d.property] = max(showing[d.property], rank)
			l.visible = l.visible || d.visible
		case min(d.hides, applies) == yes:
			hiding[d.property] = max(hiding[d.property], rank)
		default:
			l.hidden = perhaps
		}
	}
	for _, r := range s.rules {
		add(r.declaration, min(r.applies, match(r.steps, path, &s.work)), int64(r.specificity))
	}
	if style, ok := path[len(path)-1].attribute("style"); ok {
		for piece := range cssPieces(style) {
			if d, ok := parseDeclaration(piece); ok {
				add(d, yes, rankInline)
			}
		}
	}
	for i, p := range hidingProperties {
		if hiding[i] > showing[i] {
			return look{hidden: yes, keepsPlace: p.keepsPlace}
		} else if hiding[i] > 0 {
			l.hidden = perhaps
		}
	}
	return l
}
