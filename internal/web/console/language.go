package console

import (
	"cmp"
	"fmt"
	"html/template"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/memo"
)

const (
	languageCookie = "postbud_language"
	// languageParameter is what the switch adds to a page's address.
	languageParameter = "lang"
)

// chooseLanguage returns the language that the visitor switches to, has switched to before, or has in her browser.
func chooseLanguage(w http.ResponseWriter, r *http.Request) language.Language {
	w.Header().Add("Vary", "Accept-Language, Cookie")
	if chosen := language.Language(r.URL.Query().Get(languageParameter)); slices.Contains(language.All, chosen) {
		http.SetCookie(w, &http.Cookie{Name: languageCookie, Value: string(chosen), Path: root, MaxAge: 365 * 24 * 60 * 60,
			HttpOnly: true, Secure: r.TLS != nil, SameSite: http.SameSiteLaxMode})
		return chosen
	}
	if cookie, err := r.Cookie(languageCookie); err == nil && slices.Contains(language.All, language.Language(cookie.Value)) {
		return language.Language(cookie.Value)
	}
	return language.Accepted(r.Header.Get("Accept-Language"))
}

// switchLink returns the address of the page in the other language. The answer to a form has no address,
// so it gets that of the page which is most like it.
func (v *pageRequest) switchLink(page string) string {
	path, query := v.URL.EscapedPath(), v.URL.Query()
	if page == "sign-in" && v.URL.Path != root+page {
		path = root + page
		clear(query)
	} else if page != "sign-in" && v.Method != http.MethodGet {
		path = cmp.Or(v.likePage, root)
		clear(query)
	}
	other := language.Danish
	if v.language == other {
		other = language.English
	}
	query.Set(languageParameter, string(other))
	return path + "?" + query.Encode()
}

// wording is the template functions that depend on the language.
type wording struct{ language.Language }

func (w wording) functions() template.FuncMap {
	return template.FuncMap{
		"t": w.message, "field": w.field, "when": w.when, "day": w.day, "ago": w.ago, "number": w.Number, "size": w.size, "count": w.count,
		"sentence":   func(english string) template.HTML { return w.message(sentence(english)) },
		"eventTitle": func(t store.EventType) template.HTML { return w.message(eventTitle(t)) },
		"paperWords": func(s lifecycle.PaperStatus) template.HTML { return w.message(s.Words()) },
	}
}

// message translates a text that the code made, and masks it. What stays English is marked so, for a screen reader.
// Templates call it with strings, statuses and notes.
func (w wording) message(english any) template.HTML {
	text, complete := w.Translate(fmt.Sprint(english))
	text = template.HTMLEscapeString(mask(text))
	if !complete {
		text = `<span lang="en">` + text + `</span>`
	}
	return template.HTML(text)
}

// field returns the place of a finding in words.
func (w wording) field(path string) string { return mask(w.Field(path)) }

var danishMonths = [...]string{"jan.", "feb.", "mar.", "apr.", "maj", "juni", "juli", "aug.", "sep.", "okt.", "nov.", "dec."}

// date writes a day without its year.
func (w wording) date(t time.Time) string {
	if w.Language == language.Danish {
		return fmt.Sprint(t.Day(), ". ", danishMonths[t.Month()-1])
	}
	return t.Format("2 Jan")
}

// day writes a date of the API, which templates have as a string or a memo.Date.
func (w wording) day(date any) string {
	t, err := time.Parse(time.DateOnly, fmt.Sprint(date))
	if err != nil {
		return fmt.Sprint(date)
	}
	return fmt.Sprint(w.date(t), " ", t.Year())
}

// when gives a time as it is in Denmark.
func (w wording) when(t time.Time) string {
	if t.IsZero() {
		return "–"
	}
	t, now := t.In(memo.Denmark()), time.Now().In(memo.Denmark())
	day, clock := w.date(t), t.Format("15:04")
	if t.Year() != now.Year() {
		day = fmt.Sprint(day, " ", t.Year())
	} else if t.YearDay() == now.YearDay() {
		day, clock = w.Text("Today"), t.Format(time.TimeOnly)
	}
	if w.Language == language.Danish {
		clock = "kl. " + strings.ReplaceAll(clock, ":", ".")
	}
	return day + " " + clock
}

func (w wording) count(n int, noun string) string { return w.Text(health.Count(n, noun)) }

func (w wording) ago(t time.Time) string {
	switch d := time.Since(t); {
	case d < time.Minute:
		return w.Text("under a minute")
	case d < 2*time.Hour:
		return w.count(int(d.Minutes()), "minute")
	case d < 48*time.Hour:
		return w.count(int(d.Hours()), "hour")
	default:
		return w.count(int(d.Hours()/24), "day")
	}
}

func (w wording) size(bytes int64) string {
	if bytes < 1e6 {
		return fmt.Sprintf("%d kB", (bytes+999)/1000)
	}
	return w.Text(fmt.Sprintf("%.1f MB", float64(bytes)/1e6))
}
