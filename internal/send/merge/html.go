package merge

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

const metaUTF8 = `<meta charset="utf-8">`

var metaCharset = regexp.MustCompile(`(?i)<meta\s[^>]*charset\s*=\s*["']?([\w-]+)`)

// declaredEncoding returns the code page that HTML names, or nil. Editors leave the
// declaration as it was when they save in another encoding, so it is used only if the bytes are not Unicode.
func declaredEncoding(data []byte) encoding.Encoding {
	m := metaCharset.FindSubmatch(data[:min(len(data), 4096)])
	if m == nil {
		return nil
	}
	named, _ := htmlindex.Get(string(m[1])) // nil if it is unknown
	if page, ok := named.(*charmap.Charmap); ok {
		return page
	}
	return nil
}

var (
	// inline are the elements that Word puts in the middle of a field, for spelling and formatting.
	inline = []string{"span", "b", "i", "u", "s", "em", "strong", "font", "small", "big", "sub", "sup", "o:p"}
	// rawText are the elements in which escaping does not make a value text.
	rawText = []string{"style", "script", "xmp", "iframe", "noembed", "noframes", "noscript", "plaintext"}
	// textAttributes may hold fields, as may href.
	textAttributes = []string{"alt", "title", "aria-label", "aria-description", "summary"}
	// wordLinks point to the side files that Word saves for its own use.
	wordLinks = []string{"file-list", "edit-time-data", "themedata", "colorschememapping", "datastoreitem", "ole-object-data"}
	// linkField is a field in a link, as Word saves it.
	linkField = regexp.MustCompile(`(?i)%7b%7b.*?%7d%7d`)
)

// htmlParser cuts HTML into parts. It keeps the markup as it is, but for the declared
// encoding, comments, and what only Word has use for.
type htmlParser struct {
	parts []part
	line  int
	// run is the text since the last element that is not inline, and tags are the inline tags within it.
	run     strings.Builder
	runLine int
	tags    []tag
	// within is the element that has just begun.
	within string
	// head is the place in parts for a declaration of the encoding, or -1 once there is one.
	head int
}

// tag is the markup that stands at an offset in a run.
type tag struct {
	at    int
	parts []part
}

func parseHTML(text string) ([]part, error) {
	p := &htmlParser{line: 1, runLine: 1}
	z := html.NewTokenizer(strings.NewReader(text))
	for z.Next() != html.ErrorToken {
		raw := string(z.Raw())
		if err := p.token(z.Token(), raw); err != nil {
			return nil, err
		}
		p.line += strings.Count(raw, "\n")
	}
	if len(z.Raw()) > 0 {
		return nil, templateProblem(fmt.Sprintf("line %d has a tag that never ends; close it, or write < as &lt;", p.line))
	}
	if err := p.endRun(); err != nil {
		return nil, err
	} else if p.head >= 0 {
		return slices.Insert(p.parts, p.head, part{text: metaUTF8}), nil
	}
	return p.parts, nil
}

func (p *htmlParser) token(t html.Token, raw string) error {
	switch {
	case t.Type == html.TextToken && slices.Contains(rawText, p.within):
		if strings.Contains(raw, "{{") {
			return templateProblem(fmt.Sprintf("line %d has a field inside <%s>; fields may stand only in text and links", p.line, p.within))
		}
		p.parts = append(p.parts, part{text: raw})
		return nil
	case t.Type == html.TextToken:
		// A value must not be able to finish a tag that a bare < begins.
		p.run.WriteString(strings.ReplaceAll(raw, "<", "&lt;"))
		return nil
	case t.Type == html.CommentToken:
		// Word keeps the author's name in one. The line breaks stay, so that findings name the right line.
		p.run.WriteString(strings.Repeat("\n", strings.Count(raw, "\n")))
		return nil
	}
	parts, err := p.markup(t, raw)
	if err != nil {
		return err
	} else if slices.Contains(inline, t.Data) {
		p.tags = append(p.tags, tag{p.run.Len(), parts})
		return nil
	}
	if err := p.endRun(); err != nil {
		return err
	}
	p.parts, p.within, p.runLine = append(p.parts, parts...), "", p.line+strings.Count(raw, "\n")
	if t.Type == html.StartTagToken || t.Type == html.SelfClosingTagToken {
		p.within = t.Data
	}
	if p.head >= 0 && (t.Type == html.DoctypeToken || p.within == "html" || p.within == "head") {
		p.head = len(p.parts)
	}
	return nil
}

// endRun finds the fields in the run. Tags inside a field are kept, around its value.
func (p *htmlParser) endRun() error {
	text, escape := p.run.String(), inHTML
	if p.within == "title" {
		escape = inAttribute
	}
	fields, err := findFields(text, p.runLine)
	done := 0
	advance := func(to int, keepText bool) {
		for ; len(p.tags) > 0 && p.tags[0].at <= to; p.tags = p.tags[1:] {
			if keepText {
				p.parts = append(p.parts, part{text: text[done:p.tags[0].at]})
			}
			p.parts, done = append(p.parts, p.tags[0].parts...), p.tags[0].at
		}
		if keepText {
			p.parts = append(p.parts, part{text: text[done:to]})
		}
		done = to
	}
	for _, f := range fields {
		advance(f.start, true)
		advance(f.start+len("{{"), false)
		p.parts = append(p.parts, part{html.UnescapeString(f.name), escape})
		advance(f.end-1, false)
		done = f.end
	}
	advance(len(text), true)
	p.run.Reset()
	return err
}

// markup returns the parts of a tag or a doctype.
func (p *htmlParser) markup(t html.Token, raw string) ([]part, error) {
	has := func(match func(html.Attribute) bool) bool { return slices.ContainsFunc(t.Attr, match) }
	switch {
	case t.Data == "meta" && metaCharset.MatchString(raw):
		p.head = -1
		return []part{{text: metaUTF8}}, nil
	case t.Data == "link" && has(func(a html.Attribute) bool {
		return a.Key == "rel" && slices.Contains(wordLinks, strings.ToLower(a.Val))
	}):
		return nil, nil
	case t.Data == "br" && has(func(a html.Attribute) bool { return a.Key == "clear" }): // Word's page break
		t.Attr = slices.DeleteFunc(t.Attr, func(a html.Attribute) bool { return a.Key == "clear" })
	case !strings.Contains(raw, "{{") && !linkField.MatchString(raw):
		return []part{{text: raw}}, nil
	}
	if t.Type != html.StartTagToken && t.Type != html.SelfClosingTagToken || strings.Contains(t.Data, "{{") {
		return nil, p.misplaced()
	}
	// The tag is written anew, so that every value stands in quotes.
	parts := []part{{text: "<" + t.Data}}
	for _, a := range t.Attr {
		value, err := p.attribute(a)
		if err != nil {
			return nil, err
		}
		parts = append(append(append(parts, part{text: " " + a.Key + `="`}), value...), part{text: `"`})
	}
	return append(parts, part{text: ">"}), nil
}

func (p *htmlParser) attribute(a html.Attribute) ([]part, error) {
	escape := inAttribute
	if a.Key == "href" {
		escape, a.Val = inLink, linkField.ReplaceAllStringFunc(a.Val, unescapeLink)
	} else if !slices.Contains(textAttributes, a.Key) && strings.Contains(a.Key+a.Val, "{{") {
		return nil, p.misplaced()
	}
	parts, err := parseText(a.Val, p.line, escape)
	if len(parts) > 1 && parts[0].text == "" {
		parts[1].escape = inAttribute // a field at the start of a link is the whole address, so it is not URL-escaped
	}
	for i := range parts {
		if parts[i].escape == nil {
			parts[i].text = html.EscapeString(parts[i].text)
		}
	}
	return parts, err
}

func unescapeLink(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s
}

func (p *htmlParser) misplaced() error {
	return templateProblem(fmt.Sprintf("line %d has a field inside a tag; there, fields may stand only in href, %s", p.line, strings.Join(textAttributes, ", ")))
}
