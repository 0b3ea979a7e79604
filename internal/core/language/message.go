package language

import (
	"regexp"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A message can hold a stranger's text, so the work on one is bounded. Past a bound it stays English.
const (
	maxMessage = 4 << 10
	maxSteps   = 2000
)

// joint is what stands between two messages that were put together.
var joint = regexp.MustCompile(`[;:,.] `)

// translation is the work on one message.
type translation struct {
	*catalogue
	steps int
	done  map[string]result
}

type result struct {
	text     string
	complete bool
}

func (c *catalogue) translate(message string) (text string, complete bool) {
	if len(message) > maxMessage {
		return message, false
	}
	r := (&translation{catalogue: c, done: map[string]result{}}).message(message)
	return r.text, r.complete
}

func (t *translation) message(english string) result {
	if e, found := t.byEnglish[english]; found && len(e.verbs) == 0 {
		return result{e.danish, true}
	}
	if r, found := t.done[english]; found {
		return r
	}
	best := result{english, !strings.ContainsFunc(english, unicode.IsLetter)}
	t.done[english] = best
	// Joined messages come first, or a value at the end of one would swallow the next.
	for _, way := range []func(string) result{t.joined, t.formatted, t.sentence} {
		if best.complete || !t.step() {
			break
		}
		if r := way(english); r.complete || best.text == english {
			best = r
		}
	}
	t.done[english] = best
	return best
}

func (t *translation) step() bool {
	t.steps++
	return t.steps <= maxSteps
}

// joined translates two messages with a joint between them. The second may be unknown, as an outside error is.
func (t *translation) joined(english string) result {
	best := result{text: english}
	for _, at := range joint.FindAllStringIndex(english, -1) {
		if !t.step() {
			break
		}
		end := at[0]
		if english[end] == '.' {
			end++
		}
		first := t.message(english[:end])
		if !first.complete {
			continue
		}
		rest := t.message(english[at[1]:])
		best = result{first.text + english[end:at[1]] + rest.text, rest.complete}
		if best.complete {
			break
		}
	}
	return best
}

// formatted translates a message that was made from a format.
func (t *translation) formatted(english string) result {
	best := result{text: english}
	for i := range t.formats {
		e := &t.formats[i]
		rest, begins := strings.CutPrefix(english, e.literals[0])
		if !begins || !strings.HasSuffix(rest, e.literals[len(e.verbs)]) {
			continue
		}
		values, fits := t.values(rest, e.verbs, e.literals[1:])
		if !fits {
			continue
		}
		if r := t.filled(e, values); r.complete {
			return r
		} else if best.text == english {
			best = r
		}
	}
	return best
}

func (t *translation) filled(e *entry, values []string) result {
	complete := true
	text := e.fill(func(n int, form string) string {
		switch form {
		case "da":
			inner := t.message(values[n])
			complete = complete && inner.complete
			return inner.text
		case "n":
			if whole, err := strconv.Atoi(values[n]); err == nil {
				return Danish.Number(whole)
			}
			return strings.Replace(values[n], ".", ",", 1)
		}
		return values[n]
	})
	return result{text, complete}
}

// values takes a text apart that should be a value for each verb, each followed by its literal.
func (t *translation) values(text string, verbs, literals []string) (values []string, fits bool) {
	if len(verbs) == 0 {
		return nil, text == ""
	}
	shortest, longest := valueLengths(text, verbs[0])
	if len(verbs) == 1 {
		value, ends := strings.CutSuffix(text, literals[0])
		return []string{value}, ends && shortest <= len(value) && len(value) <= longest
	}
	for end := shortest; end <= longest; end++ {
		gap := strings.Index(text[end:], literals[0])
		end += gap
		if gap < 0 || end > longest || !t.step() {
			break
		}
		if rest, fits := t.values(text[end+len(literals[0]):], verbs[1:], literals[1:]); fits {
			return append([]string{text[:end]}, rest...), true
		}
	}
	return nil, false
}

// valueLengths returns how much of the start of a text a verb can have written.
func valueLengths(text, verb string) (shortest, longest int) {
	switch verb[len(verb)-1] {
	case 'd':
		return 1, len(text) - len(strings.TrimLeft(text, "-0123456789"))
	case 'q':
		quoted, _ := strconv.QuotedPrefix(text) // it is empty if there is none
		return max(1, len(quoted)), len(quoted)
	}
	return 0, len(text)
}

// sentence translates a message that has been given a capital letter or a full stop.
func (t *translation) sentence(english string) result {
	if bare, stopped := strings.CutSuffix(english, "."); stopped {
		r := t.message(bare)
		return result{r.text + ".", r.complete}
	}
	if lower := withFirst(unicode.ToLower, english); lower != english {
		r := t.message(lower)
		return result{withFirst(unicode.ToUpper, r.text), r.complete}
	}
	return result{text: english}
}

func withFirst(change func(rune) rune, text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if first >= utf8.RuneSelf && !strings.ContainsRune("æøå", first) {
		return text
	}
	return string(change(first)) + text[size:]
}
