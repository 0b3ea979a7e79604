// Package language gives in Danish what the rest of Postbud writes in English.
//
// The code, the templates, the API and the database know only English. The catalogues in the folder da hold the
// Danish for each English text or format string. A page's template is translated once, when it is loaded. A finished
// message is translated when it is shown, by finding the format that it was made from; the values in it stay as
// they are.
package language

import (
	"strconv"
	"strings"

	"golang.org/x/text/language"
)

// Language is a language's code, as HTML and HTTP write it.
type Language string

// The languages.
const (
	English Language = "en"
	Danish  Language = "da"
)

// All are the languages, with the default first.
var All = []Language{English, Danish}

// maxHeader is far more than a browser sends.
const maxHeader = 1 << 10

// Accepted returns the language that an Accept-Language header prefers, or English if it names neither.
func Accepted(header string) Language {
	if len(header) > maxHeader {
		return English
	}
	tags, _, _ := language.ParseAcceptLanguage(header) // a header that cannot be read names no language
	for _, tag := range tags {
		base, _, _ := tag.Raw()
		if l := Language(base.String()); l == English || l == Danish {
			return l
		}
	}
	return English
}

// Translate returns an English message in the language. What it does not know stays English, and then complete is false.
func (l Language) Translate(message string) (text string, complete bool) {
	if l != Danish {
		return message, true
	}
	return danish().translate(message)
}

// Text is Translate for a place that cannot mark a text as English.
func (l Language) Text(message string) string {
	text, _ := l.Translate(message)
	return text
}

// Number groups a number's digits: with a full stop in Danish, and in English with a narrow space, which no Dane
// takes for a decimal comma.
func (l Language) Number(n int) string {
	separator := "\u202f"
	if l == Danish {
		separator = "."
	}
	digits := strconv.Itoa(n)
	for at := len(digits) - 3; at > strings.Count(digits, "-"); at -= 3 {
		digits = digits[:at] + separator + digits[at:]
	}
	return digits
}
