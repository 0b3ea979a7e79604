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
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/receipts"
)

// templates has each page by its name, with the layout and the shared parts.
var templates = sync.OnceValue(func() map[string]*template.Template {
	shared := template.Must(template.New("").Funcs(template.FuncMap{
		"mask": mask, "maskDated": maskDated, "party": party, "when": when, "ago": ago, "number": number, "size": size, "colourClass": colourClass, "eventTitle": eventTitle,
		"count": health.Count, "string": func(t receipts.Text) string { return string(t) },
		"paperStatus": paperStatus, "paperStatuses": func() []lifecycle.PaperStatus { return lifecycle.PaperStatuses },
		"paperWords": lifecycle.PaperStatus.Words,
		"sentence":   sentence, "progress": progress, "explain": explain, "list": func(words ...string) []string { return words },
	}).ParseFS(files, "pages/layout.html", "pages/parts.html"))
	all := map[string]*template.Template{}
	names, _ := fs.Glob(files, "pages/*.html") // the pattern is sound
	for _, name := range names {
		all[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(files, name))
	}
	return all
})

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
	if err := templates()[page].ExecuteTemplate(&html, "layout.html", frame{title, section, v.csrf, actions[v.URL.Query().Get("done")].done, v.me, data}); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(v.status)
	_, _ = html.WriteTo(v.w) // a visitor who has left needs no other answer
	return nil
}
