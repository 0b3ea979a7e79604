package merge

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/postbud/postbud/memo/htmlcheck"
	"golang.org/x/net/html"
)

// standIn is an allowed element, and the style that makes it look like one that is not allowed.
type standIn struct{ name, style string }

// standIns are for the elements that only present their text. Any other that Digital Post does not
// allow is left for its whitelist to refuse: a script, a form, or text such as <name@example.dk>.
var standIns = map[string]standIn{
	"center": {"div", "text-align:center"}, "multicol": {"div", ""}, "fieldset": {"div", ""}, "legend": {"div", ""},
	"hgroup": {"div", ""}, "marquee": {"div", ""}, "listing": {"pre", ""}, "menu": {"ul", ""}, "dir": {"ul", ""},
	"nobr": {"span", "white-space:nowrap"}, "kbd": {"code", ""}, "samp": {"code", ""}, "var": {"i", ""}, "dfn": {"i", ""},
	"q": {"i", ""}, "sdfield": {"span", ""}, "abbr": {"span", ""}, "acronym": {"span", ""}, "label": {"span", ""},
	"bdi": {"span", ""}, "bdo": {"span", ""}, "blink": {"span", ""}, "data": {"span", ""}, "ruby": {"span", ""},
	"rt": {"small", ""}, "rp": {"small", ""}, "wbr": {}, "basefont": {}, "spacer": {},
}

var (
	// officeElement matches Word's own elements, such as its content controls and smart tags.
	officeElement = regexp.MustCompile(`^([mnovwx]|st\d|ns\d):[a-z]+$`)
	// active are the attributes that fetch or do something. They too are left for the whitelist to judge.
	active = namesOf("href src srcset background style http-equiv action formaction ping poster lowsrc dynsrc srcdoc")
	// cssWord is a value that cannot end the declaration that it is put in.
	cssWord   = regexp.MustCompile(`^[#\w.%-]{1,40}$`)
	number    = regexp.MustCompile(`^[\d.]+$`)
	bareColor = regexp.MustCompile(`^[0-9a-f]{6}$`)
)

// attributeStyles say in CSS what an attribute does. $ is its value, and $px that as a length. The
// key is "element attribute=value", "element attribute" or "attribute", and the first that is found holds.
var attributeStyles = map[string]string{
	"align": "text-align:$", "valign": "vertical-align:$", "bgcolor": "background-color:$", "color": "color:$", "text": "color:$",
	"bordercolor": "border-color:$", "width": "width:$px", "height": "height:$px", "nowrap": "white-space:nowrap",
	"hspace": "margin-left:$px;margin-right:$px", "vspace": "margin-top:$px;margin-bottom:$px",
	"leftmargin": "margin-left:$px", "topmargin": "margin-top:$px",
	"img align": "vertical-align:$", "img align=left": "float:left", "img align=right": "float:right",
	"img border": "border:$px solid", "caption align=bottom": "caption-side:bottom", "hr noshade": "border-style:solid",
	"br clear=left": "clear:left", "br clear=right": "clear:right", "dir=rtl": "direction:rtl",
	"li value": "counter-set:list-item $",
}

func styleFor(element string, a html.Attribute) string {
	value := strings.ToLower(strings.TrimSpace(a.Val))
	style := cmp.Or(attributeStyles[element+" "+a.Key+"="+value], attributeStyles[a.Key+"="+value], attributeStyles[element+" "+a.Key], attributeStyles[a.Key])
	if !strings.Contains(style, "$") {
		return style
	} else if !cssWord.MatchString(value) {
		return ""
	}
	length := value
	if strings.Contains(style, "color") && bareColor.MatchString(value) {
		value = "#" + value
	} else if number.MatchString(value) {
		length += "px"
	}
	return strings.ReplaceAll(strings.ReplaceAll(style, "$px", length), "$", value)
}

// allowed asks Digital Post's whitelist about a start tag.
func allowed(name string, attributes ...html.Attribute) bool {
	tag := html.Token{Type: html.StartTagToken, Data: name, Attr: attributes}.String()
	violations, _ := htmlcheck.Check(strings.NewReader(tag+"</"+name+">"), htmlcheck.Lenient) // a string cannot fail to be read
	return len(violations) == 0
}

// mend returns a start tag in a form that the whitelist allows, as far as the difference is only presentation. An
// attribute that is not allowed becomes a style if there is one for it, and is otherwise dropped. The name is "" for a tag that is dropped.
func mend(e element, parent string) (name string, attributes []html.Attribute) {
	name = e.name
	var styles []string
	if s, ok := standIns[name]; ok {
		name, styles = s.name, []string{s.style}
	} else if officeElement.MatchString(name) && !allowed(name) {
		name = "span"
	} else if name == "table" && parent == "center" {
		styles = []string{"margin-left:auto;margin-right:auto;text-align:left"}
	}
	if !allowed(name, html.Attribute{Key: "title"}) {
		return name, e.attributes
	}
	for _, a := range e.attributes {
		switch {
		case a.Key == "style":
			a.Val = withoutNotes(a.Val)
			attributes = append(attributes, a)
		case a.Key == "href" && strings.HasPrefix(a.Val, "#"): // to a footnote; Digital Post promises only full addresses
		case active[a.Key], strings.HasPrefix(a.Key, "on"), strings.Contains(a.Key+a.Val, "{{"), allowed(name, a):
			attributes = append(attributes, a)
		case name == "style" && a.Key == "media" && onScreen(a.Val) != yes:
			attributes = append(attributes, a) // without it, the rules would apply everywhere
		default:
			styles = append(styles, styleFor(name, a))
		}
	}
	styles = slices.DeleteFunc(styles, func(s string) bool { return s == "" })
	if len(styles) > 0 {
		// The element's own style comes last, since it wins over an attribute.
		if i := slices.IndexFunc(attributes, func(a html.Attribute) bool { return a.Key == "style" }); i >= 0 {
			styles, attributes = append(styles, attributes[i].Val), slices.Delete(slices.Clone(attributes), i, i+1)
		}
		attributes = append(attributes, html.Attribute{Key: "style", Val: strings.Join(styles, ";")})
	}
	if name == "a" && len(attributes) == 0 {
		name = "span"
	}
	return name, attributes
}
