//go:build interop

package memo

import (
	"encoding/xml"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// node is an element as it is written, for mutation without the help of our model.
type node struct {
	prefix, name string
	attributes   string
	text         string // as markup
	children     []*node
	parent       *node
}

func tree(t *testing.T, doc string) *node {
	at := new(node)
	for decoder := xml.NewDecoder(strings.NewReader(doc)); at.parent != nil || at.children == nil; {
		token, err := decoder.RawToken()
		if err != nil {
			t.Fatal(err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			n := &node{prefix: token.Name.Space, name: token.Name.Local, parent: at}
			for _, a := range token.Attr {
				n.attributes += fmt.Sprintf(" %s=%q", strings.TrimPrefix(a.Name.Space+":"+a.Name.Local, ":"), a.Value)
			}
			at.children, at = append(at.children, n), n
		case xml.CharData:
			at.text += strings.ReplaceAll(strings.TrimSpace(string(token)), "&", "&amp;")
		case xml.EndElement:
			at = at.parent
		}
	}
	return at.children[0]
}

// clone copies n into parent, and appends all the new elements to all.
func (n *node) clone(parent *node, all []*node) []*node {
	c := &node{prefix: n.prefix, name: n.name, attributes: n.attributes, text: n.text, parent: parent}
	parent.children, all = append(parent.children, c), append(all, c)
	for _, child := range n.children {
		all = child.clone(c, all)
	}
	return all
}

func (n *node) render(b *strings.Builder) {
	name := strings.TrimPrefix(n.prefix+":"+n.name, ":")
	b.WriteString("<" + name + n.attributes + ">" + n.text)
	for _, c := range n.children {
		c.render(b)
	}
	b.WriteString("</" + name + ">\n")
}

func (n *node) index() int { return slices.Index(n.parent.children, n) }

func (n *node) insert(at int, more ...*node) { n.children = slices.Insert(n.children, at, more...) }

func (n *node) remove() { n.parent.children = slices.Delete(n.parent.children, n.index(), n.index()+1) }

// nearMisses holds values on both sides of each simple type's border, by the end of the element's name.
var nearMisses = []struct {
	suffix string
	values []string
}{
	{"UUID", []string{"5F0C2A9E-7B1D-4C3A-BE55-0D6B8A41C7F2", "5f0c2a9e-7b1d-1c3a-9e55-0d6b8a41c7f2", "5f0c2a9e-7b1d-4c3a-ce55-0d6b8a41c7f2",
		"5f0c2a9e7b1d4c3a9e550d6b8a41c7f2", " 5f0c2a9e-7b1d-4c3a-9e55-0d6b8a41c7f2", "5f0c2a9e-7b1d-4c3a-9e55-0d6b8a41c7fg", ""}},
	{"DateTime", []string{"2026-03-01T08:00:00", "2026-03-01T08:00:00+01:00", "2026-03-01T08:00:00.123456789012Z", "2026-03-01T08:00:00.Z",
		"2026-03-01T24:00:00Z", "2026-03-01T24:00:01Z", "2026-03-01T23:59:60Z", "2026-02-29T08:00:00Z", "2028-02-29T08:00:00Z",
		"2100-02-29T08:00:00Z", "0000-03-01T08:00:00Z", "12026-03-01T08:00:00Z", "02026-03-01T08:00:00Z", "-2026-03-01T08:00:00Z",
		"2026-03-01 08:00:00Z", "2026-03-01T08:00Z", "2026-03-01t08:00:00z", "2026-03-01Z", " 2026-03-01T08:00:00Z\n", ""}},
	{"Date", []string{"2026-03-01Z", "2026-03-01+14:00", "2026-03-01+14:01", "2026-03-01-13:59", "2026-03-01+1:00", "2026-3-1", "2026-13-01",
		"2026-04-31", "2026-00-10", "2000-02-29", "01-03-2026", "2026-03-01T00:00:00Z", " 2026-03-01 ", ""}},
	{"reply", booleans}, {"mandatory", booleans}, {"legalNotification", booleans},
	{"messageType", []string{"NEMSMS", "DIGITALPOST", "digitalpost", " NEMSMS", "SMS", ""}},
	{"language", []string{"en", "DA", "d", "dan", "da-DK", "d1", "æø", " da ", ""}},
	{"UnitNumber", numbers}, {"LocationNumber", numbers},
	{"url", []string{"", "sag", "http://a.example/å b", "https://a.example/%zz", "https://a.example/%4", "https://a.example/%41", "https://a.example/#a#b",
		"https://a.example/?a[]=1", "https://a.example/[a]", "https://[::1]/", "https://a.example:x/", "https://a.example:8443", ":a", "1a:b",
		"https://u:p@a.example/", "https://a@b@c/", "mailto:a@a.example", "https://a.example/{a}|^", " https://a.example "}},
	{"content", []string{"", "QQ==", "QUI=", "QUJD", "QQ", "QQ=", "QUI", "Q", "QR==", "QUJ=", "QQ==QQ==", "QUJD=", "====", "Q Q\n=\t=", "QUJD&#13;\nQUJD",
		"<![CDATA[QU]]>JD", "QU<!-- -->JD", "QU<?x?>JD", "&#81;UJD", "QU<memo:b/>JD", "QU-_", "QUJD*", "QUJDæ", "QUJD&amp;", "QUJD&x;"}},
}

var (
	booleans = []string{"1", "0", "true", "false", "True", "yes", "2", "", " ", " true\n"}
	numbers  = []string{"0", "-1", "+1", "0012", "9999999999", "10000000000", "9999999999999", "10000000000000", "-9223372036854775809",
		"1.0", "1e3", "1 2", " 12 ", "", "-"}
)

// mutation changes n, which is not the root, or something else among all, and returns the element that it changed.
type mutation struct {
	name  string
	apply func(r *rand.Rand, n *node, all []*node) *node
}

var mutations = []mutation{
	{"drop", func(_ *rand.Rand, n *node, _ []*node) *node {
		n.remove()
		return n
	}},
	{"repeat", func(r *rand.Rand, n *node, all []*node) *node {
		if r.IntN(2) == 0 {
			n = where(r, all[1:], func(n *node) bool { return len(n.children) > 0 })
		}
		n.parent.insert(n.index(), slices.Repeat([]*node{n}, pick(r, 1, 1, 2, 3, 9, 10))...)
		return n
	}},
	{"swap", func(r *rand.Rand, n *node, _ []*node) *node {
		siblings := n.parent.children
		i, j := n.index(), r.IntN(len(siblings))
		siblings[i], siblings[j] = siblings[j], siblings[i]
		return n
	}},
	{"move", func(r *rand.Rand, n *node, all []*node) *node {
		n.remove()
		to := pick(r, pick(r, all...), n.parent)
		to.insert(r.IntN(len(to.children)+1), n)
		return n
	}},
	{"rename", func(r *rand.Rand, n *node, all []*node) *node {
		n.name = pick(r, pick(r, all...).name, pick(r, n.parent.children...).name, strings.ToLower(n.name), n.name+"s",
			"idTypeLabel", "originalRepresentative")
		return n
	}},
	{"empty", func(_ *rand.Rand, n *node, _ []*node) *node {
		n.children, n.text = nil, ""
		return n
	}},
	{"length", func(r *rand.Rand, n *node, all []*node) *node {
		if special := pick(r, "", "", "notification", "comment", "licenseNumber"); special != "" {
			n = where(r, all, func(n *node) bool { return n.name == special })
		}
		n.text = strings.Repeat(pick(r, "a", "ø", "😀", "&lt;"), pick(r, 7, 150, 160, 256, 512)+r.IntN(2))
		return n
	}},
	{"pattern", func(r *rand.Rand, _ *node, all []*node) *node {
		return missNearly(r, all, r.IntN(len(nearMisses)-1))
	}},
	{"base64", func(r *rand.Rand, _ *node, all []*node) *node { return missNearly(r, all, len(nearMisses)-1) }},
	{"markup", func(r *rand.Rand, n *node, _ []*node) *node {
		n.text += pick(r, "<!-- a -->", "<!-- a -- b -->", "<!-- \xf8 -->", "<?a b?>", "<?xml version='1.0'?>", "x", "&", "&nbsp;", "<", "]]>",
			"&#1;", "\x01", "\xf8", "&#xD83D;&#xDE00;", "<![CDATA[x]]>")
		return n
	}},
	{"namespace", func(r *rand.Rand, n *node, _ []*node) *node {
		uri := pick(r, namespaces[0].uri, namespaces[0].uri, namespaces[1].uri, strings.ToLower(namespaces[0].uri))
		n.prefix = pick(r, "", "x", "grd", "memo", "undeclared")
		switch n.prefix {
		case "":
			n.attributes = pick(r, "", fmt.Sprintf(" xmlns=%q", uri))
		case "x":
			n.attributes = fmt.Sprintf(" xmlns:x=%q", uri)
		}
		return n
	}},
	{"attribute", func(r *rand.Rand, n *node, all []*node) *node {
		const xsi = ` xmlns:xsi="` + schemaInstance + `" xsi:`
		n = pick(r, n, n, all[0])
		n.attributes += pick(r, ` id="1"`, ` xml:lang="da"`, ` memoSchVersion="1.1.0"`, ` memoVersion="1.2"`, ` xmlns:u="urn:u"`, ` xmlns:u="a b#c#"`,
			` xmlns:u="urn:u"xmlns:v="urn:v"`, ` xmlns:u=urn`, xsi+`nil="true"`, xsi+`schemaLocation="urn:a a.xsd"`, xsi+`other="1"`)
		return n
	}},
}

// where picks an element that suits, or any but the root if none does.
func where(r *rand.Rand, all []*node, suits func(*node) bool) *node {
	if suitable := slices.DeleteFunc(slices.Clone(all), func(n *node) bool { return !suits(n) }); len(suitable) > 0 {
		return pick(r, suitable...)
	}
	return pick(r, all[1:]...)
}

func missNearly(r *rand.Rand, all []*node, row int) *node {
	n := where(r, all, func(n *node) bool { return strings.HasSuffix(n.name, nearMisses[row].suffix) })
	n.text = pick(r, nearMisses[row].values...)
	return n
}
