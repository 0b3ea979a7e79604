package printing

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// copyPDF adds the pages of a PDF as they print. Its scripts, links, bookmarks and attached files stay behind.
func (w *writer) copyPDF(ctx context.Context, content []byte) error {
	s, err := openPDF(ctx, w, content)
	if err != nil {
		return err
	}
	root, err := s.pdf.Catalog()
	switch {
	case err != nil:
		return errDamaged
	case bool(as[types.Boolean](s, root["NeedsRendering"])):
		return unprintable("the PDF is an XFA form, whose pages only Adobe Reader draws; print it to a new PDF, and send that")
	case root["Collection"] != nil:
		return unprintable("the PDF is a portfolio of other files; send those as documents")
	}
	s.copyLayers(as[types.Dict](s, root["OCProperties"]))
	before := len(w.pages)
	s.copyPages(root["Pages"], nil, 0)
	count := len(w.pages) - before
	if count == 0 || count < int(s.number(as[types.Dict](s, root["Pages"])["Count"])) {
		s.fail(errDamaged)
	}
	return s.err
}

// copyLayers copies the groups of optional content, so that what is hidden stays hidden.
func (s *source) copyLayers(properties types.Dict) {
	settings := as[types.Dict](s, properties["D"])
	listed := map[types.IndirectRef]types.Name{}
	for _, state := range []types.Name{"ON", "OFF"} {
		for _, o := range as[types.Array](s, settings[string(state)]) {
			if layer, ok := o.(types.IndirectRef); ok {
				listed[layer] = state
			}
		}
	}
	for _, o := range as[types.Array](s, properties["OCGs"]) {
		layer, ok := o.(types.IndirectRef)
		if !ok {
			continue
		}
		state := as[types.Name](s, settings["BaseState"])
		if listed[layer] != "" {
			state = listed[layer]
		}
		usage := as[types.Dict](s, as[types.Dict](s, layer)["Usage"])
		if inPrint := as[types.Name](s, as[types.Dict](s, usage["Print"])["PrintState"]); inPrint != "" && settings["AS"] != nil {
			state = inPrint
		}
		r := s.w.put(s.w.reserve(), "<</Type/OCG/Name(Layer)>>", nil)
		s.copies[int(layer.ObjectNumber)] = r
		s.w.layers = append(s.w.layers, r)
		if state == "OFF" {
			s.w.hiddenLayers = append(s.w.hiddenLayers, r)
		}
	}
}

// copyPages copies the pages under a node of the page tree. Each takes from its parent what it does not say itself.
func (s *source) copyPages(o types.Object, parent types.Dict, depth int) {
	node := maps.Clone(as[types.Dict](s, o))
	s.treeNodes++
	if node == nil || depth > maxNesting || s.treeNodes > 10*MaxPages {
		s.fail(errDamaged)
		return
	}
	for _, key := range []string{"Resources", "MediaBox", "CropBox", "Rotate"} {
		if node[key] == nil {
			node[key] = parent[key]
		}
	}
	if node["Kids"] == nil {
		s.copyPage(node)
		s.fail(s.w.overLimit())
	}
	for _, kid := range as[types.Array](s, node["Kids"]) {
		s.copyPages(kid, node, depth+1)
	}
}

func (s *source) copyPage(page types.Dict) {
	box, ok := s.rectangle(page["MediaBox"])
	if !ok {
		s.fail(errDamaged)
		return
	}
	if crop, ok := s.rectangle(page["CropBox"]); ok {
		if crop := (rectangle{max(box[0], crop[0]), max(box[1], crop[1]), min(box[2], crop[2]), min(box[3], crop[3])}); crop.width() > 0 && crop.height() > 0 {
			box = crop
		}
	}
	entries := "/Resources<<>>"
	if page["Resources"] != nil {
		entries = "/Resources " + s.copy(page["Resources"], 0)
	}
	if page["Group"] != nil {
		entries += "/Group " + s.copy(page["Group"], 0)
	}
	contents, annotations := s.contents(page), s.annotations(page)
	turns, unit := int(s.number(page["Rotate"]))/90&3, max(s.number(page["UserUnit"]), 1)
	isA4 := math.Abs(box[0])+math.Abs(box[1]) < 0.1 && math.Abs(box[2]-pageWidth) < 1 && math.Abs(box[3]-pageHeight) < 1
	if isA4 && turns == 0 && unit == 1 && len(annotations) == 0 {
		if len(contents) > 0 {
			entries += "/Contents " + s.copy(contents, 0)
		}
		s.w.page(entries)
		return
	}
	// As a form, the page's own drawing cannot undo the fitting, or move what is drawn after it.
	entries += "/Type/XObject/Subtype/Form/BBox[" + numbers(box[:]...) + "]"
	fit := fitToA4(box, turns, unit)
	var names, drawing bytes.Buffer
	for i, form := range slices.Concat([]placedForm{{s.copyAsForm(entries, contents), matrix{1, 0, 0, 1, 0, 0}}}, annotations) {
		place := form.place.then(fit)
		fmt.Fprintf(&names, "/X%d %v", i, form.ref)
		fmt.Fprintf(&drawing, "q %s cm/X%d Do Q\n", numbers(place[:]...), i)
	}
	s.w.page(fmt.Sprintf("/Resources<</XObject<<%s>>>>/Contents %v", &names, s.w.addContent("", drawing.Bytes())))
}

// contents returns the streams that draw a page. One that is missing or broken would print as a blank page.
func (s *source) contents(page types.Dict) types.Array {
	streams, several := s.resolve(page["Contents"]).(types.Array)
	if !several && page["Contents"] != nil {
		streams = types.Array{page["Contents"]}
	}
	for _, o := range streams {
		if stream := as[types.StreamDict](s, o); stream.Dict == nil || s.isBroken(stream) {
			s.fail(errDamaged)
		}
	}
	return streams
}

func (s *source) copyAsForm(entries string, contents types.Array) ref {
	if len(contents) == 1 {
		packing, raw := s.copyStream(as[types.StreamDict](s, contents[0]), 0)
		return s.w.add(entries+packing, raw)
	}
	var joined []byte
	for _, o := range contents {
		joined = append(append(joined, s.unpack(as[types.StreamDict](s, o))...), '\n')
	}
	return s.w.addContent(entries, joined)
}

// fitToA4 turns a page as it is shown, then on its side if it is wide, shrinks it if it is large, and centres it.
func fitToA4(box rectangle, turns int, unit float64) matrix {
	m := matrix{unit, 0, 0, unit, 0, 0}
	for range turns {
		m = m.then(matrix{0, -1, 1, 0, 0, 0})
	}
	if shown := box.under(m); shown.width() > max(shown.height(), pageWidth+1) {
		m = m.then(matrix{0, 1, -1, 0, 0, 0})
	}
	box = box.under(m)
	scale := min(1, pageWidth/box.width(), pageHeight/box.height())
	x, y := (pageWidth-scale*box.width())/2, (pageHeight-scale*box.height())/2
	return m.then(box.onto(rectangle{x, y, pageWidth - x, pageHeight - y}))
}
