package memo

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// tokenizer yields start tags, end tags and text, with namespaces resolved. It
// adds the checks of well-formedness that encoding/xml leaves out, and the limits.
type tokenizer struct {
	src      source
	token    token
	decoder  *xml.Decoder // made when the fast path first fails
	open     []openTag
	bindings []binding
	elements int
	started  bool // a token other than white space has been read
	// decoderAhead is set while the decoder holds the < that ended a text, or the end of a <tag/>.
	decoderAhead bool
	// canonical stays true while the document has the form that Write gives.
	canonical bool
}

// A token is valid until the next is read. Only the fields of its kind are set.
type token struct {
	kind       tokenKind
	name       xml.Name // of a tag, or the target of an instruction
	attributes []xml.Attr
	text       []byte
}

type tokenKind int

const (
	startTag tokenKind = iota
	endTag
	characters
	instruction
	directive
	comment
)

// set copies a token of encoding/xml.
func (t *token) set(from xml.Token) {
	switch from := from.(type) {
	case xml.StartElement:
		*t = token{kind: startTag, name: from.Name, attributes: from.Attr}
	case xml.EndElement:
		*t = token{kind: endTag, name: from.Name}
	case xml.CharData:
		*t = token{kind: characters, text: from}
	case xml.ProcInst:
		*t = token{kind: instruction, name: xml.Name{Local: from.Target}}
	case xml.Directive:
		*t = token{kind: directive}
	default:
		*t = token{kind: comment}
	}
}

type openTag struct {
	name     xml.Name // as written: Space is the prefix
	bindings int      // how many namespace bindings were in force outside it
	line     int
}

type binding struct{ prefix, uri string }

func (t *tokenizer) start(r io.Reader) error {
	err := t.src.open(r)
	t.canonical = t.src.plainUTF8
	t.open = make([]openTag, 0, 8)
	return err
}

// next returns a start tag, an end tag or characters, or io.EOF when the input ends with no element open.
func (t *tokenizer) next() (*token, error) {
	for {
		if token, err := t.readToken(); token != nil || err != nil {
			return token, err
		}
	}
}

// readToken reads a single token, and returns nil for a comment or an instruction.
func (t *tokenizer) readToken() (*token, error) {
	if err := t.raw(); err != nil {
		return nil, err
	}
	token, first := &t.token, !t.started
	t.started = true
	switch token.kind {
	case startTag:
		if err := t.push(token); err != nil {
			return nil, err
		}
		return token, nil
	case endTag:
		return token, t.pop(token.name)
	case characters:
		if first && isSpace(token.text) {
			// Templates often leave a blank line above the declaration.
			t.started, t.canonical = false, false
		}
		return token, nil
	case directive:
		return nil, t.malformed("a DOCTYPE or other <! declaration is not allowed; remove it")
	case instruction:
		if target := token.name.Local; strings.EqualFold(target, "xml") && (!first || target != "xml") {
			return nil, t.malformed("an XML declaration may only stand first; put each MeMo in its own file")
		}
	}
	return nil, nil
}

// raw reads t.token as it is written.
func (t *tokenizer) raw() error {
	begun := t.decoderAhead && bytes.HasSuffix(t.src.token, []byte("<"))
	t.src.token = t.src.token[:0]
	if !t.decoderAhead && t.src.plain(&t.token) {
		return nil
	}
	if t.decoder == nil {
		t.decoder = xml.NewDecoder(&t.src)
		t.decoder.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // t.src has already converted it to UTF-8
	}
	t.src.watchTag(begun)
	token, err := t.decoder.RawToken()
	if err != nil {
		return t.explain(err)
	}
	if problem := syntaxProblem(token, t.src.token); problem != "" {
		return t.malformed(problem)
	}
	t.token.set(token)
	t.decoderAhead = t.token.kind == characters || t.src.selfClosed()
	return nil
}

// push opens an element. It resolves the tag's prefixes, and takes out the attributes that declare them.
func (t *tokenizer) push(tag *token) error {
	if len(t.open) == maxDepth {
		return t.malformed(fmt.Sprintf("elements are nested more than %d deep, and a MeMo needs 7", maxDepth))
	}
	t.elements++
	if t.elements > maxElements {
		return t.malformed(fmt.Sprintf("there are more than %d elements; put large data in a file", maxElements))
	}
	t.open = append(t.open, openTag{tag.name, len(t.bindings), t.src.line})
	var attrs []xml.Attr
	for i, a := range tag.attributes {
		switch {
		case slices.ContainsFunc(tag.attributes[:i], func(b xml.Attr) bool { return a.Name == b.Name }):
			return t.malformed(fmt.Sprintf("the attribute %s is given twice; remove one", safeName(a.Name.Local)))
		case a.Name.Space == "xmlns":
			t.bindings = append(t.bindings, binding{a.Name.Local, a.Value})
		case a.Name == xml.Name{Local: "xmlns"}:
			t.bindings = append(t.bindings, binding{"", a.Value})
		default:
			attrs = append(attrs, a)
		}
	}
	for i, a := range attrs {
		if a.Name.Space != "" {
			attrs[i].Name.Space = t.resolve(a.Name.Space)
		}
	}
	uri := t.resolve(tag.name.Space)
	if uri == root.space.uri && tag.name.Space != root.space.prefix {
		t.canonical = false
	}
	tag.name.Space, tag.attributes = uri, attrs
	return nil
}

func (t *tokenizer) pop(name xml.Name) error {
	if len(t.open) == 0 {
		return t.malformed(fmt.Sprintf("</%s> has no start tag; remove it", safeName(name.Local)))
	}
	top := t.open[len(t.open)-1]
	if top.name != name {
		return t.malformed(fmt.Sprintf("</%s> does not match the start tag on line %d; make the tags match, and write a plain < as &lt;",
			safeName(name.Local), top.line))
	}
	t.open, t.bindings = t.open[:len(t.open)-1], t.bindings[:top.bindings]
	return nil
}

// resolve returns a prefix's namespace. An undeclared prefix stands for itself,
// which matches nothing in the schema.
func (t *tokenizer) resolve(prefix string) string {
	for _, b := range slices.Backward(t.bindings) {
		if b.prefix == prefix {
			return b.uri
		}
	}
	return prefix
}

// skip reads past the end of the element whose start tag was just read.
func (t *tokenizer) skip() error {
	for depth := len(t.open); len(t.open) >= depth; {
		if _, err := t.next(); err != nil {
			return err
		}
	}
	return nil
}

// explain turns a failure to read into the input's own error or a Finding.
func (t *tokenizer) explain(err error) error {
	if t.src.raw.err != nil {
		return t.src.raw.err
	}
	if _, ok := errors.AsType[Finding](err); ok || err == io.EOF && len(t.open) == 0 {
		return err
	}
	reason := err.Error()
	if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
		reason = syntax.Msg
	}
	switch {
	case err == io.EOF, strings.HasPrefix(reason, "unexpected EOF"):
		return t.malformed("the document ends too early; it has been cut short")
	case reason == "invalid UTF-8":
		return t.malformed(notUTF8)
	case strings.HasPrefix(reason, "invalid XML name"): // the reason would quote the text
		return t.malformed("a < starts no tag that XML allows; write a plain < as &lt;")
	case strings.HasPrefix(reason, "invalid character entity"):
		return t.malformed("an & starts no entity that XML knows; write a plain & as &amp; and other characters as themselves")
	}
	return t.malformed("the XML is not well formed: " + safeName(reason) + "; correct it")
}

func (t *tokenizer) malformed(message string) error {
	return Finding{Code: "memo.invalid", Line: t.src.line, Message: message}
}

func isSpace(text []byte) bool { return len(bytes.TrimLeft(text, xmlSpace)) == 0 }
