package memo

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
)

const schemaInstance = "http://www.w3.org/2001/XMLSchema-instance"

// parser fills a Message from tokens, and notes each departure from the schema
// without stopping for it.
type parser struct {
	tokenizer
	visit    func(*File, io.Reader) error
	copyTo   *writer // if set, gets a copy of everything that the schema knows
	shorten  bool    // keep only the start of a value that is refused
	version  Version // of the schema in use
	findings Findings
	places   []place
	at       int // index in places of the element being read
}

// place is where an element stood: its parent's index in parser.places, its number among
// siblings of the same name, and its line. A path is built from these only when a finding needs one.
type place struct {
	element         *element
	parent, n, line int
}

func (p *parser) parse(r io.Reader) (*Message, error) {
	err := p.start(r)
	defer p.src.close()
	if err != nil {
		return nil, err
	}
	var m *Message
	for {
		token, err := p.next()
		switch {
		case err == io.EOF && m == nil:
			return nil, p.malformed("there is no XML element; a MeMo starts with <memo:Message>")
		case err == io.EOF:
			return m, nil
		case err != nil:
			return nil, err
		}
		if token.kind == startTag && m == nil {
			if m, err = p.message(token); err != nil {
				return nil, err
			}
		} else if token.kind != characters || !isSpace(token.text) {
			return nil, p.malformed("something stands outside the Message element; a MeMo is one XML element and nothing else")
		}
	}
}

func (p *parser) message(tag *token) (*Message, error) {
	if tag.name.Local != root.name {
		return nil, Finding{Code: "memo.root.invalid", Line: p.src.line,
			Message: fmt.Sprintf("the root element is %s; a MeMo starts with Message", safeName(tag.name.Local))}
	}
	if tag.name.Space != root.space.uri {
		return nil, Finding{Code: "memo.namespace.not.found", Line: p.src.line,
			Message: fmt.Sprintf("Message is not in MeMo's namespace; write <memo:Message xmlns:memo=%q>", root.space.uri)}
	}
	p.places = append(make([]place, 0, 32), place{element: root, line: p.src.line})

	m := new(Message)
	take := func(name string) (string, bool) {
		i := slices.IndexFunc(tag.attributes, func(a xml.Attr) bool { return a.Name == xml.Name{Local: name} })
		if i < 0 {
			return "", false
		}
		value := tag.attributes[i].Value
		tag.attributes = slices.Delete(tag.attributes, i, i+1)
		return value, true
	}
	version, _ := take("memoVersion")
	m.Version, p.version = Version(version), Version(version)
	if !slices.Contains(versions, m.Version) {
		p.version = Version12
		p.note("memo.version.not.allowed", "", fmt.Sprintf("memoVersion is %q; write 1.1 or 1.2", safeName(version)))
	}
	if m.Version == Version11 {
		var ok bool
		m.SchematronVersion, ok = take("memoSchVersion")
		if !ok {
			p.invalid(`MeMo 1.1 needs the attribute memoSchVersion; add memoSchVersion="1.1.0"`)
		} else if problem := simpleTypes["text"].check(m.SchematronVersion); problem != "" {
			p.invalid("memoSchVersion " + problem)
		}
	}
	p.attributes(tag.attributes)

	p.copyTo.startMessage(m, namespaces)
	err := p.children(root, reflect.ValueOf(m).Elem())
	p.copyTo.endMessage()
	return m, err
}

func (p *parser) attributes(attrs []xml.Attr) {
	for _, a := range attrs {
		switch ours := a.Name.Space == schemaInstance; {
		case ours && (a.Name.Local == "schemaLocation" || a.Name.Local == "noNamespaceSchemaLocation"):
		case ours && a.Name.Local == "type":
			p.findings.add(Finding{Code: "memo.invalid", Field: p.path(p.at), Line: p.src.line, Warning: true,
				Message: "xsi:type is not checked here and may be refused; remove it"})
		default:
			p.invalid(fmt.Sprintf("the attribute %s is not allowed here in MeMo %s; remove it", safeName(a.Name.Local), p.version))
		}
	}
}

// children reads the content of e into the struct v, up to and including the end tag.
func (p *parser) children(e *element, v reflect.Value) error {
	var room [20]int
	counts := append(room[:0], make([]int, len(e.children))...)
	furthest := 0
	for {
		token, err := p.next()
		if err != nil {
			return err
		}
		switch token.kind {
		case characters:
			if !isSpace(token.text) {
				p.invalid("text stands between the elements; remove it")
			}
		case endTag:
			p.missing(e, counts)
			return nil
		case startTag:
			if i := p.checkChild(e, token.name, counts, furthest); i < 0 {
				err = p.skip()
			} else {
				furthest = max(furthest, i)
				err = p.element(e.children[i], counts[i], token.attributes, v)
			}
			if err != nil {
				return err
			}
		}
	}
}

// checkChild checks that a child may stand here, and counts it. It returns the child's
// index in e, or -1 if Message has no field to hold it.
func (p *parser) checkChild(e *element, name xml.Name, counts []int, furthest int) int {
	refuse := func(message string) { p.note("memo.invalid", safeName(name.Local), message) }
	i := e.child(name.Local)
	if i < 0 {
		refuse(fmt.Sprintf("%s has no such element; check the spelling and the case, or remove it", e.name))
		return -1
	}
	c := e.children[i]
	counts[i]++
	switch {
	case name.Space != c.space.uri:
		refuse(fmt.Sprintf("is in the wrong namespace; put it in %s", c.space.uri))
	case !slices.Contains(c.allowed, p.version):
		refuse(fmt.Sprintf("%s has no such element in MeMo %s; remove it", e.name, p.version))
	case counts[i] > c.max:
		refuse(fmt.Sprintf("%s takes at most %d of these; remove the rest", e.name, c.max))
	case c.or != "" && counts[e.child(c.or)] > 0:
		refuse(fmt.Sprintf("cannot stand beside %s; give each its own %s", c.or, e.name))
	case i < furthest:
		refuse(fmt.Sprintf("is out of order; move it before %s", e.children[furthest].name))
	}
	if c.max == 1 && counts[i] > 1 {
		return -1
	}
	return i
}

const isMissing = "is missing; add it to "

// missingCode returns Digital Post's error code for a missing element. Two have a code of their own.
func missingCode(parent *element, field string) string {
	switch {
	case parent.name == "ReplyData":
		return "reply.data.message.uuid.not.found" // its one required child
	case field == atRecipient+"ContactPoint/contactPointID":
		return "recipient.contact.point.id.required"
	}
	return "memo.invalid"
}

func (p *parser) missing(e *element, counts []int) {
	for i, c := range e.children {
		if counts[i] > 0 || !slices.Contains(c.required, p.version) {
			continue
		}
		field := join(p.path(p.at), c.name)
		p.findings.add(Finding{Code: missingCode(e, field), Field: field, Line: p.places[p.at].line, Message: isMissing + e.name})
	}
}

// element reads the nth e into its field of the struct parent.
func (p *parser) element(e *element, n int, attrs []xml.Attr, parent reflect.Value) error {
	outer := p.at
	p.at = len(p.places)
	p.places = append(p.places, place{e, outer, n, p.src.line})
	p.attributes(attrs)

	v := parent.Field(e.field)
	switch v.Kind() {
	case reflect.Slice:
		v.Grow(1)
		v.SetLen(v.Len() + 1)
		v = v.Index(v.Len() - 1)
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		v = v.Elem()
	}

	var err error
	p.copyTo.startTag(e)
	switch e.simple {
	case nil:
		err = p.children(e, v)
	case base64Type:
		err = p.content(parent.Addr().Interface().(*File))
	default:
		err = p.value(e.simple, v)
	}
	p.copyTo.endTag(e)
	p.at = outer
	return err
}

func (p *parser) value(t *simpleType, v reflect.Value) error {
	text, err := p.text()
	if err != nil {
		return err
	}
	if v.Kind() == reflect.Bool && text == "" {
		text = "false" // the schema's default
	}
	if t.trim {
		text = strings.Trim(text, xmlSpace)
	}
	if problem := t.check(text); problem != "" {
		p.note(cmp.Or(t.code, "memo.invalid"), "", problem)
		if p.shorten && len(text) > maxKept {
			text = fmt.Sprintf("%.*s", maxKept, text)
		}
	}
	if v.Kind() == reflect.Bool {
		v.SetBool(text == "true" || text == "1")
	} else {
		v.SetString(text)
	}
	p.copyTo.text(text)
	return nil
}

func (p *parser) text() (string, error) {
	var text strings.Builder
	for {
		token, err := p.next()
		if err != nil {
			return "", err
		}
		switch token.kind {
		case characters:
			text.Write(token.text)
		case endTag:
			return text.String(), nil
		case startTag:
			p.invalid("holds an element, and may hold only text; write < as &lt;")
			if err := p.skip(); err != nil {
				return "", err
			}
		}
	}
}

func (p *parser) content(f *File) error {
	c := openContent(&p.tokenizer)
	defer c.close()
	if p.visit != nil {
		if err := p.visit(f, c); err != nil {
			return err
		}
	}
	if err := c.drain(); err != nil {
		return err
	}
	f.Size = c.size
	if c.broken || c.badPadding {
		p.findings.add(Finding{Code: "memo.invalid", Field: p.path(p.at), Line: p.places[p.at].line,
			Message: "is not valid base64; encode the file's bytes with the standard alphabet (+ and /) and padding"})
	}
	_, err := p.next() // the end tag
	return err
}

func (p *parser) invalid(message string) { p.note("memo.invalid", "", message) }

// note adds an error about the element being read, or about a child of it.
func (p *parser) note(code, child, message string) {
	p.findings.add(Finding{Code: code, Field: join(p.path(p.at), child), Line: p.src.line, Message: message})
}

func (p *parser) path(i int) string {
	if i == 0 {
		return ""
	}
	at := p.places[i]
	return join(p.path(at.parent), at.element.step(at.n))
}

// lineOf returns the line of the element at path, or of its nearest ancestor.
func (p *parser) lineOf(path string) int {
	at := 0
	for step := range strings.SplitSeq(path, "/") {
		i := slices.IndexFunc(p.places[at+1:], func(q place) bool { return q.parent == at && q.element.step(q.n) == step })
		if i < 0 {
			break
		}
		at += i + 1
	}
	return p.places[at].line
}

func join(path, step string) string {
	if path == "" || step == "" {
		return path + step
	}
	return path + "/" + step
}
