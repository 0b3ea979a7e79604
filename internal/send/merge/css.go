package merge

import (
	"iter"
	"regexp"
	"strconv"
	"strings"
)

// cssPieces cuts CSS at each ; { and } that is not in a string or in parentheses. It yields the
// text before the mark, without comments, and the mark, which is 0 at the end.
func cssPieces(css string) iter.Seq2[string, byte] {
	return func(yield func(string, byte) bool) {
		var piece []byte
		var quote byte // what ends the string or the bare address that is being read
		depth := 0
		for i := 0; i < len(css); i++ {
			switch c := css[i]; {
			case c == '\\' && i+1 < len(css):
				piece = append(piece, c)
				i++
			case quote != 0:
				if c == quote || c == '\n' && quote != ')' {
					quote = 0
				}
			case strings.HasPrefix(css[i:], "/*"):
				comment, _, _ := strings.Cut(css[i+2:], "*/")
				piece = append(piece, lineBreaks(comment)...)
				i += len(comment) + len("/*/")
				continue
			case c == '"' || c == '\'':
				quote = c
			case c == '(' && startsBareAddress(css, i):
				quote = ')'
			case c == '(':
				depth++
			case c == ')' && depth > 0:
				depth--
			case depth == 0 && (c == ';' || c == '{' || c == '}'):
				if !yield(string(piece), c) {
					return
				}
				piece = piece[:0]
				continue
			}
			piece = append(piece, css[i])
		}
		yield(string(piece), 0)
	}
}

// startsBareAddress reports whether the parenthesis at i is that of a url() with no quotes.
func startsBareAddress(css string, i int) bool {
	rest := strings.TrimLeft(css[i+1:], htmlSpace)
	return strings.EqualFold(css[max(0, i-len("url")):i], "url") && rest != "" && rest[0] != '"' && rest[0] != '\''
}

const htmlSpace = " \t\n\r\f"

func lineBreaks(text string) string { return strings.Repeat("\n", strings.Count(text, "\n")) }

var cssEscape = regexp.MustCompile(`\\(?:[0-9a-fA-F]{1,6}\s?|.)`)

// plainCSS returns a name or a value in lower case, with its escapes undone.
func plainCSS(s string) string {
	if strings.Contains(s, `\`) {
		s = cssEscape.ReplaceAllStringFunc(s, func(escape string) string {
			if code, err := strconv.ParseInt(strings.TrimSpace(escape[1:]), 16, 32); err == nil {
				return string(rune(code))
			}
			return escape[1:]
		})
	}
	return strings.ToLower(strings.TrimSpace(s))
}

// revisionProperty matches the properties in which Word names who commented on a text or changed it.
var revisionProperty = regexp.MustCompile(`(?i)^\s*mso-(comment-[\w-]+|[\w-]+-(change|inserted|deleted))\s*:`)

// withoutNotes returns CSS without its comments and the names of Word's reviewers.
func withoutNotes(css string) string {
	var b strings.Builder
	for piece, mark := range cssPieces(css) {
		if revisionProperty.MatchString(piece) {
			piece = lineBreaks(piece)
		}
		b.WriteString(piece)
		if mark != 0 {
			b.WriteByte(mark)
		}
	}
	return b.String()
}
