package htmlcheck

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"
)

func check(t testing.TB, page string, policy Policy) []Violation {
	t.Helper()
	violations, err := Check(strings.NewReader(page), policy)
	chopped, choppedErr := Check(iotest.OneByteReader(strings.NewReader(page)), policy)
	if err != nil || choppedErr != nil || !slices.Equal(violations, chopped) {
		t.Fatalf("%q: whole: %v, %v; a byte at a time: %v, %v", page, violations, err, chopped, choppedErr)
	}
	return violations
}

// verdict abbreviates the codes found; ? marks an unsure one.
func verdict(t testing.TB, page string, policy Policy) string {
	t.Helper()
	short := map[string]string{
		"html.validator.rejected":                    "file",
		"html.validator.rejected.comments":           "comment",
		"html.validator.rejected.element":            "element",
		"html.validator.rejected.element.attributes": "attribute",
		"html.validator.rejected.unknown-element":    "url",
	}
	var codes []string
	for _, v := range check(t, page, policy) {
		codes = append(codes, short[v.Code]+map[bool]string{true: "?"}[v.Unsure])
	}
	return strings.Join(codes, " ")
}

type example struct{ page, lenient, strict string }

func expect(t *testing.T, examples ...example) {
	t.Helper()
	for _, e := range examples {
		if lenient, strict := verdict(t, e.page, Lenient), verdict(t, e.page, Strict); lenient != e.lenient || strict != e.strict {
			t.Errorf("%q: lenient %q and strict %q, want %q and %q", e.page, lenient, strict, e.lenient, e.strict)
		}
	}
}

func TestElementsAndAttributesFollowTheGuidesTables(t *testing.T) {
	for _, element := range strings.Fields(`html head meta title body address article aside details figcaption figure footer
		header main mark nav section summary time p div h1 h2 h3 h4 h5 h6 hr ul ol li blockquote dl dt dd b i font s u o sup
		sub ins del strong strike tt code big small br span em table tr td th colgroup caption col thead tbody tfoot a img`) {
		page := "<" + element + " role title style aria-label %s></" + element + ">"
		expect(t, example{fmt.Sprintf(page, ""), "", ""}, example{fmt.Sprintf(page, "class"), "", "attribute"},
			example{fmt.Sprintf(page, "onclick"), "attribute", "attribute"})
	}
	for _, element := range strings.Fields("o:p picture source pre cite style") {
		expect(t, example{"<" + element + " id class lang></" + element + ">", "", "element"})
	}
	for _, element := range strings.Fields("script link base iframe object embed form input button svg math video center o:x") {
		expect(t, example{"<" + element + " onclick></" + element + ">", "element", "element"})
	}
	for _, tc := range []struct{ element, both, lenientOnly string }{
		{"p", `aria-hidden aria-level aria-orientation aria-placeholder aria-sort aria-relevant aria-activedescendant aria-colcount
			aria-colindex aria-colspan aria-describedby aria-details aria-labelledby aria-posinset aria-rowcount aria-rowindex aria-rowspan`,
			`align id lang aria-setsize aria-busy aria-atomic aria-controls aria-current aria-description aria-disabled
			aria-errormessage aria-flowto aria-haspopup aria-invalid aria-keyshortcuts aria-live aria-owns aria-roledescription`},
		{"html", "xmlns lang", "xmlns:v xmlns:o xmlns:w xmlns:m"},
		{"meta", "charset content name", ""},
		{"body", "lang", "link vlink"},
		{"font", "color face size", ""},
		{"div", "", "align"},
		{"hr", "", "size width align"},
		{"ol", "", "type start"},
		{"ul", "", "type"},
		{"a", "", "name"},
		{"img", "alt", ""},
		{"table", "summary align valign", "border cellspacing cellpadding width"},
		{"td", "align valign", "scope headers colspan width rowspan nowrap height"},
		{"th", "align valign", "scope headers colspan width rowspan nowrap height"},
		{"colgroup", "align valign", "width"},
		{"col", "align valign", "width height span"},
		{"tr", "align valign", ""},
		{"thead", "align valign", ""},
		{"tbody", "align valign", ""},
		{"tfoot", "align valign", ""},
	} {
		expect(t, example{"<" + tc.element + " title " + tc.both + ">", "", ""})
		for attribute := range strings.FieldsSeq(tc.lenientOnly) {
			expect(t, example{"<" + tc.element + " " + attribute + ">", "", "attribute"})
		}
	}
}

func TestAttributeValues(t *testing.T) {
	for want, pages := range map[string][]string{
		"": {
			`<A HREF=" HTTPS://a.example" TARGET=_BLANK>`, `<a href='mailto:a@a.example'>`, `<a href="https&colon;//a.example">`,
			`<img src="DATA:image/png;base64,AA" width=10 height="2" border='0'/>`, `<meta http-equiv="Content-Type">`,
			`<meta http-equiv=content-security-policy>`,
		},
		"attribute": {
			`<a href="http://a.example">`, `<a href=tel:1>`, `<a href="java&#9;script&#x3a;a">`, `<a href="&#0000000106avascript:a">`,
			"<a href=\"\x01 java\nscript:a\">", `<a href="data:text/html,a">`, `<a target=_top>`, `<img src=a.png>`, `<img src>`,
			`<img src="data:text/html,a">`, `<img width=100%>`, `<img height="1px">`, `<img border="">`, `<meta http-equiv=refresh>`,
			`<p/onclick=a>`, `<p title="a"onclick=a>`, `<span align=left>`,
		},
		"attribute?": {`<a href="#top">`, `<a href="www.a.example">`, `<a href="//a.example">`, `<a href="/a:b">`},
		"element?":   {`<a>`, `<img>`},
	} {
		for _, page := range pages {
			expect(t, example{page, want, want})
		}
	}
	expect(t,
		example{`<source media type src="data:image/png,a" srcset="data:image/png;base64,AA 1x,data:image/png,a, data:image/png,b">`, "", "element"},
		example{`<source srcset="data:image/png,a 1x,https://a.example 2x">`, "attribute", "element"},
		example{`<source srcset="data:image/png,a, a.png">`, "attribute", "element"},
		example{`<source src="a.png">`, "attribute", "element"},
		example{`<style type="text/css"></style>`, "attribute?", "element"},
	)
}

func TestMarkupIsSeenAsABrowserSeesIt(t *testing.T) {
	expect(t,
		example{"<!DOCTYPE html>1 < 2 &lt;script>", "", ""},
		example{`<p title="><script>">`, "", ""},
		example{`</p title="><script>">`, "", ""},
		example{"<title><script></title>", "", ""},
		example{`<title><p title="</TITLE ><link>">`, "element", "element"},
		example{"<script><link></script>", "element", "element"},
		example{"<!-- <script> -->", "", "comment"},
		example{"<!--><link>-->", "element", "comment element"},
		example{"<!-- --!><link>-->", "element", "comment element"},
		example{"<?xml version='1.0'?><![if !vml]>", "", "comment?"},
		example{"<![CDATA[><link>]]>", "element", "comment? element"},
		example{"<title/><p>a", "file?", "file?"},
		example{`<p title="a>b`, "file?", "file?"},
		example{"<!-- a", "file?", "comment file?"},
		example{"<\x00p\x00>\x00", "file?", "file?"},
	)
}

func TestCSSMayFetchNothing(t *testing.T) {
	for want, sheets := range map[string][]string{
		"": {
			`p{background:url(data:image/png;base64,AA//AA)}`, `p{background:URL( "data:image/svg+xml,url(http://a)" )}`,
			`/* url(http://a) */`, `p{content:"url(http://a)"}`, `p{a:myurl(http:a)}`, `p{b:image-set("data:,a" type("image/png"));c:"d"}`,
		},
		"url": {
			`p{a:url(http://a)}`, `p{a:URL( 'HTTPS://a' )}`, `p{a:url(//a)}`, `p{a:url("\\\\a")}`, `p{a:\75 r\l(\000068ttp://a)}`,
			"p{a:u\\72\r\nl('ht\\\ntp://a')}", `@import "http://a";`, `@\49mport/**/'//a';`, `@import url(http://a);`, `<!--url(http://a)`,
			`p{a:image-set(url("data:,") 1x, "http://a" 2x)}`, `@font-face{src:url(https://a)}`, `p{a:url(data:,/*);b:url(http://a)}`,
			"p{a:'\n;b:url(http://a)}", `p{a:"/*";b:url(http://a)}`,
		},
		"url?": {`p{a:url(a.png)}`, `p{a:url(#a)}`, `@import "a.css";`, `p{content:"https://a"}`, `p{a:url(&#104;ttp://a)}`},
	} {
		for _, sheet := range sheets {
			expect(t, example{"<style>" + sheet + "</style>", want, "element"})
		}
	}
	expect(t,
		example{`<p style="background:&#117;rl&lpar;&quot;&bsol;68ttp://a&quot;)">`, "url", "url"},
		example{`<p style=background:url(a.png)>`, "url?", "url"},
		example{`<style>/*</style><link>*/`, "element", "element element"},
	)
}

func TestStrictCSSIsHeldToItsLists(t *testing.T) {
	for style, want := range map[string]string{
		"COLOR: Red !important; margin: -1.5em 0 +2px; border: 1px solid #abc;": "",
		"background: linear-gradient(to top, rgba(0,0,0,.5), url(data:,a;b))":   "",
		"font: bold 12pt/1.2 Verdana, 'Times; New', serif":                      "",
		"color: red; position: fixed":                                           "attribute",
		`\70osition: fixed`:                                                     "attribute",
		"width: calc(1px + 2px)":                                                "attribute",
		"color: windowtext":                                                     "attribute?",
	} {
		expect(t, example{`<p style="` + style + `">`, "", want})
	}
}

func TestUTF16ReadsAsUTF8Does(t *testing.T) {
	page := strings.Repeat("<p>æ😀\n", 4000) + "<link>"
	want := check(t, page, Lenient)
	if len(want) != 1 || want[0].Line != 4001 {
		t.Fatalf("got %v", want)
	}
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		encoded, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(page)
		if got := check(t, encoded, Lenient); !slices.Equal(got, want) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func TestMessagesNameMarkupAndNeverText(t *testing.T) {
	const page = `<hemmelig@a.example> <Hemmelig> <p hemmelig 0000000001 style="0000000001:a;a0000000001:b;color:hemmelig">` +
		`<a href="http://hemmelig"><v:shape><p onclick data-id>`
	all := fmt.Sprint(check(t, page, Strict))
	if strings.Contains(all, "hemmelig") || strings.Contains(all, "0001") {
		t.Errorf("text is quoted: %s", all)
	}
	for _, name := range []string{"<v:shape>", "onclick", "data-id", "color"} {
		if !strings.Contains(all, name) {
			t.Errorf("%s is not named: %s", name, all)
		}
	}
}

func TestTheListIsShortAndHidesNoRefusal(t *testing.T) {
	if got := check(t, strings.Repeat("\n<link>", 500), Lenient); len(got) != 1 || got[0].Line != 2 {
		t.Errorf("a repeated violation gave %v", got)
	}
	var page strings.Builder
	for property := range properties {
		page.WriteString(`<p style="` + property + `:a">`)
	}
	got := check(t, page.String()+"<link><base>", Strict)
	if len(got) != maxViolations+1 || got[maxViolations].Unsure {
		t.Errorf("got %d violations, the last %v", len(got), got[len(got)-1])
	}
}

func TestAFailureToReadIsReturned(t *testing.T) {
	failure := errors.New("disk")
	for _, start := range []string{"", "<p title='", "<style>/*", "\xff\xfe<\x00"} {
		if _, err := Check(io.MultiReader(strings.NewReader(start), iotest.ErrReader(failure)), Lenient); err != failure {
			t.Errorf("%q gave %v", start, err)
		}
	}
}

func TestNothingIsHeldWhole(t *testing.T) {
	filler := strings.Repeat("0", 1<<20)
	for _, form := range []string{"%", "<!--%-->", `<img src="data:image/png,%">`, "<p title=%>", "</p%>", "</p %>", "<title>%</title>",
		`<p style="&#%;">`, "<style>url(data:%)</style>", "<style>a%</style>"} {
		page := strings.Replace(form, "%", filler, 1) + "<link>"
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		violations, err := Check(strings.NewReader(page), Lenient)
		runtime.ReadMemStats(&after)
		if allocated := after.TotalAlloc - before.TotalAlloc; err != nil || len(violations) != 1 || allocated > 1<<18 {
			t.Errorf("%s: allocated %d bytes and found %v, %v", form, allocated, violations, err)
		}
	}
}

func BenchmarkCheck(b *testing.B) {
	for _, tc := range []struct{ name, form, filler string }{
		{"notice", `<html lang="da"><head><meta charset="utf-8"></head><body>%</body></html>`,
			strings.Repeat(`<p style="margin:0">`+strings.Repeat("Du har fået medhold. ", 16)+"</p>", 8)},
		{"70MB image", `<img src="data:image/png;base64,%">`, strings.Repeat("A", 70e6)},
		{"70MB in CSS", `<style>p{background:url(data:image/png;base64,%)}</style>`, strings.Repeat("A", 70e6)},
	} {
		b.Run(tc.name, func(b *testing.B) {
			page := strings.Replace(tc.form, "%", tc.filler, 1)
			b.SetBytes(int64(len(page)))
			b.ReportAllocs()
			for b.Loop() {
				if violations, err := Check(strings.NewReader(page), Lenient); err != nil || violations != nil {
					b.Fatal(violations, err)
				}
			}
		})
	}
}
