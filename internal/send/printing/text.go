package printing

import (
	"context"
	"regexp"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
)

// inColumns matches text that is lined up with tabs or spaces.
var inColumns = regexp.MustCompile(`\S( *\t|   )[ \t]*\S`)

func memoryForText(content []byte) int64 { return 32 * int64(min(len(content), maxCharacters)) }

// setText sets plain text. Its lines stay as they are, and a form feed begins a new page.
func (w *writer) setText(_ context.Context, content []byte) error {
	text, err := textfile.Decode(content, nil)
	if err != nil {
		return errEncoding
	}
	s := style{size: bodySize, keepSpaces: true, keepLines: true}
	if inColumns.MatchString(text) {
		s.monospace, s.size = true, 9.5 // which gives 84 characters to a line
	}
	g := &galley{}
	p := g.paragraph(column{marginLeft, textWidth}, alignLeft)
	for page := range strings.SplitSeq(text, "\f") {
		p.write(printable(page), s)
		p.end()
		if page != "" {
			g.pageBreak()
		}
	}
	return g.writePages(w)
}

var errEncoding = unprintable("the text's encoding cannot be told; save it as UTF-8")
