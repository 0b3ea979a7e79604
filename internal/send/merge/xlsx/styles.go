package xlsx

import "github.com/postbud/postbud/internal/send/merge/numfmt"

// readStyles keeps the number format of each cell style, and nothing else.
func (b *Book) readStyles(part string) error {
	s := b.scanOptional(part, "styleSheet")
	s.limit(maxStyleTags, errStyleTags)
	for s.child(1) {
		formats, styles := s.is("numFmts"), s.is("cellXfs")
		for s.child(2) {
			if styles && s.is("xf") {
				s.fail(b.keep(cellCost))
				b.styles = append(b.styles, s.number("numFmtId"))
			} else if formats && s.is("numFmt") {
				code := unescape(s.attribute("formatCode"))
				if len(code) > maxCodeLength {
					return errCodeLength
				}
				s.fail(b.keep(formatCost + len(code)))
				b.codes[s.number("numFmtId")] = code
			}
		}
	}
	return s.finish()
}

// format returns a style's number format. A style that does not exist is General.
func (b *Book) format(style int) (*numfmt.Format, error) {
	id := 0
	if 0 <= style && style < len(b.styles) {
		id = b.styles[style]
	}
	if f := b.formats[id]; f != nil {
		return f, nil
	}
	code := b.codes[id]
	if code == "" {
		code = numfmt.BuiltIn(id)
	}
	b.formats[id] = numfmt.Parse(code)
	return b.formats[id], b.keep(formatCost * len(code))
}
