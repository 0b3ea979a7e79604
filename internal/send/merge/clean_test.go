package merge

import (
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

const twoRows = "CPR;Navn;Sidste frist\n3102901234;Åse;1. maj\n3102901235;Bo;2. maj"

func htmlTemplate(text string) *Template {
	return must(ReadTemplate("brev.html", strings.NewReader(text)))
}

// firstLetter returns the first letter of a template with no invalid row, and its problems.
func firstLetter(t *testing.T, template string) (string, []Problem) {
	t.Helper()
	c := check(t, twoRows, ListOptions{}, Options{Template: htmlTemplate(template)})
	if c.Invalid > 0 {
		t.Fatalf("%s: %v", template, c.Problems)
	}
	return strings.Replace(string(letters(t, c)[0].Documents[0].Content), metaUTF8, "", 1), c.Problems
}

func TestPresentationIsMended(t *testing.T) {
	const image = `src="data:image/png;base64,AAAA"`
	for template, want := range map[string]string{
		`<body bgcolor=FFFFEE text=navy dir=ltr lang=DA>a`:             `<body lang="DA" style="background-color:#ffffee;color:navy">a`,
		`<h1 ALIGN=Center style="color:red">a</h1>`:                    `<h1 style="text-align:center;color:red">a</h1>`,
		`<center><table><tr height=20><td sdval=4>a</table></center>`:  `<div style="text-align:center"><table style="margin-left:auto;margin-right:auto;text-align:left"><tr style="height:20px"><td>a</table></div>`,
		`<img ` + image + ` align=right hspace=9 width="50%" name=a>`:  `<img ` + image + ` style="float:right;margin-left:9px;margin-right:9px;width:50%">`,
		`<hr size=1 noshade><p dir=RTL>a`:                              `<hr size="1" style="border-style:solid"><p style="direction:rtl">a`,
		`<sdfield type=PAGE>1</sdfield><st1:City w:st=on>a</st1:City>`: `<span>1</span><span>a</span>`,
		`<a name=n href="#m">1</a><a href="#n">2</a>`:                  `<a name="n">1</a><span>2</span>`,
		`<ol><li value=5>a<wbr>b</ol>`:                                 `<ol><li style="counter-set:list-item 5">ab</ol>`,
		`<td bgcolor="red;background:url(//a.dk)">a`:                   `<td>a`,
		`<style type="text/css">/* note */p{color:red}</style>a`:       `<style>p{color:red}</style>a`,
		`<P Align=center><font color=red>{{navn}}</font></P>`:          `<P Align=center><font color=red>Åse</font></P>`,
	} {
		if got, problems := firstLetter(t, template); got != want || len(problems) > 0 {
			t.Errorf("got  %s\nwant %s\n%v", got, want, problems)
		}
	}
}

func TestWhatIsActiveOrFetchedIsRefusedOnItsLine(t *testing.T) {
	for _, markup := range []string{
		`<script>a()</script>`, `<script src=a.js></script>`, `<img src="https://a.dk/a.png" hspace=1>`, `<center onclick="a()">`,
		`<iframe></iframe>`, `<td background=a.png>`, `<link rel=stylesheet href=a.css>`, `<meta http-equiv=refresh content=0>`,
		`<sdfield style="background:url(https://a.dk)">`, `<form>`, `<svg>`, `<a href="javascript:a()" dir=ltr>`, `<navn@example.dk>`,
	} {
		o := Options{Subject: "Brev", Template: htmlTemplate("<p\ndir=ltr>a<b hidden>\n</b>\n" + markup)}
		_, err := must(New(must(ReadList(strings.NewReader(twoRows), ListOptions{})), o)).Check(t.Context(), nil)
		wantProblem(t, err, "brev.html: line 4")
	}
}

const reviewedInWord = `<html><head><meta name=Author content="INTERN"><meta name=Sagsbehandler content="INTERN">
<script language=JavaScript><!-- function msoCommentShow(anchor_id, com_id) {} --></script></head><body>
<p><a style='mso-comment-reference:INTERN_1;mso-comment-date:20260102T1000'>A</a><span class=MsoCommentReference><a
class=msocomanchor href="#_msocom_1" onmouseover="msoCommentShow()">[INTERN1]</a></span><span class=msoDel><del
cite="mailto:INTERN" datetime="2026-01-02T10:00">INTERN</del></span><span class=msoIns style='mso-prop-change:"INTERN; X" 20260102T1000'><ins
cite="mailto:INTERN">B</ins></span></p><div style='mso-element:comment-list'><hr class=msocomoff><p>INTERN</p></div>
<div class=msocomtxt><p class=MsoCommentText>INTERN</p></div></body></html>`

func TestHiddenTextIsLeftOutWithAWarning(t *testing.T) {
	for _, template := range []string{
		reviewedInWord,
		`A<span style='DISPLAY :
		NONE ! Important'>INTERN {{ukendt}}<span>INTERN</span>INTERN</span>B`,
		`A<b style="mso-hide:all">INTERN</b><i style="visibility:hidden">INTERN</i><u style="opacity:0.0">INTERN</u>B`,
		`A<b style="displ\61 y:/**/n&#111;ne">INTERN</b><img hidden alt=INTERN src=a.png>B`,
		`A<!-- INTERN -->B`,
		`A<span title="annotation" class="annotation_style_by_filter"><br/>[ANNOTATION: INTERN]</span>B`,
		`<p>A<p hidden>INTERN<p>B`,
		`<ul><li>A<li hidden>INTERN<ul><li>INTERN</ul><section><li>INTERN</section>INTERN<li>B</ul>`,
		`<table><tr><td>A<tr hidden><td>INTERN<table><tr><td>INTERN</table>INTERN<tr><td>B</table>`,
		`A<div hidden><div>INTERN</div></span>INTERN</div>B`,
		`A<b class="x Skjult">INTERN</b><i id=n>INTERN</i><h6>INTERN</h6>B<style><!-- h5, B.skjult,#n , h6 { color:red; Display : none } --></style>`,
		`<style>@media screen{.a .b{display:none}} @media print{.b{display:none}}</style><b class=b>A</b><p class=a><i><b class=b>INTERN</b></i>B`,
		`<style>table>tbody>.a{display:none} tr{display:table-row}</style><table><tr class=a><td>INTERN<tr><td>AB</table>`,
		`<style>p{background:url(data:image/png;a'b/*)} .a{font-family:"}";display:none!important} p::after{display:none}</style><p>A<b class=a style="display:inline">INTERN</b>B`,
	} {
		letter, problems := firstLetter(t, template)
		if strings.Contains(letter, "INTERN") || strings.Join(strings.Fields(shownText(letter)), "") != "AB" {
			t.Errorf("%s\nbecame %s", template, letter)
		}
		if len(problems) == 0 || slices.ContainsFunc(problems, func(p Problem) bool { return p.Code != codeRemoved || p.Row != 0 }) {
			t.Errorf("%s: got %v, want warnings for the template", template, problems)
		}
	}
	const cells = `<table><tr><td style="visibility:hidden" title=INTERN>INTERN</td><td>A</table>`
	if got, _ := firstLetter(t, cells); got != "<table><tr><td></td><td>A</table>" {
		t.Errorf("a hidden cell did not keep its place: %s", got)
	}
}

func TestWhatMayBeHiddenIsRefused(t *testing.T) {
	for template, want := range map[string]string{
		`<style>p+p{display:none}</style><p>a<p>b`:                             "may or may not",
		`<style>p:first-child{display:none}</style><p>a`:                       "may or may not",
		`<style>@media (max-width:9em){p{display:none}}</style><p>a`:           "may or may not",
		`<style>p{display:none}</style><p style="display:block">a`:             "may or may not",
		`<style>div{p{display:none}}</style><p>a`:                              "may or may not",
		`<p style="display:var(--a)">a`:                                        "may or may not",
		`<p style="color:red display:none">a`:                                  "may or may not",
		`<p style="visibility:hidden"><b style="visibility:visible">a</b></p>`: "may or may not",
		`<style>@import "a.css";</style>a`:                                     "@import",
		"a\n<p><b hidden>b<p>c</b>":                                            "line 2 has a hidden element that is not closed",
		`a<span hidden><p>b</span>c`:                                           "not closed",
		`<table><col style="display:none"><tr><td>a</table>`:                   "hidden column",
		`<style>body{display:none}</style>a`:                                   "all the text is hidden",
		`<p hidden>a</p>`:                                                      "all the text is hidden",
	} {
		_, err := ReadTemplate("brev.html", strings.NewReader(template))
		wantProblem(t, err, want)
	}
}

func TestAnAttachmentInHTMLIsCleanedOnlyIfItMustBe(t *testing.T) {
	const sound = "<p>bl\xe5\r\n"
	c := check(t, twoRows, ListOptions{}, Options{Template: textTemplate("a"), Attachments: []Document{
		{Filename: "a.htm", Content: []byte("<p>bl\xe5<b hidden>INTERN</b>")}, {Filename: "b.html", Content: []byte(sound)},
	}})
	documents := letters(t, c)[0].Documents
	if string(documents[1].Content) != metaUTF8+"<p>blå" || string(documents[2].Content) != sound {
		t.Errorf("got %q", documents)
	}
	wantProblem(t, c.Problems[0], "a.htm: hidden text")
}

func TestATemplatePastALimitIsRefusedInLittleMemory(t *testing.T) {
	many := strings.Repeat
	for want, template := range map[string]string{
		"nested over 256 deep; close them": many("<b>", 1000),
		"style sheet is nested":            "<style>" + many("a{", 1000),
		"over 200000 tags":                 many("<br>", maxTemplateTags+1),
		"over 100 attributes":              "<p a" + manyAttributes() + ">",
		"words and tags":                   "<p" + many(" a", maxWords) + " b>",
		"1000000 words":                    `<p dir=ltr title="` + many("&", 2*maxWords) + `">`,
		"too many rules":                   "<style>" + many("a,", maxRules) + "a{display:none}</style>",
		"too many rules that hide":         "<style>a" + many(" b", 20) + "{display:none}</style>" + many("<b>", 200),
	} {
		allocs.AtMost(t, 64*allocs.MiB, func() {
			_, err := ReadTemplate("brev.html", strings.NewReader(template))
			wantProblem(t, err, want)
		})
	}
}

func manyAttributes() (s string) {
	for i := range maxAttributes {
		s += " c" + strings.Repeat("d", i)
	}
	return s
}

func TestALetterCannotGrowWithoutBound(t *testing.T) {
	list := "CPR;Navn\n3102901234;" + strings.Repeat("&", 30_000)
	allocs.AtMost(t, 64*allocs.MiB, func() {
		c := check(t, list, ListOptions{}, Options{Template: htmlTemplate(strings.Repeat("{{navn}}", maxFields))})
		wantProblem(t, c.Problems[0], "add over 4 MiB")
	})
}
