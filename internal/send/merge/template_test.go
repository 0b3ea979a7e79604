package merge

import (
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"golang.org/x/net/html"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const nasty = "CPR;Navn;Født\n3102901234;\"<b>A & 'B'\n{{cpr}}\";1990"

func TestFieldsAreEscapedForTheirPlace(t *testing.T) {
	const escaped = "&lt;b&gt;A &amp; &#39;B&#39;"
	for template, want := range map[string]string{
		"<p>{{ NAVN }}</p>":                             "<p>" + escaped + "<br>{{cpr}}</p>",
		"<title>{{navn}}</title>":                       "<title>" + escaped + " {{cpr}}</title>",
		"<p title={{navn}}>x":                           `<p title="` + escaped + ` {{cpr}}">x`,
		"<a href='https://a.dk/?n={{navn}}&b'>x</a>":    `<a href="https://a.dk/?n=%3Cb%3EA%20%26%20%27B%27%0A%7B%7Bcpr%7D%7D&amp;b">x</a>`,
		`<a href="https://a.dk/%7b%7bf%C3%B8dt%7d%7d">`: `<a href="https://a.dk/1990">`,
		"<p>1 <{{født}}":                                "<p>1 &lt;1990",
		"<style>@media print{p{margin:0}}</style>x":     "<style>@media print{p{margin:0}}</style>x",
	} {
		c := check(t, nasty, ListOptions{}, Options{Template: must(ReadTemplate("brev.html", strings.NewReader(template)))})
		wantOutcome(t, c, "2 3102901234 "+metaUTF8+want)
	}
	l := letters(t, check(t, nasty, ListOptions{}, Options{Subject: "Til {{navn}}", Template: textTemplate("{{navn}}")}))[0]
	if l.Subject != "Til <b>A & 'B' {{cpr}}" || string(l.Documents[0].Content) != "<b>A & 'B'\n{{cpr}}" {
		t.Errorf("plain text became %q and %q", l.Subject, l.Documents[0].Content)
	}
}

const word = `<html xmlns:o="urn:schemas-microsoft-com:office:office"><head>
<meta http-equiv=Content-Type content="text/html; charset=windows-1252">
<link rel=File-List href="brev-filer/filelist.xml"><!--[if gte mso 9]><xml><o:Author>Maude</o:Author></xml><![endif]-->
</head><body lang=DA><p class=MsoNormal>Kære {<span lang=EN-US>{<span class=SpellE>for</span>navn</span>}}, <b>{{f&oslash;dt
den}}</b><o:p></o:p></p><br clear=all style='page-break-before:always'></body></html>`

func TestTemplatesAreReadAsWordAndNotepadSaveThem(t *testing.T) {
	const list = "CPR;Fornavn;Født den\n3102901234;Åse;3. maj"
	const fromWord = `<html xmlns:o="urn:schemas-microsoft-com:office:office"><head>
<meta charset="utf-8">

</head><body lang=DA><p class=MsoNormal>Kære <span lang=EN-US><span class=SpellE>Åse</span></span>, <b>3. maj</b><o:p></o:p></p><br style="page-break-before:always"></body></html>`
	utf16 := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder()
	for _, c := range []struct{ name, template, want string }{
		{"brev.htm", must(charmap.Windows1252.NewEncoder().String(word)), fromWord},
		{"brev.htm", must(charmap.Macintosh.NewEncoder().String(strings.Replace(word, "windows-1252", "macintosh", 1))), fromWord},
		{"brev.htm", must(utf16.String(word)), fromWord},
		{"BREV.HTML", word, fromWord},
		{"brev.html", "<!DOCTYPE html><html><head></head>æ", "<!DOCTYPE html><html><head>" + metaUTF8 + "</head>æ"},
		{"brev.txt", "\ufeffKære\r\n{{fornavn}}", "Kære\nÅse"},
		{"brev.txt", "K\xe6re\r\n{{fornavn}}", "Kære\nÅse"},
		{"brev.txt", must(utf16.String("Kære\r\n{{fornavn}}")), "Kære\nÅse"},
	} {
		wantOutcome(t, check(t, list, ListOptions{}, Options{Template: must(ReadTemplate(c.name, strings.NewReader(c.template)))}), "2 3102901234 "+c.want)
	}
}

func TestATemplateThatCannotBeFilledIsRefused(t *testing.T) {
	list := must(ReadList(strings.NewReader("CPR;Navn;By;by\n3102901234;a;b;c"), ListOptions{}))
	for _, c := range []struct{ name, template, want string }{
		{"a.txt", "{{nvan}}", `no column "nvan"; its columns are "CPR", "Navn", "By", "by"`},
		{"a.txt", "{{by}}", `several columns named "by"`},
		{"a.txt", "a\n{{navn}", "line 2 has {{"},
		{"a.txt", "{navn}}", "line 1 has }}"},
		{"a.txt", "{{ }}", "no whole field"},
		{"a.txt", "Kære «Navn»", "write it as {{Navn}}"},
		{"a.txt", " \r\n", "empty"},
		{"a.html", strings.Repeat("<p>{{navn}}", maxFields+1), "over 10000 fields"},
		{"a.md", "Hej", ".html, .txt or .pdf"},
		{"a.docx", "PK\x03\x04", "it is damaged"},
		{"a.html", "<p>\n<p>{{na</p>vn}}", "line 2 has {{"},
		{"a.html", "<style>p{color:{{navn}} }</style>", "inside <style>"},
		{"a.html", `<p style="color:{{navn}}">`, "inside a tag"},
		{"a.html", `<p {{navn}}>`, "inside a tag"},
		{"a.html", `<p title="a>Hej`, "never ends"},
	} {
		template, err := ReadTemplate(c.name, strings.NewReader(c.template))
		if err == nil {
			_, err = New(list, Options{Subject: "Brev", Template: template})
		}
		wantProblem(t, err, c.want)
	}
}

// FuzzTemplate holds that a cell's value never changes the markup, and that memory is in proportion to the file.
func FuzzTemplate(f *testing.F) {
	f.Add(word, "a")
	f.Add(reviewedInWord, "a")
	f.Add(`<style>@media screen{td>.a,#b[c="d"]{display:none!important}}</style><center><table><tr><td bgcolor=red><b class=a>x</b>{{a}}`, "<")
	f.Add(`<title>{{a}}</title><a title={{a}} href="{{a}}">{{a}}</a><{{a}}`, `"><script>`)
	f.Fuzz(func(t *testing.T, text, value string) {
		var template *Template
		var err error
		allocs.AtMost(t, 16*allocs.MiB+2000*len(text), func() { template, err = ReadTemplate("brev.html", strings.NewReader(text)) })
		if err != nil {
			wantProblem(t, err, "")
			return
		}
		markup := func(value string) (names []string) {
			var filled strings.Builder
			for _, p := range template.parts {
				if p.escape != nil {
					p.text = p.escape(strings.ReplaceAll(value, "\n", " "))
				}
				filled.WriteString(p.text)
			}
			for z := html.NewTokenizer(strings.NewReader(filled.String())); z.Next() != html.ErrorToken; {
				if token := z.Token(); token.Type != html.TextToken {
					names = append(names, token.Data)
					for _, a := range token.Attr {
						names = append(names, a.Key)
					}
				}
			}
			return names
		}
		if got, want := markup(value), markup("1"); !slices.Equal(got, want) {
			t.Errorf("the markup became %q, from %q", got, want)
		}
	})
}
