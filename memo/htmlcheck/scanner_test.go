package htmlcheck

import (
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"golang.org/x/net/html"
)

// firstOfEach keeps the first attribute of each name, as a browser does.
func firstOfEach(attributes []html.Attribute) string {
	var out string
	for i, a := range attributes {
		if !slices.ContainsFunc(attributes[:i], func(b html.Attribute) bool { return a.Key == b.Key }) {
			out += " " + a.Key + "=[" + a.Val + "]"
		}
	}
	return out
}

var (
	newlines = strings.NewReplacer("\r\n", "\n", "\r", "\n")
	nonASCII = regexp.MustCompile(`[^\x01-\x7f]+`)
)

// fold leaves out what the scanner does not keep: the kind of line end, and all but ASCII.
func fold(s string) string { return nonASCII.ReplaceAllString(newlines.Replace(s), "~") }

func ourTokens(page string) (tokens []string) {
	var s scanner
	s.open(iotest.OneByteReader(strings.NewReader(page)))
	rest := func() string {
		var text []byte
		for c := s.read(); c != eof; c = s.read() {
			text = append(text, byte(c))
		}
		return string(text)
	}
	for token := s.next(); token != endOfFile; token = s.next() {
		if token != startTag {
			tokens = append(tokens, "comment")
			continue
		}
		var attributes []html.Attribute
		for s.nextAttribute() {
			attributes = append(attributes, html.Attribute{Key: string(s.key), Val: rest()})
		}
		if s.unclosed {
			break // a browser drops a tag that the file's end cuts off
		}
		tokens = append(tokens, fold("<"+string(s.tag)+firstOfEach(attributes)))
		if string(s.tag) == "style" {
			if sheet := rest(); sheet != "" {
				tokens = append(tokens, fold(sheet))
			}
		}
	}
	return tokens
}

func theirTokens(page string) (tokens []string) {
	inStyle := false
	for z := html.NewTokenizer(strings.NewReader(page)); z.Next() != html.ErrorToken; {
		raw := string(z.Raw())
		token := z.Token()
		opens := token.Type == html.StartTagToken || token.Type == html.SelfClosingTagToken
		switch {
		case opens:
			tokens = append(tokens, fold("<"+token.Data+firstOfEach(token.Attr)))
		case token.Type == html.CommentToken && raw != "</>": // the standard drops that one
			tokens = append(tokens, "comment")
		case token.Type == html.TextToken && inStyle:
			tokens = append(tokens, fold(token.Data))
		}
		inStyle = opens && token.Data == "style"
	}
	return tokens
}

func agreesWithNetHTML(t *testing.T, page string) {
	t.Helper()
	if ours, theirs := ourTokens(page), theirTokens(page); !slices.Equal(ours, theirs) {
		t.Errorf("%q:\nours   %q\ntheirs %q", page, ours, theirs)
	}
}

func TestScannerAgreesWithNetHTML(t *testing.T) {
	pieces := []string{"<", "<", ">", ">", ">", "</", "/", "/>", "<p", "<A ", "<p a=", `<p a="`, " b='", " c", "=", `"`, `"`, "'", " ", "\n", "\t", "\f",
		"<!--", "-->", "--!>", "-", "--", "<!", "<?", "!", "<!DocType", "<![CDATA[", "]]>", "<style>", "</style>", "</STYLE", "<title>", "</title",
		"<textarea>", "</textarea>", "<xmp/>", "</xmp>", "&", "&amp;", "&amp", "&quot", "&colon;", "&colon", "&Tab;", "&#58;", "&#x3A", "&#0058", "&#;", "ø"}
	r := rand.New(rand.NewPCG(1, 2))
	for i := 0; i < 20_000 && !t.Failed(); i++ {
		var page string
		for range r.IntN(12) {
			page += pieces[r.IntN(len(pieces))]
		}
		agreesWithNetHTML(t, page+`">`)
	}
}

// unlike matches what the scanner treats differently on purpose: elements that are refused
// whatever follows, long names, bytes and named references outside ASCII.
var unlike = regexp.MustCompile(`(?i)<script|<plaintext|[^\s>]{48}|[^\x01-\x7f]|\r|&[a-z]|&#x?[0-9a-f]{7}|&#(x0*d|0*13)`)

func FuzzCheck(f *testing.F) {
	f.Add(`<!doctype html><!-- a --><title>b</title><p style="color: url('\68 ttp:')" a=&#58;><style>@import "a"</style>`)
	f.Fuzz(func(t *testing.T, page string) {
		allocs.Watch(t, len(page))
		refused := func(policy Policy) bool {
			return slices.ContainsFunc(check(t, page, policy), func(v Violation) bool { return !v.Unsure })
		}
		if strict := refused(Strict); refused(Lenient) && !strict {
			t.Error("the lenient policy refuses what the strict one allows")
		}
		if !unlike.MatchString(page) {
			agreesWithNetHTML(t, page+`">`)
		}
	})
}
