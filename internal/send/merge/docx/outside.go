package docx

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
)

// outside is the refusal of something that would be loaded when the document is opened.
func outside(what, source string) error {
	return fmt.Errorf("%s loads %.200q from outside the document; put the content itself in the document, with no link", what, source)
}

// webAddress matches where a hyperlink may lead. One to a file would show the sender's folders, and open nothing.
var webAddress = regexp.MustCompile(`^(?i:https?://|mailto:|tel:|#)`)

const leftOutLink = "a link to a file is left out, and its text stays"

// unlink removes what names something outside the document, where the letter looks the same without it.
func (r *reader) unlink(root *node, l links) (err error) {
	root.replace(func(n *node) []*node {
		to := l.byID[n.attr("r:id")]
		switch {
		case to != nil && to.kind == "hyperlink" && !webAddress.MatchString(to.target):
			r.leaveOut(leftOutLink)
			if n.name == "w:hyperlink" {
				return n.children
			}
			return nil
		case n.name == "o:OLEObject" && to != nil && to.external:
			err = outside("a linked object", to.target)
		case n.name == "o:OLEObject" || n.name == "w:objectEmbed" || n.name == "w:control":
			return nil // Word has saved a picture of the object beside it
		case n.name == "w:object":
			n.rename("pict")
			n.attrs = nil
		case n.attr("r:embed") != "":
			n.removeAttrs("r:link") // the picture is both linked and saved
		case prefix(n.name) == "v:":
			if source := n.attr("src") + n.attr("o:href"); source != "" && to == nil && n.attr("o:relid") == "" {
				err = outside("a linked picture", source)
			} else if to != nil {
				n.removeAttrs("r:href")
			}
			n.removeAttrs("src", "o:href", "o:althref")
			if !webAddress.MatchString(n.attr("href")) {
				n.removeAttrs("href")
			}
		}
		return []*node{n}
	})
	return err
}

// fillLink puts a slot in the place of each {{field}} in an address.
func (r *reader) fillLink(address string) string {
	return linkBraces.ReplaceAllStringFunc(address, func(field string) string {
		name := linkBraces.FindStringSubmatch(field)[1]
		if plain, err := url.PathUnescape(name); err == nil {
			name = plain
		}
		return r.newSlot(slot{field: Field{Name: textfile.OneLine(name)}, escape: inLink})
	})
}

// linkEscapeFixes adjusts url.QueryEscape's output, so that it also works in a path and after mailto:.
var linkEscapeFixes = strings.NewReplacer("+", "%20", "%40", "@")

func inLink(value string) string { return linkEscapeFixes.Replace(url.QueryEscape(value)) }

// linkStyle is a character style that changes nothing. LibreOffice puts a link in the PDF only if its text has a style,
// which Word's links lack once their formatting has been cleared.
const linkStyle = "PostbudLink"

// defineLinkStyle adds linkStyle to the part with the styles.
func defineLinkStyle(root *node) {
	style := root.sibling("style", "type", "character", "styleId", linkStyle)
	style.children = []*node{root.sibling("name", "val", linkStyle)}
	root.children = append(root.children, style)
}

// styleLinks gives linkStyle to the runs with no style, in each paragraph that has a link.
func (r *reader) styleLinks(root *node) {
	isLink := func(n *node) bool {
		code := n.child("w:instrText")
		return n.name == "w:hyperlink" || code != nil && strings.HasPrefix(strings.ToUpper(code.text), "HYPERLINK")
	}
	for p := range root.all() {
		if p.name != "w:p" || !slices.ContainsFunc(p.children, isLink) {
			continue
		}
		for _, c := range p.children {
			for _, run := range append([]*node{c}, c.children...) {
				if run.name == "w:r" {
					r.styleRun(run)
				}
			}
		}
	}
}

func (r *reader) styleRun(run *node) {
	if run.child("w:rPr") == nil {
		run.children = slices.Insert(run.children, 0, run.sibling("rPr"))
	}
	properties := run.child("w:rPr")
	if style := properties.child("w:rStyle"); style == nil {
		properties.children = slices.Insert(properties.children, 0, run.sibling("rStyle", "val", linkStyle))
	} else if _, defined := r.styles.byID[style.attr("w:val")]; !defined {
		style.setAttr("w:val", linkStyle)
	}
}
