package console

import (
	"bytes"
	"html/template"
	"io/fs"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/memofile"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/receipts"
)

// templates has each page by its language and name, with the layout and the shared parts.
var templates = sync.OnceValue(func() map[language.Language]map[string]*template.Template {
	all := map[language.Language]map[string]*template.Template{}
	for _, l := range language.All {
		all[l] = loadPages(l)
	}
	return all
})

// functions are the template functions that are the same in every language.
var functions = template.FuncMap{
	"mask": mask, "party": party, "colourClass": colourClass,
	"string":      func(t receipts.Text) string { return string(t) },
	"paperStatus": paperStatus, "paperStatuses": func() []lifecycle.PaperStatus { return lifecycle.PaperStatuses },
	"letterStatus": letterStatus, "showable": showable, "auditTitle": auditTitle, "auditTitles": func() map[string]string { return auditTitles },
	"isPDF": func(mediaType string) bool { return strings.HasPrefix(strings.ToLower(mediaType), pdfType) },
	"isBrief": func(f *memofile.File) bool {
		return f.Size < 1500 && strings.HasPrefix(strings.ToLower(f.MediaType), "text/")
	},
	"progress": progress, "explain": explain, "list": func(words ...string) []string { return words },
}

func loadPages(l language.Language) map[string]*template.Template {
	parse := func(into *template.Template, name string) {
		source, _ := files.ReadFile(name) // it is embedded
		template.Must(into.New(path.Base(name)).Parse(l.Template(string(source))))
	}
	shared := template.New("").Funcs(functions).Funcs(wording{l}.functions())
	parse(shared, "pages/layout.html")
	parse(shared, "pages/parts.html")
	parse(shared, "pages/mailing-parts.html")
	pages := map[string]*template.Template{}
	names, _ := fs.Glob(files, "pages/*.html") // the pattern is sound
	for _, name := range names {
		page := template.Must(shared.Clone())
		parse(page, name)
		pages[strings.TrimSuffix(path.Base(name), ".html")] = page
	}
	return pages
}

func explain(code string) receipts.Explanation {
	e, known := receipts.Explain(code)
	if !known {
		return receipts.Explanation{}
	}
	return e
}

// frame is what every page has around its own data.
type frame struct {
	Title, Section, CSRF, Done string
	Me                         *api.Identity
	Language                   language.Language
	// Switch is the address of the page in the other language.
	Switch string
	// ByProxy is set if the visitor has no session to sign out of.
	ByProxy bool
	// Data differs from page to page, and only its template reads it.
	Data any
}

// May reports whether the visitor has a scope. It only hides what the API would refuse.
func (f frame) May(scope config.Scope) bool {
	return f.Me != nil && slices.Contains(f.Me.Scopes, scope)
}

// button is a form with one button.
type button struct{ Action, ID, Label, Class, CSRF string }

// Button returns the data of the template "button".
func (f frame) Button(action, id, label, class string) button {
	return button{action, id, label, class, f.CSRF}
}

func (v *pageRequest) render(page, title string, data any) error {
	section, _, _ := strings.Cut(strings.TrimPrefix(v.URL.Path, root), "/")
	var html bytes.Buffer
	f := frame{Title: v.language.Text(title), Section: section, CSRF: v.csrf, Done: actions[v.URL.Query().Get("done")].done, Me: v.me,
		Language: v.language, Switch: v.switchLink(page), ByProxy: v.byProxy, Data: data}
	if err := templates()[v.language][page].ExecuteTemplate(&html, "layout.html", f); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(v.status)
	_, _ = html.WriteTo(v.w) // a visitor who has left needs no other answer
	return nil
}
