package language

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

const action = `\{\{(?:"(?:[^"\\]|\\.)*"|[^"])*?\}\}`

var (
	// markup is an action or a tag of an HTML template.
	markup = regexp.MustCompile(`(?s)\{\{-? ?/\*.*?\*/ ?-?\}\}|` + action + `|<[!/a-z](?:` + action + `|[^>])*>`)
	// control is an action that writes no value.
	control = regexp.MustCompile(`^\{\{-?\s*(?:(?:if|else|end|range|with|define|block|template|break|continue)\b|/\*|\$\w+ :?=)`)
	// inlineTag may stand inside a sentence, and bareTag is how a catalogue writes it.
	inlineTag = regexp.MustCompile(`^<(/?(?:a|strong|em|code))[ >]`)
	bareTag   = regexp.MustCompile(`</?(?:a|strong|em|code)>`)
	// spokenOrAction is what may hold words in a tag.
	spokenOrAction = regexp.MustCompile(action + `|( (?:aria-label|placeholder|title|alt|data-label|data-text)=")((?:` + action + `|[^"])*)"`)
	quoted         = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
	capitalised    = regexp.MustCompile(`^"(?:[A-Z][a-z]|[A-Z]+ [a-z])`)
	entity         = regexp.MustCompile(`&\w+;|%s`)
)

// Template returns the source of an HTML template with its words in the language. A phrase without Danish stays English.
func (l Language) Template(source string) string {
	if l != Danish {
		return source
	}
	return phrasebook(func(english string) (entry, bool) {
		e, found := danish().byEnglish[english]
		return e, found
	}).template(source)
}

// phrasebook returns the entry for a phrase of a template.
type phrasebook func(english string) (entry, bool)

// phrase is text that is translated as one, with the values and the inline tags in it.
type phrase struct {
	source, english string
	values, tags    []string
	// open counts the inline elements that are not closed yet.
	open int
}

// hasWords reports whether a format has more than values and punctuation.
func hasWords(english string) bool {
	return strings.ContainsFunc(entity.ReplaceAllString(english, ""), unicode.IsLetter)
}

// template translates each phrase. A phrase ends at a control action or a tag, but goes on through an inline
// element that has words before it.
func (book phrasebook) template(source string) string {
	var out strings.Builder
	var p phrase
	from := 0
	for _, at := range markup.FindAllStringIndex(source, -1) {
		p.source += source[from:at[0]]
		p.english += source[from:at[0]]
		from = at[1]
		token := book.markup(source[at[0]:at[1]])
		if !p.take(token) {
			out.WriteString(book.phrase(p) + token)
			p = phrase{}
		}
	}
	p.source += source[from:]
	p.english += source[from:]
	return out.String() + book.phrase(p)
}

// take adds an action or a tag to the phrase, unless it ends the phrase.
func (p *phrase) take(token string) bool {
	switch tag := inlineTag.FindStringSubmatch(token); {
	case token[0] == '{' && !control.MatchString(token):
		p.english, p.values = p.english+"%s", append(p.values, token)
	case tag != nil && tag[1][0] != '/' && hasWords(p.english):
		p.english, p.tags, p.open = p.english+"<"+tag[1]+">", append(p.tags, token), p.open+1
	case tag != nil && p.open > 0:
		p.english, p.tags, p.open = p.english+token, append(p.tags, token), p.open-1
	default:
		return false
	}
	p.source += token
	return true
}

func (book phrasebook) phrase(p phrase) string {
	if !hasWords(p.english) {
		return p.source
	}
	e, found := book(strings.Join(strings.Fields(p.english), " "))
	if !found {
		return p.source
	}
	e.danish = bareTag.ReplaceAllStringFunc(strings.ReplaceAll(e.danish, `"`, "&quot;"), func(string) string {
		tag := p.tags[0]
		p.tags = p.tags[1:]
		return tag
	})
	return strings.Replace(p.source, strings.TrimSpace(p.source), e.fill(func(n int, _ string) string { return p.values[n] }), 1)
}

// markup translates the attributes of a tag that are read or shown, and the strings of an action that begin with a
// capital letter.
func (book phrasebook) markup(token string) string {
	if strings.HasPrefix(strings.TrimLeft(token, "{- "), "/*") {
		return token
	}
	return spokenOrAction.ReplaceAllStringFunc(token, func(found string) string {
		if parts := spokenOrAction.FindStringSubmatch(found); parts[1] != "" {
			return parts[1] + book.template(parts[2]) + `"`
		}
		return quoted.ReplaceAllStringFunc(found, book.literal)
	})
}

func (book phrasebook) literal(source string) string {
	text, err := strconv.Unquote(source)
	if err != nil || !capitalised.MatchString(source) {
		return source
	}
	english := strings.TrimSpace(text)
	e, found := book(english)
	if !found {
		return source
	}
	format := e.fill(func(n int, _ string) string {
		flags, letter := e.verbs[n][:len(e.verbs[n])-1], e.verbs[n][len(e.verbs[n])-1:]
		return flags + "[" + strconv.Itoa(n+1) + "]" + letter
	})
	return strconv.Quote(strings.Replace(text, english, format, 1))
}
