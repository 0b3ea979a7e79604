package docx

import (
	"bytes"
	"encoding/xml"
	"io"
	"iter"
	"slices"
	"strings"
)

// usualPrefixes has the namespaces that this package looks into, in their transitional and their strict form.
var usualPrefixes = map[string]string{
	"http://schemas.openxmlformats.org/wordprocessingml/2006/main":           "w",
	"http://purl.oclc.org/ooxml/wordprocessingml/main":                       "w",
	"http://schemas.openxmlformats.org/officeDocument/2006/relationships":    "r",
	"http://purl.oclc.org/ooxml/officeDocument/relationships":                "r",
	"http://schemas.openxmlformats.org/drawingml/2006/main":                  "a",
	"http://purl.oclc.org/ooxml/drawingml/main":                              "a",
	"http://schemas.openxmlformats.org/drawingml/2006/wordprocessingDrawing": "wp",
	"http://purl.oclc.org/ooxml/drawingml/wordprocessingDrawing":             "wp",
	"http://schemas.openxmlformats.org/drawingml/2006/chart":                 "c",
	"http://purl.oclc.org/ooxml/drawingml/chart":                             "c",
	"http://schemas.openxmlformats.org/markup-compatibility/2006":            "mc",
	"http://schemas.microsoft.com/office/drawing/2010/main":                  "a14",
	"http://schemas.microsoft.com/office/drawing/2016/SVG/main":              "asvg",
	"urn:schemas-microsoft-com:vml":                                          "v",
	"urn:schemas-microsoft-com:office:office":                                "o",
}

// node is an XML element. In these formats, an element holds other elements or text, and never both.
type node struct {
	// tag is as the file has it. name has the usual prefix of its namespace, such as "w:p", or none.
	tag, name string
	attrs     []attr
	children  []*node
	text      string
	// cut marks a node for prune to remove.
	cut bool
}

type attr struct{ tag, name, value string }

// xmlParser builds a tree. It keeps the file's own prefixes, since some attributes' values name them.
type xmlParser struct {
	*xml.Decoder
	// spaces has the namespaces that each prefix stands for, the innermost last.
	spaces map[string][]string
}

func parseXML(content []byte) (root *node, err error) {
	p := xmlParser{xml.NewDecoder(bytes.NewReader(content)), map[string][]string{}}
	for {
		token, err := p.RawToken()
		if err == io.EOF && root != nil {
			return root, nil
		}
		_, isDoctype := token.(xml.Directive)
		start, isStart := token.(xml.StartElement)
		if err != nil || isDoctype || isStart && root != nil {
			return nil, errDamaged
		} else if isStart {
			if root, err = p.element(start, 1); err != nil {
				return nil, err
			}
		}
	}
}

func (p xmlParser) element(start xml.StartElement, depth int) (*node, error) {
	if depth > maxDepth {
		return nil, errDepth
	}
	for _, a := range start.Attr {
		if prefix, ok := declares(a.Name); ok {
			p.spaces[prefix] = append(p.spaces[prefix], a.Value)
			defer func() { p.spaces[prefix] = p.spaces[prefix][:len(p.spaces[prefix])-1] }()
		}
	}
	n := &node{attrs: make([]attr, len(start.Attr))}
	n.tag, n.name = p.names(start.Name)
	for i, a := range start.Attr {
		n.attrs[i] = attr{a.Name.Local, a.Name.Local, a.Value}
		if a.Name.Space != "" {
			n.attrs[i].tag, n.attrs[i].name = p.names(a.Name)
		}
	}
	var text []byte
	for {
		token, err := p.RawToken()
		if err != nil {
			return nil, errDamaged
		}
		switch t := token.(type) {
		case xml.CharData:
			text = append(text, t...)
		case xml.StartElement:
			child, err := p.element(t, depth+1)
			if err != nil {
				return nil, err
			}
			n.children = append(n.children, child)
		case xml.EndElement:
			if t.Name != start.Name {
				return nil, errDamaged
			} else if n.children == nil {
				n.text = string(text)
			}
			return n, nil
		}
	}
}

// declares returns the prefix that an attribute gives a namespace, if it does.
func declares(a xml.Name) (prefix string, ok bool) {
	if a.Space == "xmlns" {
		return a.Local, true
	}
	return "", a == xml.Name{Local: "xmlns"}
}

func (p xmlParser) names(n xml.Name) (tag, name string) {
	tag, usual := n.Local, ""
	if n.Space != "" {
		tag = n.Space + ":" + n.Local
	}
	if spaces := p.spaces[n.Space]; len(spaces) > 0 {
		usual = usualPrefixes[spaces[len(spaces)-1]]
	}
	switch usual {
	case "":
		return tag, n.Local
	case n.Space:
		return tag, tag
	}
	return tag, usual + ":" + n.Local
}

var xmlEscapes = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;", "\n", "&#10;", "\r", "&#13;", "\t", "&#9;")

// document returns the XML file that has n as its root. It gives up soon after the file is over room bytes.
func (n *node) document(room int) string {
	var b strings.Builder
	b.WriteString(xml.Header)
	n.write(&b, room)
	return b.String()
}

func (n *node) write(b *strings.Builder, room int) {
	if b.Len() > room {
		return
	}
	b.WriteString("<" + n.tag)
	for _, a := range n.attrs {
		b.WriteString(" " + a.tag + `="`)
		_, _ = xmlEscapes.WriteString(b, a.value) // a Builder cannot fail
		b.WriteByte('"')
	}
	b.WriteByte('>')
	_, _ = xmlEscapes.WriteString(b, n.text)
	for _, c := range n.children {
		c.write(b, room)
	}
	b.WriteString("</" + n.tag + ">")
}

// child returns the first element down a path of names, or nil. N may be nil.
func (n *node) child(path ...string) *node {
	if n == nil || len(path) == 0 {
		return n
	}
	for _, c := range n.children {
		if c.name == path[0] {
			return c.child(path[1:]...)
		}
	}
	return nil
}

// attr returns an attribute's value, or "". N may be nil.
func (n *node) attr(name string) string {
	if n != nil {
		for _, a := range n.attrs {
			if a.name == name {
				return a.value
			}
		}
	}
	return ""
}

// setAttr changes an attribute that n has.
func (n *node) setAttr(name, value string) {
	for i := range n.attrs {
		if n.attrs[i].name == name {
			n.attrs[i].value = value
		}
	}
}

func (n *node) removeAttrs(names ...string) {
	n.attrs = slices.DeleteFunc(n.attrs, func(a attr) bool { return slices.Contains(names, a.name) })
}

// rename gives n another name in its namespace.
func (n *node) rename(local string) { n.tag, n.name = prefix(n.tag)+local, prefix(n.name)+local }

// sibling returns a new element in n's namespace. Its attributes, in that namespace too, come as names and values.
func (n *node) sibling(local string, attrs ...string) *node {
	s := &node{tag: prefix(n.tag) + local, name: prefix(n.name) + local}
	for a := range slices.Chunk(attrs, 2) {
		s.attrs = append(s.attrs, attr{prefix(n.tag) + a[0], prefix(n.name) + a[0], a[1]})
	}
	return s
}

// prefix returns a name up to and with its colon.
func prefix(name string) string { return name[:strings.IndexByte(name, ':')+1] }

// setText gives n a text whose spaces all count.
func (n *node) setText(text string) {
	n.text, n.children, n.attrs = text, nil, []attr{{"xml:space", "space", "preserve"}}
}

// all yields n and all below it, in the order of the file.
func (n *node) all() iter.Seq[*node] {
	return func(yield func(*node) bool) { n.visit(yield) }
}

func (n *node) visit(yield func(*node) bool) bool {
	return yield(n) && !slices.ContainsFunc(n.children, func(c *node) bool { return !c.visit(yield) })
}

// prune removes the nodes below n that are cut.
func (n *node) prune() {
	for parent := range n.all() {
		parent.children = slices.DeleteFunc(parent.children, func(c *node) bool { return c.cut })
	}
}

// replace puts what a function returns in the place of each node below n, from the leaves up.
func (n *node) replace(with func(*node) []*node) {
	var children []*node
	for _, c := range n.children {
		c.replace(with)
		children = append(children, with(c)...)
	}
	n.children = children
}

// runContent appends what the runs below n hold, in order. It does not look into an element named skip, or
// into a run's text box, which is a text of its own.
func (n *node) runContent(content []*node, skip string) []*node {
	for _, c := range n.children {
		if n.name == "w:r" && c.name != "w:rPr" {
			content = append(content, c)
		} else if n.name != "w:r" && c.name != skip {
			content = c.runContent(content, skip)
		}
	}
	return content
}
