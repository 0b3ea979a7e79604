package language

import (
	"iter"
	"regexp"
	"slices"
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
	for _, way := range []func(string) result{t.formatted, t.joined, t.sentence, t.placed} {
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

// placed translates a finding that has its place before a colon: a field, a column or a file.
func (t *translation) placed(english string) result {
	place, finding, found := strings.Cut(english, ": ")
	lower := withFirst(unicode.ToLower, place)
	if !found || strings.Count(place, " ") > 2 && !strings.HasPrefix(lower, "in ") {
		return result{text: english}
	}
	if words := Danish.Field(lower); words != lower {
		place = withFirst(unicode.ToUpper, words)
	}
	r := t.message(finding)
	return result{place + ": " + r.text, r.complete}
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
		for values := range t.values(rest, e.verbs, e.literals[1:]) {
			if r := t.filled(e, values); r.complete {
				return t.unswallowed(english, r, values)
			} else if best.text == english && !e.vague() {
				best = r
			}
		}
	}
	return best
}

// unswallowed returns a format's translation, unless one of its values has swallowed a message that came after it.
func (t *translation) unswallowed(english string, r result, values []string) result {
	if slices.ContainsFunc(values, func(value string) bool { return strings.Contains(value, "; ") && value[0] != '"' }) {
		if apart := t.joined(english); apart.complete {
			return apart
		}
	}
	return r
}

func (t *translation) filled(e *entry, values []string) result {
	complete := true
	text := e.fill(func(n int, form string) string {
		if form != "da" && e.vague() && strings.Contains(values[n], " ") {
			complete = false
		}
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

// values yields each way to take a text apart into a value for each verb, with its literal after it.
func (t *translation) values(text string, verbs, literals []string) iter.Seq[[]string] {
	return func(yield func([]string) bool) {
		if len(verbs) == 0 {
			if text == "" {
				yield(nil)
			}
			return
		}
		shortest, longest := valueLengths(text, verbs[0])
		if len(verbs) == 1 {
			shortest = max(shortest, len(text)-len(literals[0]))
		}
		for end := shortest; end <= longest; end++ {
			gap := strings.Index(text[end:], literals[0])
			end += gap
			if gap < 0 || end > longest || !t.step() {
				return
			}
			for rest := range t.values(text[end+len(literals[0]):], verbs[1:], literals[1:]) {
				if !yield(append([]string{text[:end]}, rest...)) {
					return
				}
			}
		}
	}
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
