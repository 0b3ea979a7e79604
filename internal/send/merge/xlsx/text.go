package xlsx

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/postbud/postbud/internal/core/textfile"
)

// readShared reads the texts that cells refer to by their number.
func (b *Book) readShared(part string) error {
	s := b.scanOptional(part, "sst")
	for s.child(1) {
		if !s.is("si") {
			continue
		} else if len(b.shared) == maxShared {
			return errShared
		}
		s.limit(maxRowTags, errRowTags)
		text := s.clean(s.appendRuns(nil))
		s.fail(b.keep(cellCost + len(text)))
		b.shared = append(b.shared, text)
	}
	return s.finish()
}

// appendRuns adds a text that may be split by formatting. Phonetic guides, in rPh, are no part of it.
func (s *scanner) appendRuns(text []byte) []byte {
	for depth := s.depth; s.child(depth); {
		if s.is("t") {
			text = s.appendText(text)
		} else if s.is("r") {
			text = s.appendRuns(text)
		}
	}
	return text
}

// clean returns stored text as a cell's: unescaped, trimmed, and with plain line ends.
func (s *scanner) clean(stored []byte) string {
	text := unescape(string(stored))
	if utf8.RuneCountInString(text) > maxCellLength {
		s.fail(errCellLength)
	}
	if strings.Contains(text, "\r") {
		text = textfile.PlainLines(text)
	}
	if trimmed := textfile.Trim(text); len(trimmed) < len(text) {
		return strings.Clone(trimmed) // so that it takes no more memory than is counted
	}
	return text
}

// escapes are UTF-16 code units that XML cannot hold, such as _x000D_.
var escapes = regexp.MustCompile(`(?:_x[[:xdigit:]]{4}_)+`)

func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapes.ReplaceAllStringFunc(text, func(run string) string {
		var units []uint16
		for ; run != ""; run = run[len("_x0000_"):] {
			if unit, _ := strconv.ParseUint(run[2:6], 16, 16); unit != 0 {
				units = append(units, uint16(unit))
			}
		}
		return string(utf16.Decode(units))
	})
}
