package language

import (
	"cmp"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
)

//go:embed da
var files embed.FS

// danish is the catalogue. A test refuses a faulty entry; here it is only left out.
var danish = sync.OnceValue(func() *catalogue {
	entries, _ := readEntries(files)
	return newCatalogue(entries)
})

var (
	// verb is a value in an English format, or the "%%" that stands for a percent sign.
	verb = regexp.MustCompile(`%(?:%|[+#0]*\d*(?:\.\d+)?[sdqvwxXcUfg])`)
	// slot is where the Danish has a value: {1} as it is, {1:n} as a Danish number, {1:da} translated in its turn.
	slot = regexp.MustCompile(`\{([1-9])(?::(n|da))?\}`)
)

// entry is an English text or format, and its Danish.
type entry struct {
	english, danish, file string
	// literals are the English before, between and after the verbs.
	literals, verbs []string
}

func newEntry(english, danish, file string) entry {
	e, from := entry{english: english, danish: danish, file: file, literals: []string{""}}, 0
	for _, at := range verb.FindAllStringIndex(english, -1) {
		e.literals[len(e.verbs)] += english[from:at[0]]
		if found := english[at[0]:at[1]]; found == "%%" {
			e.literals[len(e.verbs)] += "%"
		} else {
			e.literals, e.verbs = append(e.literals, ""), append(e.verbs, found)
		}
		from = at[1]
	}
	e.literals[len(e.verbs)] += english[from:]
	return e
}

// fill returns the Danish, with what value gives for each slot. Values are counted from 0.
func (e entry) fill(value func(n int, form string) string) string {
	return slot.ReplaceAllStringFunc(e.danish, func(found string) string {
		return value(int(found[1]-'1'), strings.Trim(found[2:], ":}"))
	})
}

// vague reports whether a format has so few words, as "by %s" has, that it could fit a message that it did not make.
func (e entry) vague() bool {
	return len(strings.Join(strings.Fields(strings.Join(e.literals, "")), "")) < 7
}

// check reports whether the Danish has the values and the tags of the English.
func (e entry) check() error {
	used := map[int]bool{}
	e.fill(func(n int, _ string) string { used[n] = true; return "" })
	for n := range 9 {
		if used[n] != (n < len(e.verbs)) {
			return fmt.Errorf("the English has %d values, and the Danish must have a {n} for each of them and no other", len(e.verbs))
		}
	}
	if !slices.Equal(bareTag.FindAllString(e.english, -1), bareTag.FindAllString(e.danish, -1)) {
		return errors.New("the Danish must have the tags of the English, in the same order")
	}
	return nil
}

// readEntries reads the catalogues. An entry is a line of English, and then a line of Danish that begins with a tab.
func readEntries(from fs.FS) (entries []entry, faults error) {
	names, _ := fs.Glob(from, "da/*.txt") // the pattern is sound
	for _, name := range names {
		text, err := fs.ReadFile(from, name)
		faults = errors.Join(faults, err)
		lines := strings.Split(string(text)+"\n", "\n")
		for i := 0; i < len(lines); i++ {
			if lines[i] == "" || strings.HasPrefix(lines[i], "# ") {
				continue
			}
			translation, indented := strings.CutPrefix(lines[i+1], "\t")
			e, place := newEntry(lines[i], translation, name), name+":"+strconv.Itoa(i+1)
			if indented {
				i++
			}
			if !indented || translation == "" {
				faults = errors.Join(faults, fmt.Errorf("%s: the next line must be a tab and the Danish", place))
			} else if err := e.check(); err != nil {
				faults = errors.Join(faults, fmt.Errorf("%s: %w", place, err))
			} else {
				entries = append(entries, e)
			}
		}
	}
	return entries, faults
}

// catalogue finds entries by their English.
type catalogue struct {
	byEnglish map[string]entry
	// formats are the entries with values. Those with the most words come first, since they fit the fewest messages.
	formats []entry
}

func newCatalogue(entries []entry) *catalogue {
	c := &catalogue{byEnglish: map[string]entry{}}
	for _, e := range entries {
		c.byEnglish[e.english] = e
		if len(e.verbs) > 0 || strings.Contains(e.english, "%%") {
			c.formats = append(c.formats, e)
		}
	}
	words := func(e entry) int { return len(strings.Join(e.literals, "")) }
	slices.SortStableFunc(c.formats, func(a, b entry) int { return cmp.Compare(words(b), words(a)) })
	return c
}
