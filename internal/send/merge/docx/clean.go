package docx

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
)

const (
	leftOutChanges  = "tracked changes are accepted, so deleted text is left out and inserted text stays"
	leftOutComments = "comments are left out"
	leftOutHidden   = "hidden text is left out"
)

// removed are the elements that are left out with all that they hold, and what the template's author is told of it.
var removed = map[string]string{
	"w:del": leftOutChanges, "w:moveFrom": leftOutChanges, "w:cellIns": leftOutChanges, "w:cellMerge": leftOutChanges,
	"w:rPrChange": leftOutChanges, "w:pPrChange": leftOutChanges, "w:sectPrChange": leftOutChanges, "w:numberingChange": leftOutChanges,
	"w:tblPrChange": leftOutChanges, "w:tblPrExChange": leftOutChanges, "w:tblGridChange": leftOutChanges,
	"w:trPrChange": leftOutChanges, "w:tcPrChange": leftOutChanges, "w:delText": leftOutChanges, "w:delInstrText": leftOutChanges,
	"w:moveFromRangeStart": "", "w:moveFromRangeEnd": "", "w:moveToRangeStart": "", "w:moveToRangeEnd": "",
	"w:commentReference": leftOutComments, "w:commentRangeStart": "", "w:commentRangeEnd": "",
	// Marks of editing.
	"w:permStart": "", "w:permEnd": "", "w:proofErr": "", "w:lastRenderedPageBreak": "",
	// The properties of a content control, which could have it filled from somewhere else.
	"w:sdtPr": "", "w:sdtEndPr": "", "w:smartTagPr": "", "w:customXmlPr": "",
	// Settings that name other files or people, or hold a case system's data.
	"w:mailMerge": "", "w:attachedTemplate": "", "w:saveThroughXslt": "", "w:printerSettings": "", "w:docVars": "",
	"w:trackRevisions": "", "w:documentProtection": "", "w:writeProtection": "", "w:updateFields": "",
	// What a chart or a picture was made from. Word saves its look beside that.
	"c:externalData": "", "a14:imgProps": "", "asvg:svgBlip": "",
}

// unwrapped are the elements that only their content is kept of.
var unwrapped = map[string]string{"w:ins": leftOutChanges, "w:moveTo": leftOutChanges, "w:sdt": "", "w:sdtContent": "", "w:smartTag": "", "w:customXml": ""}

// note is a footnote or an endnote, by its element's name and its id.
type note struct{ name, id string }

// clean leaves in a part only what the recipient is to see, and puts slots in the place of its fields.
func (r *reader) clean(root *node, kind string, l links) error {
	hasText := slices.Contains(textParts, kind)
	if kind == "footnotes" || kind == "endnotes" {
		// The notes with a type are the lines above the others.
		root.children = slices.DeleteFunc(root.children, func(n *node) bool {
			return !r.notes[note{n.name, n.attr("w:id")}] && cmp.Or(n.attr("w:type"), "normal") == "normal"
		})
	}
	r.acceptChanges(root)
	if hasText {
		if err := r.resolveFields(root); err != nil {
			return err
		}
		r.removeHidden(root, look{}, look{})
		root.prune()
		if err := r.findBraces(root); err != nil {
			return err
		}
		r.styleLinks(root)
	} else if kind == "styles" {
		defineLinkStyle(root)
	}
	if err := r.unlink(root, l); err != nil {
		return err
	}
	r.survey(root)
	return nil
}

// acceptChanges does what Word's Accept All Changes does, and applies the tables removed and unwrapped.
func (r *reader) acceptChanges(root *node) {
	for n := range root.all() {
		if n.child("w:trPr", "w:del") != nil || n.child("w:tcPr", "w:cellDel") != nil {
			n.cut = true
			r.leaveOut(leftOutChanges)
		}
		joinParagraphs(n, func(p *node) bool {
			deleted := p.child("w:pPr", "w:rPr", "w:del") != nil || p.child("w:pPr", "w:rPr", "w:moveFrom") != nil
			if deleted {
				r.leaveOut(leftOutChanges)
			}
			return deleted
		})
	}
	root.replace(func(n *node) []*node {
		ifRemoved, isRemoved := removed[n.name]
		ifUnwrapped, isUnwrapped := unwrapped[n.name]
		r.leaveOut(ifRemoved + ifUnwrapped)
		switch {
		case isRemoved || n.cut || isEmptyTable(n):
			return nil
		case isUnwrapped:
			return n.children
		}
		return []*node{n}
	})
}

func isEmptyTable(n *node) bool {
	return n.name == "w:tbl" && !slices.ContainsFunc(n.children, func(row *node) bool { return row.name == "w:tr" && !row.cut })
}

// joinParagraphs moves the content of each paragraph whose mark is gone to the start of the next. The last
// paragraph before a table, of a cell or of a section stays, since Word needs one there.
func joinParagraphs(parent *node, markIsGone func(p *node) bool) {
	var carried []*node
	for i, p := range parent.children {
		if p.name != "w:p" {
			continue
		}
		content := 0
		if len(p.children) > 0 && p.children[0].name == "w:pPr" {
			content = 1
		}
		if markIsGone(p) && p.child("w:pPr", "w:sectPr") == nil && startsWithParagraph(parent.children[i+1:]) {
			carried, p.children, p.cut = append(carried, p.children[content:]...), nil, true
		} else {
			p.children, carried = slices.Insert(p.children, content, carried...), nil
		}
	}
}

// startsWithParagraph passes over empty elements, such as the end of a bookmark.
func startsWithParagraph(nodes []*node) bool {
	i := slices.IndexFunc(nodes, func(n *node) bool { return n.name == "w:p" || len(n.children) > 0 })
	return i >= 0 && nodes[i].name == "w:p"
}

// removeHidden cuts what is hidden below n, and notes the fonts of the rest. The looks are those that the styles of
// the enclosing table and paragraph give.
func (r *reader) removeHidden(n *node, table, paragraph look) {
	switch n.name {
	case "w:txbxContent":
		table = look{}
	case "w:tbl":
		table = r.styles.byID[n.child("w:tblPr", "w:tblStyle").attr("w:val")]
	case "w:p":
		paragraph = r.styles.ofParagraph(n, table)
	case "w:r":
		run := r.styles.ofRun(n, paragraph)
		for _, c := range n.children {
			// The marks of a field that stays must all stay, and show nothing.
			if run.hidden && !slices.Contains([]string{"w:rPr", "w:fldChar", "w:instrText"}, c.name) {
				c.cut = true
				r.leaveOut(leftOutHidden)
			} else if c.name == "w:t" && strings.TrimSpace(c.text) != "" {
				r.fonts[run.font] = true
			}
		}
	}
	if isOn(n.child("w:trPr", "w:hidden")) || isHiddenDrawing(n) {
		n.cut = true
		r.leaveOut(leftOutHidden)
		return
	}
	for _, c := range n.children {
		if !c.cut {
			r.removeHidden(c, table, paragraph)
		}
	}
	joinParagraphs(n, func(p *node) bool { return r.styles.ofRun(p.child("w:pPr"), r.styles.ofParagraph(p, table)).hidden })
	n.cut = n.cut || isEmptyTable(n)
}

var hiddenShape = regexp.MustCompile(`visibility:\s*hidden`)

func isHiddenDrawing(n *node) bool {
	if n.name == "w:drawing" && len(n.children) > 0 {
		hidden := n.children[0].child("wp:docPr").attr("hidden")
		return hidden == "1" || hidden == "true"
	}
	return prefix(n.name) == "v:" && hiddenShape.MatchString(n.attr("style"))
}

var slotText = regexp.MustCompile(mark + `\d+` + mark)

// survey notes a finished part's text, the notes that it refers to, and the fonts that it holds.
func (r *reader) survey(root *node) {
	for n := range root.all() {
		switch n.name {
		case "w:p", "a:p", "w:br", "w:tab":
			r.text.WriteByte('\n')
		case "w:t", "a:t":
			r.text.WriteString(slotText.ReplaceAllLiteralString(n.text, "…"))
		case "v:textpath":
			r.text.WriteString("\n" + n.attr("string") + "\n")
		case "w:footnoteReference", "w:endnoteReference":
			r.notes[note{strings.TrimSuffix(n.name, "Reference"), n.attr("w:id")}] = true
		case "w:font":
			r.embedded[n.attr("w:name")] = n.child("w:embedRegular") != nil
		}
		// Older Words describe a picture by its file's path, which often has the author's name in it.
		n.attrs = slices.DeleteFunc(n.attrs, func(a attr) bool {
			return slices.Contains([]string{"descr", "alt", "title", "o:title"}, a.name) && strings.Contains(a.value, `\`)
		})
	}
}
