package printing

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

// declarations are an element's CSS properties, in lower case.
type declarations map[string]string

// defaults is the style that elements have by their names.
var defaults = func() map[string]declarations {
	byName := map[string]declarations{}
	for _, pair := range [][2]string{
		{"head style title template source col colgroup", "display:none"},
		{"html body address article aside blockquote caption center dd details div dl dt figcaption figure footer h1 h2 h3 h4 h5 h6 " +
			"header hr li main nav ol p pre section summary table ul", "display:block"},
		{"blockquote dl figure hr ol p pre table ul", "margin-top:.7em;margin-bottom:.7em"},
		{"h1 h2 h3 h4 h5 h6", "margin-top:.9em;margin-bottom:.5em"},
		{"h1", "font-size:1.7em"}, {"h2", "font-size:1.35em"}, {"h3 big", "font-size:1.15em"}, {"small", "font-size:.85em"},
		{"b strong th h1 h2 h3 h4 h5 h6 mark summary", "font-weight:bold"},
		{"address cite dfn em i var", "font-style:italic"},
		{"ins u", "text-decoration:underline"}, {"del s strike", "text-decoration:line-through"},
		{"sub", "vertical-align:sub"}, {"sup", "vertical-align:super"},
		{"code pre tt", "font-family:monospace"}, {"pre", "white-space:pre;font-size:.86em"},
		{"blockquote dd", "margin-left:2em"}, {"caption center th", "text-align:center"},
		{"ol", "list-style-type:decimal"}, {"ul", "list-style-type:disc"},
	} {
		for name := range strings.FieldsSeq(pair[0]) {
			if byName[name] == nil {
				byName[name] = declarations{}
			}
			byName[name].read(pair[1])
		}
	}
	return byName
}()

var listTypes = map[string]string{"1": "decimal", "a": "lower-alpha", "A": "upper-alpha", "i": "lower-roman", "I": "upper-roman"}

// declarations returns what holds for an element: by its name, its attributes, the style sheets and its own style, in that order.
func (t *typesetter) declarations(n *html.Node) declarations {
	d, known := t.styles[n]
	if known || n.Type != html.ElementNode {
		return d
	}
	d = defaults[n.Data]
	var overrides []declarations
	for _, a := range n.Attr {
		switch value := strings.ToLower(a.Val); {
		case a.Key == "hidden":
			overrides = append(overrides, declarations{"display": "none"})
		case a.Key == "align" && n.Data != "table":
			overrides = append(overrides, declarations{"text-align": value})
		case a.Key == "face":
			overrides = append(overrides, declarations{"font-family": value})
		case a.Key == "type" && listTypes[a.Val] != "":
			overrides = append(overrides, declarations{"list-style-type": listTypes[a.Val]})
		case a.Key == "width" || a.Key == "height" || a.Key == "border":
			overrides = append(overrides, declarations{a.Key: value})
		}
	}
	for _, r := range t.sheet {
		if r.matches(n) {
			overrides = append(overrides, r.declarations)
		}
	}
	if own := attribute(n, "style"); own != "" {
		overrides = append(overrides, declarations{}.read(own))
	}
	if len(overrides) > 0 {
		d = declarations{}
		maps.Copy(d, defaults[n.Data])
		for _, override := range overrides {
			for name, value := range override {
				if !strings.HasSuffix(d[name], important) || strings.HasSuffix(value, important) {
					d[name] = value
				}
			}
		}
		for name, value := range d {
			d[name] = strings.TrimSuffix(value, important)
		}
	}
	t.styles[n] = d
	return d
}

const important = "!important"

// properties are those that printing follows, or must refuse.
const properties = "background background-image border break-after break-before content display font font-family font-size font-style " +
	"font-weight height list-style-type margin-bottom margin-left margin-top opacity page-break-after page-break-before " +
	"text-align text-decoration vertical-align visibility white-space width"

var comments = regexp.MustCompile(`(?s)/\*.*?(\*/|$)|<!--|-->`)

// read adds the declarations in text to d, and returns it.
func (d declarations) read(text string) declarations {
	for declaration := range strings.SplitSeq(strings.ToLower(comments.ReplaceAllString(text, " ")), ";") {
		name, value, _ := strings.Cut(declaration, ":")
		value, weight, _ := strings.Cut(value, "!")
		if weight != "" {
			weight = important
		}
		name, value = strings.TrimSpace(name), strings.TrimSpace(value)
		switch sides := strings.Fields(value); {
		case len(sides) == 0:
		case name == "margin" && len(sides) <= 4:
			top, bottom, left := sides[0], sides[(len(sides)-1)/2*2], sides[[]int{0, 1, 1, 3}[len(sides)-1]]
			d["margin-top"], d["margin-bottom"], d["margin-left"] = top, bottom, left
		case name == "list-style":
			if kind := slices.DeleteFunc(sides, func(word string) bool { return oneOf(word, "inside outside") }); len(kind) > 0 {
				d["list-style-type"] = kind[0]
			}
		case oneOf(name, "border-top border-bottom border-style") && isBorder(value):
			d["border"] = value
		case name == "text-decoration-line":
			d["text-decoration"] = value + weight
		case oneOf(name, properties):
			d[name] = value + weight
		}
	}
	return d
}

func isBorder(value string) bool {
	first, _, _ := strings.Cut(value, " ")
	return value != "" && !oneOf(first, "0 0px 0pt") && !strings.Contains(value, "none") && !strings.Contains(value, "hidden")
}

// apply returns the style of an element whose parent has the style s.
func (d declarations) apply(s style) style {
	if size := length(d["font-size"], s.size, s.size); size > 0 {
		s.size = min(max(size, 6), 48)
	}
	if weight := d["font-weight"]; weight != "" && weight != "inherit" {
		s.bold = oneOf(weight, "bold bolder 600 700 800 900")
	}
	if slant := d["font-style"]; slant != "" && slant != "inherit" {
		s.italic = slant != "normal"
	}
	s.bold, s.italic = s.bold || oneOf("bold", d["font"]), s.italic || oneOf("italic", d["font"])
	if family := d["font-family"]; family != "" {
		s.monospace = strings.Contains(family, "monospace") || strings.Contains(family, "courier")
	}
	s.underline = s.underline || strings.Contains(d["text-decoration"], "underline")
	s.struck = s.struck || strings.Contains(d["text-decoration"], "line-through")
	if space := d["white-space"]; space != "" {
		s.keepLines, s.keepSpaces = oneOf(space, "pre pre-wrap pre-line break-spaces"), oneOf(space, "pre pre-wrap break-spaces")
	}
	switch d["vertical-align"] {
	case "super":
		s.rise, s.size = 0.35*s.size, max(0.7*s.size, 5)
	case "sub":
		s.rise, s.size = -0.15*s.size, max(0.7*s.size, 5)
	}
	return s
}

func (d declarations) isBlock() bool {
	return oneOf(d["display"], "block flex grid list-item table table-row table-cell")
}

func (d declarations) breaksPage(side string) bool {
	return oneOf(cmp.Or(d["break-"+side], d["page-break-"+side]), "always page left right")
}

func (d declarations) margin(side string, size float64) float64 {
	return min(max(length(d["margin-"+side], size, 0), 0), textHeight/4)
}

func (d declarations) listStyle(inherited string) string {
	return cmp.Or(d["list-style-type"], inherited)
}

func (d declarations) alignment(inherited alignment) alignment {
	switch d["text-align"] {
	case "center":
		return alignCentre
	case "right", "end":
		return alignRight
	case "left", "start", "justify":
		return alignLeft
	}
	return inherited
}

var units = map[string]float64{"": pixel, "px": pixel, "pt": 1, "pc": 12, "mm": mm, "cm": 10 * mm, "in": 72, "rem": bodySize}

// length returns a length of CSS in points, or 0. Size is the font's, and whole is what a percentage is of.
func length(value string, size, whole float64) float64 {
	unit := strings.TrimLeft(value, "+-.0123456789")
	number, err := strconv.ParseFloat(strings.TrimSuffix(value, unit), 64)
	switch {
	case err != nil || number > 1e5 || number < 1e-3:
		return 0
	case unit == "em":
		return number * size
	case unit == "%":
		return number * whole / 100
	}
	return number * units[unit]
}
