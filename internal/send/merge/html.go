package merge

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

var (
	// inline are the elements that Word puts in the middle of a field, for spelling and formatting.
	inline = []string{"span", "b", "i", "u", "s", "em", "strong", "font", "small", "big", "sub", "sup", "o:p"}
	// rawText are the elements in which escaping does not make a value text.
	rawText = []string{"style", "script", "xmp", "iframe", "noembed", "noframes", "noscript", "plaintext"}
	// textAttributes may hold fields, as may href.
	textAttributes = []string{"alt", "title", "aria-label", "aria-description", "summary"}
	// linkField is a field in a link, as Word saves it.
	linkField = regexp.MustCompile(`(?i)%7b%7b.*?%7d%7d`)
)

// htmlParser cuts cleaned HTML into parts. It keeps the markup as it is.
type htmlParser struct {
	parts []part
	line  int
	// run is the text since the last element that is not inline, and tags are the inline tags within it.
	run     strings.Builder
	runLine int
	tags    []tag
	// within is the element that has just begun.
	within string
}

// tag is the markup that stands at an offset in a run.
type tag struct {
	at    int
	parts []part
}

// parseHTML returns the parts of a template, and warnings about what was left out of it.
func parseHTML(text string) ([]part, []Problem, error) {
	if strings.Count(text, "<") > maxTemplateTags {
		return nil, nil, templateProblem(fmt.Sprintf("there are over %d tags; shorten the letter", maxTemplateTags))
	}
	text, warnings, err := cleanHTML(text)
	if err != nil {
		return nil, nil, err
	}
	p := &htmlParser{line: 1, runLine: 1}
	for z := html.NewTokenizer(strings.NewReader(declareUTF8(text))); z.Next() != html.ErrorToken; {
		raw := string(z.Raw())
		if err := p.token(z.Token(), raw); err != nil {
			return nil, nil, err
		}
		p.line += strings.Count(raw, "\n")
	}
	err = p.endRun()
	return p.parts, warnings, err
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
		p.run.WriteString(raw)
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
	if !strings.Contains(raw, "{{") && !linkField.MatchString(raw) {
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
