package docx

import (
	"cmp"
	"slices"
	"strings"
)

// look is what matters here of a run's formatting.
type look struct {
	hidden bool
	font   string
}

// under returns the look of text that has both a style and an inner one. As in Word, the inner cannot show what the outer hides.
func (inner look) under(outer look) look {
	return look{inner.hidden || outer.hidden, cmp.Or(inner.font, outer.font)}
}

// styles has the look that each of a document's styles gives.
type styles struct {
	byID     map[string]look
	defaults look
	// normal is the id of the style of a paragraph that names none.
	normal string
	// headingFont and bodyFont are the theme's.
	headingFont, bodyFont string
}

// style is a style as the file defines it.
type style struct {
	look
	saysIfHidden bool
	basedOn      string
}

// inherit returns a style with what it leaves open taken from the one that it is based on.
func (s style) inherit(base style) style {
	if !s.saysIfHidden {
		s.hidden, s.saysIfHidden = base.hidden, base.saysIfHidden
	}
	s.font, s.basedOn = cmp.Or(s.font, base.font), base.basedOn
	return s
}

// maxBasedOn is how far a chain of styles is followed. A damaged file may have a loop.
const maxBasedOn = 32

func (r *reader) readStyles(l links) error {
	// The parts count towards the limits when they are kept.
	counted := *r.archive
	parse := func(kind string) (*node, error) {
		if r.files[l.part(kind)] == nil {
			return &node{}, nil
		}
		return counted.parse(l.part(kind))
	}
	theme, err := parse("theme")
	if err != nil {
		return err
	}
	root, err := parse("styles")
	if err != nil {
		return err
	}
	fonts := theme.child("a:themeElements", "a:fontScheme")
	s := styles{byID: map[string]look{},
		headingFont: fonts.child("a:majorFont", "a:latin").attr("typeface"), bodyFont: fonts.child("a:minorFont", "a:latin").attr("typeface")}
	s.defaults = s.apply(root.child("w:docDefaults", "w:rPrDefault", "w:rPr"), look{})
	all := map[string]style{}
	for _, n := range root.children {
		id, properties := n.attr("w:styleId"), n.child("w:rPr")
		if id == "" {
			continue
		} else if n.attr("w:type") == "paragraph" && slices.Contains([]string{"1", "true", "on"}, n.attr("w:default")) {
			s.normal = id
		}
		all[id] = style{s.apply(properties, look{}), properties.child("w:vanish") != nil, n.child("w:basedOn").attr("w:val")}
	}
	for id, own := range all {
		for range maxBasedOn {
			own = own.inherit(all[own.basedOn])
		}
		s.byID[id] = own.look
	}
	r.styles = s
	return nil
}

// apply returns a look as the properties of a run change it. They may be nil.
func (s styles) apply(properties *node, l look) look {
	if vanish := properties.child("w:vanish"); vanish != nil {
		l.hidden = isOn(vanish)
	}
	fonts := properties.child("w:rFonts")
	switch theme := fonts.attr("w:asciiTheme"); {
	case strings.HasPrefix(theme, "major"):
		l.font = s.headingFont
	case theme != "":
		l.font = s.bodyFont
	default:
		first, _, _ := strings.Cut(fonts.attr("w:ascii"), ";") // LibreOffice lists stand-ins after it
		l.font = cmp.Or(first, l.font)
	}
	return l
}

func (s styles) ofParagraph(p *node, table look) look {
	return s.byID[cmp.Or(p.child("w:pPr", "w:pStyle").attr("w:val"), s.normal)].under(table).under(s.defaults)
}

// ofRun returns the look of a run or, given a paragraph's properties, of its mark.
func (s styles) ofRun(run *node, paragraph look) look {
	return s.apply(run.child("w:rPr"), s.byID[run.child("w:rPr", "w:rStyle").attr("w:val")].under(paragraph))
}

// isOn reads a property that is on unless its value says otherwise.
func isOn(property *node) bool {
	return property != nil && !slices.Contains([]string{"0", "false", "off"}, property.attr("w:val"))
}
