package console_test

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"mime/multipart"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"

	. "github.com/postbud/postbud/internal/testkit/world"
)

var everySet = flag.Bool("every-scope-set", false, "crawl with all 126 sets of scopes and approval, and not only a user's likely ones")

// scopeSets returns the sets of scopes to crawl with. The word approval stands for approval: required.
func scopeSets() (sets []string) {
	if !*everySet {
		return []string{"send", "read", "inbox", "operate", "approve read_content", "read approve", "send inbox approval", "send read inbox",
			"read operate read_content", "send read inbox approve approval", "send read inbox operate read_content approve"}
	}
	words := strings.Fields("approval send read inbox operate read_content approve")
	for bits := 2; bits < 1<<len(words); bits++ {
		var set []string
		for i, word := range words {
			if bits>>i&1 == 1 {
				set = append(set, word)
			}
		}
		sets = append(sets, strings.Join(set, " "))
	}
	return sets
}

func TestNoControlLeadsToAnError(t *testing.T) {
	Run(t, setupForEveryState(), func(w *World) {
		defer makeEveryState(w)()
		c := &crawler{World: w, pressed: map[string]bool{}, restore: w.BackUp()}
		for _, set := range scopeSets() {
			c.set, c.forms = set, nil
			c.visit(c.followLinks)
			// A button may take others away, so those are pressed in a later visit, which begins from the same state.
			for left := 0; len(c.forms) > 0 && len(c.forms) != left; {
				left = len(c.forms)
				c.visit(c.submitForms)
			}
			for _, f := range c.forms {
				w.Errorf("with %q, %q on %s could not be reached again", set, f.button, f.page)
			}
		}
		for _, action := range strings.Fields("release turn-down cancel withdraw retry-letter address paper-handled paper-queued paper-sent " +
			"paper-posted paper-failed batch-handled print-batch print-all file-posted retry-post dismiss take pause retry-endpoint") {
			Equal(w, action+" was pressed", c.pressed[action], true)
		}
	})
}

// crawler uses the console as the client user, with one set of scopes.
type crawler struct {
	*World
	set     string
	visitor *Visitor
	// restore starts the gateway again from the state that every visit begins with.
	restore func()
	// forms are those that have been seen and are yet to be submitted.
	forms []form
	// pressed has the actions and the texts of the buttons that have been pressed.
	pressed map[string]bool
}

// visit puts the gateway's state back, signs in, and does something.
func (c *crawler) visit(do func()) {
	c.Clients = userWith(c.set) + colleagues
	c.restore()
	c.restore = c.BackUp()
	c.visitor = c.SignIn("user")
	do()
}

// followLinks opens all that can be reached from the start page by links, frames and forms that change nothing.
func (c *crawler) followLinks() {
	type link struct{ from, to string }
	seen, queue := map[string]bool{}, []link{{"the sign-in", "/console/"}}
	for ; len(queue) > 0; queue = queue[1:] {
		l := queue[0]
		if seen[kindOf(l.to)] {
			continue
		}
		seen[kindOf(l.to)] = true
		page, shown := c.open(l.from, l.to)
		links, forms := controls(page, shown)
		for _, to := range links {
			queue = append(queue, link{page, to})
		}
		for _, f := range forms {
			if f.method != "post" {
				queue = append(queue, link{page, f.action + "?" + f.values.Encode()})
			} else if !seen["post "+f.action] && !strings.HasSuffix(f.action, "/sign-out") {
				seen["post "+f.action] = true
				c.forms = append(c.forms, f)
			}
		}
	}
}

// kindOf returns what an address has in common with those that need no visit of their own: it leaves out the values that
// only narrow a list, and a page in the other language counts as any other such.
func kindOf(address string) string {
	u := Must(url.Parse(address))
	q := u.Query()
	if q.Has("lang") {
		return "lang"
	}
	for _, name := range []string{"id", "cursor", "batch"} {
		if q.Has(name) && (name != "batch" || len(q) > 1) {
			q.Set(name, "")
		}
	}
	if q.Has("from") {
		return u.Path + "?from"
	}
	return u.Path + "?" + q.Encode()
}

// open gets a page, and returns the address that its redirects end at.
func (c *crawler) open(from, address string) (string, Answer) {
	a := c.visitor.Open(strings.TrimPrefix(address, "/console/"))
	if a.Status == 303 {
		return c.open(from, a.Header.Get("Location"))
	}
	if a.Status != 200 {
		c.Errorf("with %q, %s leads to %s, which gives %d", c.set, from, address, a.Status)
	}
	return address, a
}

// submitForms submits each form that its page still has.
func (c *crawler) submitForms() {
	c.forms = slices.DeleteFunc(c.forms, func(wanted form) bool {
		if wanted.button == "Recall the letter" && c.pressed[wanted.button] {
			return true // Digital Post's state is not put back
		}
		_, forms := controls(wanted.page, c.visitor.Open(strings.TrimPrefix(wanted.page, "/console/")))
		i := slices.IndexFunc(forms, func(f form) bool { return f.action == wanted.action && f.button == wanted.button })
		if i >= 0 {
			c.submit(forms[i])
		}
		return i >= 0
	})
}

func (c *crawler) submit(f form) {
	body, media := f.encode()
	a := c.visitor.Request("POST", strings.TrimPrefix(f.action, "/console/"), body, "Content-Type", media)
	c.Pass(0)
	from := fmt.Sprintf("%q on %s", f.button, f.page)
	switch {
	case a.Status == 303:
		c.open(from, a.Header.Get("Location"))
	case a.Status == 200:
		links, _ := controls(f.action, a)
		for _, to := range links {
			c.open(from, to)
		}
	case a.Status != 422 || !f.unfilled:
		c.Errorf("with %q, %s gives %d: %s", c.set, from, a.Status, alert(a))
	}
	action, _, _ := strings.Cut(strings.TrimPrefix(f.action, "/console/do/"), "/")
	c.pressed[action], c.pressed[f.button] = true, true
}

// form is a form as a user would fill it in.
type form struct {
	page, method, action, button string
	values                       url.Values
	multipart                    bool
	// unfilled is set if it takes input that the crawler has none of, so that it may be sent back to be corrected.
	unfilled bool
}

var entries = map[string]string{"name": "Mette Hansen", "street": "Algade 12", "postalCode": "4220", "city": "Korsør",
	"q": Citizen, "text": "Tak for dit brev.", "from": "2000-01-01", "to": "2000-12-31"}

func (f form) encode() (body, media string) {
	if !f.multipart {
		return f.values.Encode(), "application/x-www-form-urlencoded"
	}
	var text bytes.Buffer
	parts := multipart.NewWriter(&text)
	Must(0, parts.WriteField("csrf", f.values.Get("csrf")))
	for _, name := range slices.Sorted(maps.Keys(f.values)) {
		if name != "csrf" {
			Must(0, parts.WriteField(name, f.values.Get(name)))
		}
	}
	Must(0, parts.Close())
	return text.String(), parts.FormDataContentType()
}

// controls returns the links and the forms of one of the console's own pages.
func controls(page string, a Answer) (links []string, forms []form) {
	if !strings.HasPrefix(a.Header.Get("Content-Type"), "text/html") || a.Header.Get("Content-Disposition") != "" {
		return nil, nil
	}
	resolve := func(address string) string { return Must(Must(url.Parse(page)).Parse(address)).RequestURI() }
	for n := range Must(html.Parse(bytes.NewReader(a.Body))).Descendants() {
		if to := attribute(n, "href") + attribute(n, "src"); (n.Data == "a" || n.Data == "iframe") && to != "" && !strings.HasPrefix(to, "#") {
			links = append(links, resolve(to))
		} else if n.Type == html.ElementNode && n.Data == "form" {
			f := fill(n)
			f.page, f.action = page, resolve(attribute(n, "action"))
			forms = append(forms, f)
		}
	}
	return links, forms
}

func fill(element *html.Node) form {
	f := form{method: attribute(element, "method"), multipart: attribute(element, "enctype") != "", values: url.Values{},
		unfilled: strings.HasPrefix(attribute(element, "action"), "/console/mailing")}
	for n := range element.Descendants() {
		name, kind := attribute(n, "name"), attribute(n, "type")
		switch {
		case n.Data == "button" && f.button == "":
			f.button = textOf(n)
		case name == "" || kind == "file" || kind == "checkbox" || kind == "radio" || n.Data == "button":
		case attribute(n, "value") != "":
			f.values.Set(name, attribute(n, "value"))
		default:
			f.values.Set(name, entries[name])
		}
	}
	return f
}

func attribute(n *html.Node, name string) string {
	for _, a := range n.Attr {
		if a.Key == name {
			return a.Val
		}
	}
	return ""
}

func textOf(n *html.Node) (text string) {
	for d := range n.Descendants() {
		if d.Type == html.TextNode {
			text += d.Data
		}
	}
	return text
}

// alert returns what a page says is wrong.
func alert(a Answer) string {
	for n := range Must(html.Parse(bytes.NewReader(a.Body))).Descendants() {
		if attribute(n, "role") == "alert" {
			return textOf(n)
		}
	}
	return ""
}
