package printing

import (
	"bytes"
	"context"
	"encoding/base64"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"

	"github.com/postbud/postbud/internal/core/textfile"
)

// maxTags is the most tags in an HTML document.
const maxTags = 40_000

var errComplexHTML = unprintable("the HTML is too complex; send the document as a PDF")

// embeddedPicture matches the beginning of a picture in HTML, which says how large it is.
var embeddedPicture = regexp.MustCompile(`;base64,([A-Za-z0-9+/]{44})`)

func memoryForHTML(content []byte) int64 {
	var picture int64
	for _, match := range embeddedPicture.FindAllSubmatch(content, maxTags) {
		head, _ := base64.StdEncoding.AppendDecode(nil, match[1])
		picture = max(picture, declaredPixels(head))
	}
	return 4*int64(len(content)) + memoryForText(content) + 500*int64(min(bytes.Count(content, []byte("<")), maxTags)) + 8*picture
}

// typesetter sets HTML in a galley. It follows the text's structure and emphasis, and not its colours, fonts or positions.
type typesetter struct {
	*galley
	ctx   context.Context
	w     *writer
	sheet stylesheet
	// styles and pictures are kept, since a table's content is measured before it is set.
	styles   map[*html.Node]declarations
	pictures map[*html.Node]*picture
	pixels   float64
}

func (w *writer) setHTML(ctx context.Context, content []byte) error {
	text, err := textfile.Decode(content, textfile.DeclaredEncoding(content))
	if err != nil {
		return errEncoding
	}
	if tooManyElements(text) {
		return errComplexHTML
	}
	root, err := html.Parse(strings.NewReader(text))
	if err != nil {
		return errComplexHTML
	}
	t := &typesetter{galley: &galley{}, ctx: ctx, w: w, styles: map[*html.Node]declarations{}, pictures: map[*html.Node]*picture{}}
	for n := range root.Descendants() {
		if n.Type == html.ElementNode && n.Data == "style" && n.FirstChild != nil && appliesToPrint(attribute(n, "media")) {
			t.fail(t.sheet.read(n.FirstChild.Data))
		}
	}
	p := t.paragraph(column{marginLeft, textWidth}, alignLeft)
	t.children(root, p, style{size: bodySize})
	p.end()
	return t.writePages(w)
}

func oneOf(name, names string) bool {
	for each := range strings.FieldsSeq(names) {
		if each == name {
			return true
		}
	}
	return false
}

// tooManyElements counts before the parser does, which repeats each unclosed b or font in every paragraph that follows.
func tooManyElements(text string) bool {
	open := map[string]int{}
	unclosed, repeats := 0, 0
	z := html.NewTokenizer(strings.NewReader(text))
	for tags := 0; tags <= maxTags && repeats <= 5*maxTags; {
		kind := z.Next()
		if kind == html.ErrorToken {
			return false
		} else if kind == html.TextToken {
			continue
		}
		name, _ := z.TagName()
		tags, repeats = tags+1, repeats+unclosed
		switch {
		case !oneOf(string(name), "a b big code em font i nobr s small strike strong tt u"):
		case kind != html.EndTagToken:
			open[string(name)]++
			unclosed++
		case open[string(name)] > 0:
			open[string(name)]--
			unclosed--
		}
	}
	return true
}

func attribute(n *html.Node, name string) string {
	if i := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name }); i >= 0 {
		return strings.TrimSpace(n.Attr[i].Val)
	}
	return ""
}

func (t *typesetter) children(n *html.Node, p *paragraph, s style) {
	for child := range n.ChildNodes() {
		t.node(child, p, s)
	}
}

func (t *typesetter) node(n *html.Node, p *paragraph, s style) {
	t.fail(t.ctx.Err())
	if n.Type == html.TextNode {
		p.write(t.text(n), s)
	}
	if n.Type != html.ElementNode || t.err != nil || t.hidden(n) {
		return
	}
	d := t.declarations(n)
	s = d.apply(s)
	if d.breaksPage("before") {
		p.end()
		t.pageBreak()
	}
	switch {
	case n.Namespace != "" || oneOf(n.Data, "audio button canvas embed frameset iframe input object script select textarea video"):
		t.fail(unprintable("the HTML has a form, a drawing, a script or a film; send the document as a PDF"))
	case strings.Contains(d["background"]+d["background-image"], "url("):
		t.fail(unprintable("the HTML has a background picture; use img, or send the document as a PDF"))
	case n.Data == "br":
		if !d.breaksPage("before") {
			p.lineBreak(s)
		}
	case n.Data == "img":
		pic, width, height := t.picture(n, p.width)
		if pic != nil {
			p.addPicture(pic, width, height)
		}
	case d.isBlock():
		t.block(n, p, s)
	default:
		t.children(n, p, s)
		t.linkAddress(n, p, s)
	}
	if d.breaksPage("after") {
		p.end()
		t.pageBreak()
	}
}

// symbols are what the bullets that Word takes from its fonts of symbols look like.
var symbols = strings.NewReplacer("·", "•", "\uf0b7", "•", "§", "▪", "\uf0a7", "▪", "Ø", "►", "\uf0d8", "►")

// text returns the text of a node as it is shown.
func (t *typesetter) text(n *html.Node) string {
	text := printable(n.Data)
	for parent := range n.Ancestors() {
		family := t.declarations(parent)["font-family"]
		if family == "" && t.declarations(parent)["font"] == "" {
			continue
		}
		if oneOf(strings.Trim(family, `"' 23`), "symbol wingdings webdings") {
			text = symbols.Replace(text)
			if strings.Trim(text, "•▪► \u00a0\t\n") != "" {
				t.fail(unprintable("the HTML has text in a font of symbols, such as Wingdings; send the document as a PDF"))
			}
		}
		break
	}
	return text
}

func (t *typesetter) hidden(n *html.Node) bool {
	d := t.declarations(n)
	return d["display"] == "none" || oneOf(d["visibility"], "hidden collapse") || d["opacity"] == "0"
}

// linkAddress prints where a link leads, unless its text says so, since paper cannot be clicked.
func (t *typesetter) linkAddress(n *html.Node, p *paragraph, s style) {
	scheme, address, _ := strings.Cut(attribute(n, "href"), ":")
	if n.Data != "a" || !oneOf(strings.ToLower(scheme), "http https mailto") {
		return
	}
	address = strings.Trim(address, "/")
	for inner := range n.Descendants() {
		if inner.Type == html.TextNode && strings.Contains(inner.Data, strings.TrimPrefix(address, "www.")) {
			return
		}
	}
	p.write(printable(" ("+address+")"), style{size: s.size})
}

func (t *typesetter) block(n *html.Node, outer *paragraph, s style) {
	d := t.declarations(n)
	outer.end()
	t.space(d.margin("top", s.size))
	p := t.paragraph(outer.indent(d.margin("left", s.size)), d.alignment(outer.align))
	p.heading = oneOf(n.Data, "h1 h2 h3 h4 h5 h6")
	p.marker, outer.marker = outer.marker, nil
	switch n.Data {
	case "hr":
		y := t.advance(1)
		t.rules = append(t.rules, rule{p.left, y, p.left + p.width, y})
	case "table":
		p.flushMarker()
		t.table(n, p.column, s)
	case "ol", "ul":
		p.flushMarker()
		t.list(n, p, s)
	default:
		t.children(n, p, s)
	}
	p.end()
	outer.marker = p.marker
	t.space(d.margin("bottom", s.size))
}

// flushMarker gives a list's bullet or number a line of its own, if no text has taken it.
func (p *paragraph) flushMarker() {
	if p.marker != nil {
		p.addLine()
	}
}

func (t *typesetter) list(n *html.Node, p *paragraph, s style) {
	number, err := strconv.Atoi(attribute(n, "start"))
	if err != nil {
		number = 1
	}
	for item := range n.ChildNodes() {
		if item.Type != html.ElementNode || item.Data != "li" || t.hidden(item) {
			t.node(item, p, s)
			continue
		}
		if value, err := strconv.Atoi(attribute(item, "value")); err == nil {
			number = value
		}
		p.end()
		text, err := listMarker(t.declarations(item).listStyle(t.declarations(n).listStyle("")), number)
		t.fail(err)
		marker := t.measure(text, style{size: s.size})
		inner := t.paragraph(p.indent(max(2*s.size, marker.width+s.size/2)), p.align)
		marker.x = inner.left - marker.width - s.size/2
		if text != "" {
			inner.marker = &marker
		}
		t.node(item, inner, s)
		inner.end()
		inner.flushMarker()
		number++
	}
}

// listMarker returns an item's bullet or number. A letter may refer to an item by it, so no other kind stands in.
func listMarker(kind string, number int) (string, error) {
	var text string
	switch strings.TrimPrefix(strings.TrimPrefix(kind, "lower-"), "upper-") {
	case "none":
		return "", nil
	case "disc", "circle", "square":
		return "•", nil
	case "decimal", "decimal-leading-zero":
	case "alpha", "latin":
		for n := number; n > 0; n = (n - 1) / 26 {
			text = string(rune('a'+(n-1)%26)) + text
		}
	case "roman":
		if number > 0 && number < 4000 {
			text = strings.NewReplacer("dcccc", "cm", "cccc", "cd", "lxxxx", "xc", "xxxx", "xl", "viiii", "ix", "iiii", "iv").Replace(
				strings.Repeat("m", number/1000) + strings.Repeat("d", number%1000/500) + strings.Repeat("c", number%500/100) +
					strings.Repeat("l", number%100/50) + strings.Repeat("x", number%50/10) + strings.Repeat("v", number%10/5) + strings.Repeat("i", number%5))
		}
	default:
		return "", unprintable("the HTML has a list that is marked with neither bullets, numbers nor letters; send the document as a PDF")
	}
	if text == "" {
		text = strconv.Itoa(number)
	} else if strings.HasPrefix(kind, "upper-") {
		text = strings.ToUpper(text)
	}
	return text + ".", nil
}

// picture writes the picture of an img, and returns the size that the HTML gives it. It returns nil on failure.
func (t *typesetter) picture(n *html.Node, columnWidth float64) (p *picture, width, height float64) {
	p = t.pictures[n]
	if p == nil && t.err == nil {
		content, err := dataOf(attribute(n, "src"))
		t.pixels += float64(declaredPixels(content))
		if err == nil && t.pixels > 4*maxPixels {
			err = errComplexHTML
		}
		if err == nil {
			p, err = t.w.addPicture(content)
		}
		t.pictures[n] = p
		t.fail(err)
	}
	if t.err != nil {
		return nil, 0, 0
	}
	d := t.declarations(n)
	width, height = length(d["width"], bodySize, columnWidth), length(d["height"], bodySize, 0)
	switch {
	case width <= 0 && height <= 0:
		return p, p.width * pixel, p.height * pixel
	case width <= 0:
		return p, height * p.width / p.height, height
	case height <= 0:
		return p, width, width * p.height / p.width
	}
	return p, width, height
}

// dataOf returns the bytes in a data URL. Nothing is ever fetched.
func dataOf(source string) ([]byte, error) {
	head, data, _ := strings.Cut(source, ",")
	head = strings.ToLower(head)
	if !strings.HasPrefix(head, "data:") || !strings.HasSuffix(head, ";base64") {
		return nil, unprintable("the HTML has a picture that is not in the file; embed it as a data URL in base64")
	}
	data, err := url.PathUnescape(data)
	if err != nil {
		return nil, errPicture
	}
	content, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(strings.Fields(data), ""), "="))
	if err != nil {
		return nil, errPicture
	}
	return content, nil
}
