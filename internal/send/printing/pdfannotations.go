package printing

import (
	"bytes"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// placedForm is a drawing and its place on a page.
type placedForm struct {
	ref   ref
	place matrix
}

// The flags of an annotation.
const (
	flagHidden = 2
	flagPrint  = 4
	flagNoView = 32
)

// annotations copies a page's filled fields, stamps and signatures as drawings, so that no printer can leave them out.
func (s *source) annotations(page types.Dict) (forms []placedForm) {
	for _, o := range as[types.Array](s, page["Annots"]) {
		annotation := as[types.Dict](s, o)
		kind, flags := as[types.Name](s, annotation["Subtype"]), int(s.number(annotation["F"]))
		hasText := kind == "FreeText" || kind == "Widget" && s.isFilled(annotation)
		area, visible := s.rectangle(annotation["Rect"])
		printed := flags&flagPrint != 0 || hasText && flags&flagNoView == 0
		if !visible || !printed || flags&flagHidden != 0 || kind == "Popup" || kind == "Link" {
			continue
		}
		appearance := as[types.Dict](s, annotation["AP"])["N"]
		if states := as[types.Dict](s, appearance); states != nil {
			appearance = states[string(as[types.Name](s, annotation["AS"]))]
		}
		stream := as[types.StreamDict](s, appearance)
		box, drawn := s.rectangle(stream.Dict["BBox"])
		if hasText && !(drawn && s.drawsSomething(stream)) {
			s.fail(unprintable("the PDF has a filled field or a note that it leaves to the reader to draw; print it to a new PDF, and send that"))
		}
		if !drawn {
			continue
		}
		if m := as[types.Array](s, stream.Dict["Matrix"]); len(m) == 6 {
			box = box.under(matrix{s.number(m[0]), s.number(m[1]), s.number(m[2]), s.number(m[3]), s.number(m[4]), s.number(m[5])})
		}
		if box.width() > 0 && box.height() > 0 {
			forms = append(forms, placedForm{s.copyAppearance(stream, annotation), box.onto(area)})
		}
	}
	return forms
}

func (s *source) copyAppearance(stream types.StreamDict, annotation types.Dict) ref {
	stream.Dict = stream.Dict.Clone().(types.Dict)
	stream.Dict["Subtype"] = types.Name("Form")
	if annotation["OC"] != nil {
		stream.Dict["OC"] = annotation["OC"]
	}
	if stream.Dict["Resources"] == nil { // It then uses the fonts of the whole form.
		stream.Dict["Resources"] = as[types.Dict](s, as[types.Dict](s, s.pdf.RootDict["AcroForm"])["DR"])
	}
	r := s.w.add(s.copyStream(stream, 0))
	s.fail(s.w.overLimit())
	return r
}

// isFilled reports whether a field, or the field that it is part of, holds text.
func (s *source) isFilled(field types.Dict) bool {
	for range maxNesting {
		if field == nil || field["V"] != nil {
			break
		}
		field = as[types.Dict](s, field["Parent"])
	}
	text, err := s.pdf.DereferenceText(field["V"])
	return err == nil && len(bytes.TrimSpace([]byte(text))) > 0
}

func (s *source) drawsSomething(stream types.StreamDict) bool {
	content := s.unpack(stream)
	return bytes.Contains(content, []byte("Tj")) || bytes.Contains(content, []byte("TJ")) || bytes.Contains(content, []byte("Do"))
}
