package docx

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/send/merge/opc"
)

// The kinds of part that a letter may have, by the last word of their relationship's type. Any other is left out, or
// refused if the text refers to it.
var (
	// impliedParts belong to the document though nothing in its text names them.
	impliedParts = []string{"styles", "theme", "numbering", "settings", "fontTable", "footnotes", "endnotes", "diagramDrawing", "themeOverride"}
	namedParts   = []string{"header", "footer", "chart", "chartUserShapes", "diagramData", "diagramLayout", "diagramQuickStyle", "diagramColors"}
	// textParts hold paragraphs.
	textParts = []string{"officeDocument", "header", "footer", "footnotes", "endnotes"}
)

// refusedParts say what the kinds are that Word's users meet.
var refusedParts = map[string]string{"aFChunk": "inserted file (altChunk)", "subDocument": "subdocument", "oleObject": "object", "image": "picture"}

// imageMagics start PNG, JPEG, GIF, BMP, TIFF, EMF and WMF. None of these can name another file, as SVG can.
var imageMagics = []string{"\x89PNG", "\xff\xd8\xff", "GIF8", "BM", "II*\x00", "MM\x00*", "\x01\x00\x00\x00", "\xd7\xcd\xc6\x9a", "\x01\x00\x09\x00"}

// link is a relationship from one part to another, or to something outside.
type link struct {
	node         *node
	kind, target string
	external     bool
}

// links are all the relationships of a part. Those that are cut are not kept.
type links struct {
	file string
	root *node
	all  []*link
	byID map[string]*link
}

func (r *reader) readLinks(from string) (links, error) {
	folder, file := path.Split(from)
	l := links{file: folder + "_rels/" + file + ".rels", byID: map[string]*link{}}
	if r.files[l.file] == nil {
		return l, nil
	}
	var err error
	if l.root, err = r.parse(l.file); err != nil {
		return l, err
	}
	for _, n := range l.root.children {
		to := &link{n, path.Base(n.attr("Type")), n.attr("Target"), strings.EqualFold(n.attr("TargetMode"), "External")}
		to.external = to.external || strings.Contains(to.target, ":") // an address, whatever the mode says
		if to.kind == "vbaProject" {
			return l, errMacros
		} else if !to.external && to.kind != "hyperlink" {
			to.target = opc.PartName(from, to.target)
		}
		n.cut, n.children = true, nil
		l.all, l.byID[n.attr("Id")] = append(l.all, to), to
	}
	return l, nil
}

// part returns the first part of a kind, or "".
func (l links) part(kind string) string {
	if i := slices.IndexFunc(l.all, func(to *link) bool { return to.kind == kind && !to.external }); i >= 0 {
		return l.all[i].target
	}
	return ""
}

// readPackage reads the main document, and all that it needs.
func (r *reader) readPackage() error {
	const typesFile = "[content_types].xml"
	types, err := r.parse(typesFile)
	if err != nil {
		return err
	}
	l, err := r.readLinks("")
	if err != nil {
		return err
	}
	main := l.part("officeDocument")
	for _, n := range types.children {
		if opc.PartName("", n.attr("PartName")) != main {
			continue
		} else if strings.Contains(n.attr("ContentType"), "macroEnabled") {
			return errMacros
		} else if strings.Contains(n.attr("ContentType"), "wordprocessingml.template") {
			return errors.New("the file is one of Word's own templates (.dotx); make a document from it, and " + saveAsDocx)
		}
	}
	if main == "" {
		return errDamaged
	} else if err := r.keep(r.files[typesFile].Name, types); err != nil {
		return err
	}
	return r.followLinks(l, func(to *link) bool { return to.kind == "officeDocument" && to.target == main })
}

// readPart cleans an XML part, and keeps it with the parts that it still needs.
func (r *reader) readPart(name, kind string) error {
	root, err := r.parse(name)
	if err != nil {
		return err
	} else if kind == "officeDocument" && root.name != "w:document" {
		return errors.New("the file is from another program than Word, such as a workbook; choose the letter's .docx file")
	}
	l, err := r.readLinks(name)
	if err == nil && kind == "officeDocument" {
		err = r.readStyles(l)
	}
	if err == nil {
		err = r.clean(root, kind, l)
	}
	if err == nil {
		err = r.keep(r.files[name].Name, root)
	}
	if err != nil {
		return err
	}
	named := map[*link]bool{}
	for n := range root.all() {
		for _, a := range n.attrs {
			if prefix(a.name) == "r:" || a.name == "o:relid" {
				named[l.byID[a.value]] = true
			}
		}
	}
	return r.followLinks(l, func(to *link) bool {
		return named[to] || slices.Contains(impliedParts, to.kind) && !to.external && r.files[to.target] != nil
	})
}

// followLinks keeps the links that are needed, and what they lead to.
func (r *reader) followLinks(l links, needed func(*link) bool) error {
	if l.root == nil {
		return nil
	}
	for _, to := range l.all {
		to.node.cut = !needed(to)
		if to.node.cut {
			continue
		} else if err := r.follow(to); err != nil {
			return err
		}
	}
	l.root.prune()
	return r.keep(r.files[l.file].Name, l.root)
}

func (r *reader) follow(to *link) error {
	what := cmp.Or(refusedParts[to.kind], fmt.Sprintf("%.40s", to.kind))
	switch {
	case to.kind == "hyperlink" && !webAddress.MatchString(to.target):
		to.node.cut = true
		return nil
	case to.kind == "hyperlink":
		to.node.setAttr("Target", r.fillLink(to.target))
		return nil
	case to.external:
		return outside("a linked "+what, to.target)
	case r.visited[to.target]:
		return nil
	}
	r.visited[to.target] = true
	switch {
	case to.kind == "officeDocument" || slices.Contains(impliedParts, to.kind) || slices.Contains(namedParts, to.kind):
		return r.readPart(to.target, to.kind)
	case to.kind != "image" && to.kind != "font":
		return fmt.Errorf("the document has an embedded %s, %.100q, which cannot be checked; paste its content as text or as a picture", what, to.target)
	}
	head, err := r.head(to.target, 8)
	if err != nil {
		return err
	} else if to.kind == "image" && !startsWith(head, imageMagics...) {
		return fmt.Errorf("the picture %.100q is not PNG, JPEG, GIF, BMP, TIFF, EMF or WMF; insert it as one of those", to.target)
	}
	r.template.copied = append(r.template.copied, r.files[to.target])
	return nil
}
