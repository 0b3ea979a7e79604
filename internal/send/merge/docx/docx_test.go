package docx

import (
	"archive/zip"
	"bytes"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/textfile"
	. "github.com/postbud/postbud/internal/testkit/wordfile"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// filled is a template with the same value in every field.
type filled struct {
	// text has a line for each paragraph. all is every byte of every part.
	text, all string
	elements  int
}

func fill(t testing.TB, template *Template, value string) (f filled) {
	t.Helper()
	var file bytes.Buffer
	if err := template.Fill(&file, slices.Repeat([]string{value}, len(template.Fields))); err != nil {
		t.Fatal(err)
	}
	for _, part := range must(zip.NewReader(bytes.NewReader(file.Bytes()), int64(file.Len()))).File {
		content := must(io.ReadAll(must(part.Open())))
		f.all += part.Name + string(content)
		if !bytes.HasPrefix(content, []byte("<?xml")) {
			continue
		}
		for n := range must(parseXML(content)).all() {
			f.elements++
			f.text += map[string]string{"w:p": "\n", "w:t": n.text, "w:br": "↵", "w:tab": "→"}[n.name]
		}
	}
	f.text = strings.TrimSpace(f.text)
	return f
}

func TestFieldsAreFilledWhereverAndHoweverWordSavesThem(t *testing.T) {
	simple := `<w:fldSimple w:instr=" MERGEFIELD Navn ">` + R("«Navn»") + `</w:fldSimple>`
	box := TextBox(P(R("{{Na"), R("vn}}")))
	for name, c := range map[string]struct{ body, want string }{
		"split over runs":    {P(R("a {"), R("{ Na", "<w:b/>"), `<w:proofErr/><w:bookmarkStart/>`, R("vn }"), R("} b {{Navn}}{{Navn}} c")), "a Åse b ÅseÅse c"},
		"split by a change":  {P(R("{{Na"), `<w:del><w:r><w:delText>x</w:delText></w:r></w:del><w:ins>`+R("vn")+`</w:ins>`, R("}}")), "Åse"},
		"simple":             {P(R("a "), simple), "a Åse"},
		"split code":         {P(Begin, Code(" MERGE"), Code(`FIELD "Navn" \* MERGEFORMAT`), Separate, R("«Na"), R("vn»"), End, R("!")), "Åse!"},
		"never shown":        {P(Begin, Code("mergefield Navn"), End), "Åse"},
		"in one run":         {P(strings.ReplaceAll(R("a ")+WordField("MERGEFIELD Navn", "x")+R(" b"), "</w:r><w:r>", "")), "a Åse b"},
		"saved in a preview": {P(WordField("MERGEFIELD Navn", "En Anden Borger")), "Åse"},
		"in a table":         {Table(P(simple), P(R("{{Navn}}"))), "Åse\nÅse"},
		"in a link's text":   {P(Begin, Code(`HYPERLINK "https://korsbaek.example"`), Separate, simple, End), "Åse"},
		"around a text box":  {P(R("{{Na"), box, R("vn}}")), "Åse\nÅse"},
		"in both forms of a text box": {P(`<mc:AlternateContent><mc:Choice Requires="wp">` + box + `</mc:Choice><mc:Fallback>` + box + `</mc:Fallback></mc:AlternateContent>`),
			"Åse\nÅse"},
		"beside a fixed field": {P(WordField("DOCPROPERTY Afdeling", "Teknik "), R("{{Navn}}")), "Teknik Åse"},
	} {
		template := must(Read(Document(c.body)))
		if got := fill(t, template, "Åse").text; got != c.want || len(template.Fields) == 0 || template.Fields[0].Name != "Navn" {
			t.Errorf("%s: got %q for %v, want %q", name, got, template.Fields, c.want)
		}
	}
}

func TestOtherPrefixesAndTheStrictFormAreReadAlike(t *testing.T) {
	files := Files(P(R("{{Navn}} "), WordField("MERGEFIELD Navn", "x"), R("INTERN", "<w:vanish/>")))
	files["word/document.xml"] = strings.NewReplacer("w:", "ns0:", "xmlns:w=", "xmlns:ns0=",
		"http://schemas.openxmlformats.org/wordprocessingml/2006/main", "http://purl.oclc.org/ooxml/wordprocessingml/main").Replace("\ufeff" + files["word/document.xml"])
	if got := fill(t, must(Read(Zip(files))), "a\nb").text; got != "a↵b a↵b" {
		t.Errorf("got %q", got)
	}
}

func TestAValueStaysText(t *testing.T) {
	template := must(Read(Document(P(R("{{a}}"), WordField(`HYPERLINK "https://korsbaek.example/{{a}}"`, "")))))
	const markup = `</w:t><w:p/>&amp; {{a}} «a» ]]> "`
	got := fill(t, template, markup+"\x00\x01\uffff")
	if got.text != markup || got.elements != fill(t, template, "a").elements || !strings.Contains(got.all, "example/%3C%2Fw%3At%3E") {
		t.Errorf("got %q in:\n%s", got.text, got.all)
	}
	if got := fill(t, template, "a\r\nb\nc\td").text; got != "a↵b↵c→d" {
		t.Errorf("got %q", got)
	}
}

func TestAMergeFieldFollowsItsSwitches(t *testing.T) {
	for _, c := range []struct{ switches, value, want string }{
		{`\* Upper`, "åse", "ÅSE"},
		{`\*Lower \* MERGEFORMAT`, "ÅSE", "åse"},
		{`\* Caps`, "ÅSE-MARIE møller", "Åse-Marie Møller"},
		{`\* FirstCap \m`, "én gang", "Én gang"},
		{`\b "c/o " \f " <\"x\">"`, "Åse", `c/o Åse <"x">`},
		{`\b "c/o " \# 0`, "", ""},
		{`\# "#.##0,00 kr."`, "1234,5", "1.234,50 kr."},
		{`\# "kr. #.##0,-"`, "1.234,50 kr.", "kr. 1.235,-"},
		{`\#0,00`, "-1,005", "-1,01"},
		{`\# 0000`, "800", "0800"},
		{`\@ "dddd 'den' d. MMMM yyyy"`, "03-05-2026", "søndag den 3. maj 2026"},
		{`\@ dd.MM.yy`, "3. maj 2026", "03.05.26"},
		{`\@ "d/M yyyy"`, "2026-05-03", "3/5 2026"},
	} {
		if got := fill(t, must(Read(Document(P(WordField("MERGEFIELD a "+c.switches, "x"))))), c.value).text; got != c.want {
			t.Errorf("%q with %s: got %q, want %q", c.value, c.switches, got, c.want)
		}
	}
}

func TestAValueThatASwitchCouldMisreadIsRefused(t *testing.T) {
	for _, c := range [][2]string{{`\# 0,00`, "12.5"}, {`\# 0,00`, "0.125"}, {`\# 0`, "mange"}, {`\@ d.M.yyyy`, "05/03/2026"}, {`\@ d.M.yyyy`, "31-02-2026"}} {
		_, err := must(Read(Document(P(R("{{a}}"), WordField("MERGEFIELD b "+c[0], "x"))))).Fits([]string{"", c[1]}, 100)
		if bad, ok := errors.AsType[ValueError](err); !ok || bad.Field != 1 {
			t.Errorf("%q with %s: got %v", c[1], c[0], err)
		}
	}
}

func TestNothingInternalIsInAFilledFile(t *testing.T) {
	template := must(Read(Draft()))
	got := fill(t, template, "Åse")
	if strings.Contains(got.all, "INTERN") || strings.Join(strings.Fields(got.text), " ") != DraftText || !strings.Contains(got.all, "/?navn=%C3%85se") {
		t.Errorf("got %q in:\n%s", got.text, got.all)
	}
	if len(template.Fields) != 1 || len(template.LeftOut) != 5 {
		t.Errorf("the fields are %v, and the author is told %q", template.Fields, template.LeftOut)
	}
}

const png = "\x89PNG\r\n\x1a\n"

func TestWhatIsOnlyTheSourceOfASavedPictureIsDropped(t *testing.T) {
	for _, run := range []string{
		`<w:drawing><wp:docPr descr="C:\Users\INTERN\logo.png"/><a:blip r:embed="image" r:link="frame"/></w:drawing>`,
		`<w:pict><v:imagedata r:id="image" r:href="frame" o:href="file:///INTERN"/></w:pict>`,
		`<w:object><v:shape><v:imagedata r:id="image"/></v:shape><o:OLEObject r:id="oleObject"/></w:object>`,
	} {
		file := Document(P("<w:r>"+run+"</w:r>"), Part{Kind: "image", Content: png}, Part{Kind: "frame", Address: "file:///INTERN"}, Part{Kind: "oleObject", Content: "INTERN"})
		if all := fill(t, must(Read(file)), "").all; strings.Contains(all, "INTERN") || !strings.Contains(all, png) {
			t.Errorf("%s gave:\n%s", run, all)
		}
	}
}

func TestARefusalNamesItsCause(t *testing.T) {
	const address = "https://korsbaek.example/x"
	changed := func(name, old, with string) []byte {
		files := Files(P(R("a")))
		files[name] = strings.ReplaceAll(files[name], old, with)
		return Zip(files)
	}
	field := func(code string) []byte { return Document(P(WordField(code, "x"))) }
	linked := func(xml, kind string) []byte { return Document(xml, Part{Kind: kind, Address: address}) }
	many := Files("")
	for i := range maxParts {
		many[strings.Repeat("a", i+1)] = ""
	}
	for _, c := range []struct {
		file []byte
		want string
	}{
		{[]byte(textfile.OLEMagic + "WordDocument"), "old format (.doc)"},
		{append([]byte(textfile.OLEMagic), streamName("EncryptedPackage")...), "has a password"},
		{[]byte(`{\rtf1`), "is RTF"},
		{Zip(map[string]string{"mimetype": "", "content.xml": ""}), "OpenDocument"},
		{changed("[Content_Types].xml", "openxmlformats-officedocument.wordprocessingml.document", "ms-word.document.macroEnabled"), "macros"},
		{Document("", Part{Kind: "vbaProject"}), "macros"},
		{changed("[Content_Types].xml", "document.main", "template.main"), ".dotx"},
		{changed("word/document.xml", "w:document", "workbook"), "another program"},
		{changed("word/document.xml", "</w:p>", ""), "damaged"},
		{changed("word/document.xml", "<w:document", "<!DOCTYPE a><w:document"), "damaged"},
		{Draft()[:500], "damaged"},

		{field(`INCLUDETEXT "` + address + `"`), "the field INCLUDETEXT loads"},
		{Document(P(Begin, Code("include"), Code("picture "+address), End)), "the field INCLUDEPICTURE loads"},
		{Document(P(TextBox(P(`<w:fldSimple w:instr="DDEAUTO a b"/>`)))), "the field DDEAUTO loads"},
		{Document(`<w:headerReference r:id="header"/>`, XML("header", "w:hdr", P(WordField("LINK Excel.Sheet a", "")))), "the field LINK loads"},
		{linked(`<a:blip r:link="image"/>`, "image"), `a linked picture loads "` + address},
		{linked(`<v:fill r:id="image"/>`, "image"), "a linked picture"},
		{Document(`<v:imagedata src="` + address + `"/>`), "a linked picture"},
		{linked(`<o:OLEObject r:id="oleObject"/>`, "oleObject"), "a linked object"},
		{linked(`<w:subDoc r:id="subDocument"/>`, "subDocument"), "a linked subdocument"},
		{Document(`<w:altChunk r:id="aFChunk"/>`, Part{Kind: "aFChunk", Content: "<html>"}), "altChunk"},
		{Document(`<a:blip r:embed="image"/>`, Part{Kind: "image", Content: "<svg/>"}), "is not PNG"},

		{Document(P(Begin, Code("IF "), WordField("MERGEFIELD a", "1"), Code(` = 1 "x" "y"`), Separate, R("x"), End)), `only Word can work out the field "IF`},
		{Document(P(Begin, Code("HYPERLINK "), WordField("MERGEFIELD a", "1"), End)), "only Word"},
		{field("NEXT"), "only Word"},
		{field("ADDRESSBLOCK"), "only Word"},
		{field(`MERGEFIELD a \* CardText`), `has the switch \* "CardText"`},
		{field(`MERGEFIELD a \# "#,##0.00"`), `has the switch \#`},
		{field(`MERGEFIELD a \@ HH:mm`), `has the switch \@`},
		{field(`MERGEFIELD Sidste frist`), "put quotes around"},
		{field(`MERGEFIELD`), "names no column"},
		{Document(P(WordField("MERGEFIELD a", "En Anden"), WordField("REF navn", "En Anden"))), `"REF navn" repeats other text`},
		{Document(P(Begin, Code("PAGE"))), "lost its start or its end"},
		{Document(P(End)), "lost its start or its end"},
		{Document(P(R("Kære {{Na")) + P(R("vn}}"))), `the paragraph "Kære {{Na" has {{`},

		{Zip(many), "over 1000 parts"},
		{Document(P(R(strings.Repeat("a", maxXML)))), "over 8 MiB of XML"},
		{Document(strings.Repeat("<w:p/>", maxNodes)), "over 400000 XML tags"},
		{Document(P("<w:r><w:t>" + strings.Repeat(">", maxXML/2+1) + "</w:t></w:r>")), "over 8 MiB of XML"},
		{Document(P(strings.Repeat(`<w:fldSimple w:instr="PAGE"/>`, maxFields+1))), "over 10000 fields"},
		{Document(strings.Repeat("<w:p>", maxDepth)), "nested over"},
		{Document(P(strings.Repeat(Begin, maxDepth+1))), "nested over"},
		{Document(P(R(strings.Repeat("{{a}}", maxFields+1)))), "over 10000 fields"},
	} {
		if _, err := Read(c.file); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func TestOnlyTheFontsThatTextIsSetInAreListed(t *testing.T) {
	font := func(name string) string { return `<w:rFonts w:ascii="` + name + `"/>` }
	template := must(Read(Document(
		P(R("a"), R("b", font("Egen")), R(" ", font("Mellemrum")), R("c", font("Skjult"), "<w:vanish/>"), R("d", font("Indlejret")))+P(`<w:pPr><w:pStyle w:val="B"/></w:pPr>`, R("e")),
		XML("styles", "w:styles", `<w:docDefaults><w:rPrDefault><w:rPr><w:rFonts w:asciiTheme="minorHAnsi"/></w:rPr></w:rPrDefault></w:docDefaults>
			<w:style w:styleId="A"><w:basedOn w:val="B"/><w:rPr>`+font("Arvet")+`</w:rPr></w:style><w:style w:styleId="B"><w:basedOn w:val="A"/></w:style>
			<w:style w:styleId="C"><w:rPr>`+font("Ubrugt")+`</w:rPr></w:style>`),
		XML("theme", "a:theme", `<a:themeElements><a:fontScheme><a:minorFont><a:latin typeface="Tema"/></a:minorFont></a:fontScheme></a:themeElements>`),
		XML("fontTable", "w:fonts", `<w:font w:name="Indlejret"><w:embedRegular/></w:font>`))))
	if want := []string{"Arvet", "Egen", "Tema"}; !slices.Equal(template.Fonts, want) {
		t.Errorf("got %q, want %q", template.Fonts, want)
	}
}

func TestTheSampleKeepsItsHeaderFooterAndLogo(t *testing.T) {
	got := fill(t, must(Read(must(os.ReadFile("../../../../testdata/brev.docx")))), "Åse")
	for _, want := range []string{"Teknik og Miljø", "Til Åse · Side ", "NUMPAGES", png} {
		if !strings.Contains(got.all, want) {
			t.Errorf("%q is missing", want)
		}
	}
}

// FuzzBody holds that whatever is read can be filled, and that a value never changes the markup.
func FuzzBody(f *testing.F) {
	f.Add(P(R("{{a"), TextBox(P(WordField(`MERGEFIELD a \b x`, "y"))), R("}}")), "<b>")
	f.Add(Table(`<w:del/>|`+P(`<w:fldSimple w:instr="HYPERLINK &quot;https://a.example/{{a}}&quot;"/>`)), `"&`)
	f.Fuzz(func(t *testing.T, body, value string) {
		template, err := Read(Document(body))
		if err != nil {
			return
		}
		value = strings.Join(strings.Fields(value), " ")
		for _, v := range []string{value, "a"} {
			if fits, _ := template.Fits(slices.Repeat([]string{v}, len(template.Fields)), 1<<20); !fits {
				return
			}
		}
		if got, want := fill(t, template, value), fill(t, template, "a"); got.elements != want.elements {
			t.Errorf("the value changed the markup:\n%s", got.all)
		}
	})
}
