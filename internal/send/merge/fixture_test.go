package merge

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/language"
)

// The CPR numbers in these tests are for days in February that never come, or for month 13.

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func do(err error) { must(0, err) }

func textTemplate(text string) *Template {
	return must(ReadTemplate("brev.txt", strings.NewReader(text)))
}

// check judges a mailing. The subject defaults to one with no fields.
func check(t testing.TB, list string, lo ListOptions, o Options) *Checked {
	t.Helper()
	if o.Subject == "" {
		o.Subject = "Brev"
	}
	l, err := ReadList(strings.NewReader(list), lo)
	if err != nil {
		t.Fatal(err)
	}
	m, err := New(l, o)
	if err != nil {
		t.Fatal(err)
	}
	c := must(m.Check(t.Context(), nil))
	wantDanish(t, c.Problems...)
	return c
}

// wantDanish fails for a problem that the console would show in English, wholly or in part.
func wantDanish(t testing.TB, problems ...Problem) {
	t.Helper()
	for _, p := range problems {
		if danish, complete := language.Danish.Translate(p.Message); !complete {
			t.Errorf("a problem is only this Danish: %s", danish)
		}
	}
}

// letters returns what a mailing writes.
func letters(t testing.TB, c *Checked) (all []Letter) {
	t.Helper()
	var out bytes.Buffer
	if err := c.Write(t.Context(), &out, Compact, nil); err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(out.Bytes()) {
		var l Letter
		if err := json.Unmarshal(line, &l); err != nil {
			t.Fatal(err)
		}
		all = append(all, l)
	}
	return all
}

// outcome gives each letter as "row recipient text", and then each problem as "row code".
func outcome(t testing.TB, c *Checked) string {
	t.Helper()
	var lines []string
	for i, l := range letters(t, c) {
		lines = append(lines, fmt.Sprintf("%d %s %s", c.Valid[i], string(l.Recipient.CPR+l.Recipient.CVR), l.Documents[0].Content))
	}
	for _, p := range c.Problems {
		lines = append(lines, fmt.Sprintf("%d %s", p.Row, p.Code))
		if cprLike.MatchString(p.Error()) {
			t.Errorf("a problem shows a CPR number: %v", p)
		}
	}
	return strings.Join(lines, " | ")
}

func wantOutcome(t testing.TB, c *Checked, want string) {
	t.Helper()
	if got := outcome(t, c); got != want {
		t.Errorf("got  %q\nwant %q\n%v", got, want, c.Problems)
	}
}

func wantProblem(t testing.TB, err error, words string) {
	t.Helper()
	p, ok := errors.AsType[Problem](err)
	wantDanish(t, p)
	if !ok || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a problem that says %q", err, words)
	}
}
