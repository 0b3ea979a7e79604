package merge

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/net/html"
)

const (
	// maxWords bounds the tags and attributes of a file before it is parsed, which takes memory for each.
	maxWords      = 1_000_000
	maxAttributes = 100
	// shownLines is how many lines a warning names.
	shownLines = 10
)

// note is something to tell about an HTML file. %s is the lines where it was found.
type note string

const (
	noteHidden      note = "hidden text, comments or deleted text on %s is left out of the letter"
	noteComment     note = "the comments on %s are left out of the letter"
	noteProperties  note = "the document's properties on %s, such as its author, are left out of the letter"
	noteMergeField  note = "a merge field of Word's on %s is not filled, so everyone gets the text that it shows now; write it as {{column}}"
	noteLibreOffice note = "the file is from LibreOffice (%s), which saves tracked deletions and hidden sections and fields as ordinary text; read a letter before you send"
)

var noteCodes = map[note]string{
	noteHidden: codeRemoved, noteComment: codeRemoved, noteProperties: codeRemoved, noteMergeField: codeUnfilled, noteLibreOffice: codeUnmarked,
}

var (
	// wordLinks point to the side files that Word saves for its own use.
	wordLinks = namesOf("file-list edit-time-data themedata colorschememapping datastoreitem ole-object-data preview")
	// editorProperties say nothing about people or the case, so they are removed with no warning.
	editorProperties = namesOf("generator originator progid created changed")
	// wordCondition is the start of a comment that holds Word's own markup.
	wordCondition = regexp.MustCompile(`^<!(--)?\[(if|endif)|^<\?xml`)
	// notShown are the elements that no style hides, since they show nothing or hold the rest.
	notShown = namesOf("html head body meta link style title")
)

// cleaner leaves out of HTML what its author does not see, and mends what is only presentation. All else keeps
// its bytes and, so that findings name the right place, its line.
type cleaner struct {
	styles
	out  strings.Builder
	open openElements
	line int
	// owed are the line breaks that were left out. They are written at the next one, where they change nothing.
	owed       int
	hasDoctype bool
	// shows is set once the letter has text or an image.
	shows bool
	notes map[note][]int
}

// cleanHTML returns HTML as it may go out, and warnings about it. The error is a [Problem].
func cleanHTML(text string) (string, []Problem, error) {
	if countWords(text) > maxWords {
		return "", nil, templateProblem(fmt.Sprintf("there are over %d words and tags; use a PDF", maxWords))
	}
	c := &cleaner{styles: styles{work: maxMatching}, open: openElements{{name: "html"}, {name: "body"}}, notes: map[note][]int{}}
	c.out.Grow(len(text))
	// A style sheet also applies to what comes before it, so they are all read first.
	var before html.Token
	err := c.eachToken(text, func(t html.Token, raw string) (err error) {
		if t.Type == html.TextToken && before.Data == "style" && (before.Type == html.StartTagToken || before.Type == html.SelfClosingTagToken) {
			media, _ := element{attributes: before.Attr}.attribute("media")
			err = c.read(raw, media)
		}
		before = t
		return err
	})
	if err == nil {
		err = c.eachToken(text, c.token)
	}
	if err == nil {
		err = c.endFrom(rootElements)
	}
	if err == nil && (!c.shows && c.notes[noteHidden] != nil || c.look(c.open[:1]).hidden != no || c.look(c.open).hidden != no) {
		err = templateProblem("all the text is hidden, so the letter would be empty")
	}
	return c.out.String(), c.warnings(), err
}

// countWords counts the places where a tag or an attribute could begin, and the characters that grow when they are escaped.
func countWords(text string) (n int) {
	for i := 1; i < len(text); i++ {
		switch text[i-1] {
		case ' ', '\t', '\n', '\f', '/', '"', '\'', '<', '>', '&':
			if text[i] > ' ' {
				n++
			}
		}
	}
	return n
}

// eachToken gives only a tag's token its Data.
func (c *cleaner) eachToken(text string, visit func(t html.Token, raw string) error) error {
	c.line = 1
	for z := html.NewTokenizer(strings.NewReader(text)); ; {
		t := html.Token{Type: z.Next()}
		raw := text[:len(z.Raw())]
		if t.Type == html.ErrorToken && raw != "" {
			return c.problem(c.line, "a tag that never ends; close it, or write < as &lt;")
		} else if t.Type == html.ErrorToken {
			return nil
		}
		name, more := z.TagName()
		for t.Data = string(name); more; {
			if len(t.Attr) == maxAttributes {
				return c.problem(c.line, fmt.Sprintf("a tag with over %d attributes; close it, or write < as &lt;", maxAttributes))
			}
			var key, value []byte
			key, value, more = z.TagAttr()
			t.Attr = append(t.Attr, html.Attribute{Key: string(key), Val: string(value)})
		}
		if err := visit(t, raw); err != nil {
			return err
		}
		text = text[len(raw):]
		c.line += strings.Count(raw, "\n")
	}
}

func (c *cleaner) problem(line int, what string) error {
	return templateProblem(fmt.Sprintf("line %d has %s", line, what))
}

func (c *cleaner) token(t html.Token, raw string) error {
	if t.Type != html.TextToken && strings.Contains(raw, "MERGEFIELD") && !c.inside().hidden {
		c.note(noteMergeField, c.line)
	}
	switch t.Type {
	case html.StartTagToken, html.SelfClosingTagToken:
		return c.start(t, raw)
	case html.EndTagToken:
		return c.end(t.Data, raw)
	case html.TextToken:
		c.text(raw)
	case html.DoctypeToken:
		c.hasDoctype = true
		c.write(raw, raw)
	default:
		if !wordCondition.MatchString(raw) {
			c.note(noteComment, c.line)
		}
		c.write("", raw)
	}
	return nil
}

func (c *cleaner) inside() *element { return &c.open[len(c.open)-1] }

// write writes text in place of raw.
func (c *cleaner) write(text, raw string) {
	c.owed += strings.Count(raw, "\n") - strings.Count(text, "\n")
	c.out.WriteString(text)
}

func (c *cleaner) text(raw string) {
	in := c.inside()
	blank := strings.TrimSpace(html.UnescapeString(raw)) == ""
	switch {
	case in.hidden:
		if !blank {
			c.noteHidden()
		}
		c.write("", raw)
	case in.name == "style":
		c.write(withoutNotes(raw), raw)
	case in.name == "script":
		// Word adds one to show its comments. Any other is left for the whitelist to refuse.
		if !strings.Contains(raw, "function msoCommentShow(") {
			c.write("<script>"+raw+"</script>", raw)
			return
		}
		c.write("", raw)
	default:
		c.shows = c.shows || !blank && in.name != "title"
		// No value, and nothing that is left out, must be able to finish a tag that a bare < begins.
		text := strings.ReplaceAll(raw, "<", "&lt;")
		if c.owed > 0 && !c.open.has("pre") {
			text = strings.Replace(text, "\n", strings.Repeat("\n", 1+c.owed*min(1, strings.Count(text, "\n"))), 1)
		}
		c.write(text, raw)
	}
}

func (c *cleaner) start(t html.Token, raw string) error {
	if err := c.endFrom(c.open.beforeStart(t.Data, c.hasDoctype)); err != nil {
		return err
	}
	if t.Data == "tr" && c.inside().name == "table" {
		c.open = append(c.open, element{name: "tbody", line: c.line})
		if err := c.judge(); err != nil {
			return err
		}
	}
	parent := c.inside().name
	c.open = append(c.open, element{name: t.Data, attributes: t.Attr, line: c.line})
	if len(c.open) > rootElements+maxNesting {
		return c.problem(c.line, fmt.Sprintf("elements nested over %d deep; close them", maxNesting))
	} else if err := c.judge(); err != nil {
		return err
	}
	e, tag := c.inside(), ""
	if e.name == "img" && e.hidden {
		c.noteHidden()
	}
	switch {
	case e.written != "":
		tag = "<" + e.written + ">"
	case !e.hidden && !c.isEditors(*e):
		c.shows = c.shows || e.name == "img"
		e.written, t.Attr = mend(*e, parent)
		t.Data = e.written
		if t.Data == e.name && slices.Equal(t.Attr, e.attributes) {
			tag = raw
		} else if t.Data != "" {
			tag = t.String()
		}
	}
	// A browser ignores the slash in <span/>, but Word does not in its own elements.
	ended := t.Type == html.SelfClosingTagToken && officeElement.MatchString(e.name)
	if ended && e.written != e.name {
		tag = ""
	}
	c.write(tag, raw)
	root := slices.Index([]string{"html", "body"}, e.name)
	if root >= 0 {
		c.open[root].attributes = e.attributes
	}
	if void[e.name] || ended || root >= 0 || e.name == "head" {
		c.open = c.open[:len(c.open)-1]
	}
	return nil
}

// judge decides whether the element that has just begun is hidden.
func (c *cleaner) judge() error {
	e, parent := c.inside(), c.open[len(c.open)-2]
	e.hidden = parent.hidden
	if notShown[e.name] {
		return nil
	}
	l := c.look(c.open)
	switch {
	case c.work <= 0:
		return errManyRules
	case e.hidden && l.visible, !e.hidden && l.hidden == perhaps:
		return c.problem(c.line, "something that the styles may or may not hide; delete it, or the style that hides it")
	case !e.hidden && l.hidden == yes && (e.name == "col" || e.name == "colgroup"):
		return c.problem(c.line, "a hidden column of a table; delete its cells")
	case !e.hidden && l.hidden == yes:
		e.hides, e.hidden = true, true
		if l.keepsPlace && (e.name == "td" || e.name == "th") {
			e.written = e.name // an empty cell keeps the others under their headings
		}
	}
	return nil
}

// isEditors reports whether an element is there for the editor's sake, and not the reader's.
func (c *cleaner) isEditors(e element) bool {
	value := func(key string) string {
		v, _ := e.attribute(key)
		return strings.ToLower(strings.TrimSpace(v))
	}
	if e.name != "meta" {
		// A script's tags are written with its text.
		return e.name == "link" && (wordLinks[value("rel")] || strings.HasPrefix(value("rel"), "schema.")) || e.name == "script" && value("src") == ""
	}
	name, header := value("name"), value("http-equiv")
	if name == "generator" && strings.Contains(value("content"), "libreoffice") || strings.HasSuffix(value("content"), "/odf2xhtml") {
		c.note(noteLibreOffice, c.line)
	}
	if name == "viewport" || value("charset") != "" || header == "content-type" || header == "content-security-policy" || header == "refresh" {
		return false
	} else if header == "" && !editorProperties[name] && value("content") != "" {
		c.note(noteProperties, c.line)
	}
	return true
}

func (c *cleaner) end(name, raw string) error {
	written := name
	if i := c.open.endedByTag(name); i < len(c.open) {
		e := c.open[i]
		if err := c.endFrom(i + 1); err != nil {
			return err
		}
		written, c.open = e.written, c.open[:i]
	} else if c.inside().hidden && name != "body" && name != "html" {
		written = ""
	} else if s, ok := standIns[name]; ok {
		written = s.name
	}
	switch {
	case written == "":
		c.write("", raw)
	case strings.EqualFold(raw, "</"+written+">"):
		c.write(raw, raw)
	default:
		c.write("</"+written+">", raw)
	}
	return nil
}

// endFrom ends the elements from a place in the path on, though their end tags have not come.
func (c *cleaner) endFrom(i int) error {
	for _, e := range c.open[i:] {
		if e.hides && !optionalEnd[e.name] {
			return c.problem(e.line, "a hidden element that is not closed where it should be, so it is unclear how much is hidden; close or delete it")
		}
	}
	c.open = c.open[:i]
	return nil
}

func (c *cleaner) noteHidden() {
	c.note(noteHidden, c.open[slices.IndexFunc(c.open, func(e element) bool { return e.hides })].line)
}

func (c *cleaner) note(n note, line int) {
	if lines := c.notes[n]; len(lines) <= shownLines && !slices.Contains(lines, line) {
		c.notes[n] = append(lines, line)
	}
}

func (c *cleaner) warnings() (all []Problem) {
	for _, n := range []note{noteHidden, noteComment, noteProperties, noteMergeField, noteLibreOffice} {
		var lines []string
		for _, line := range c.notes[n] {
			lines = append(lines, strconv.Itoa(line))
		}
		where := "lines "
		switch {
		case len(lines) == 0:
			continue
		case len(lines) == 1:
			where = "line "
		case len(lines) > shownLines:
			lines[shownLines] = "and more"
		}
		all = append(all, warning(0, "", noteCodes[n], fmt.Sprintf(string(n), where+strings.Join(lines, ", "))))
	}
	return all
}
