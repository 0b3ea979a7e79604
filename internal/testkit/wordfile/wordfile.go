// Package wordfile writes Word documents for tests.
package wordfile

import (
	"archive/zip"
	"bytes"
	"cmp"
	"fmt"
	"html"
	"strings"
)

const (
	schemas    = "http://schemas.openxmlformats.org/"
	namespaces = `xmlns:w="` + schemas + `wordprocessingml/2006/main" xmlns:r="` + schemas + `officeDocument/2006/relationships"
xmlns:a="` + schemas + `drawingml/2006/main" xmlns:wp="` + schemas + `drawingml/2006/wordprocessingDrawing"
xmlns:mc="` + schemas + `markup-compatibility/2006" xmlns:v="urn:schemas-microsoft-com:vml" xmlns:o="urn:schemas-microsoft-com:office:office"`
)

// Part is something that a document links to. The link's id is its Kind, such as "header".
type Part struct {
	Kind string
	// Content is the part's file. A part that has an Address has none, and lies outside the document.
	Content, Address string
}

// XML returns a part whose root is an element such as "w:hdr".
func XML(kind, root, content string) Part {
	return Part{Kind: kind, Content: fmt.Sprintf("<%s %s>%s</%[1]s>", root, namespaces, content)}
}

// Document returns a .docx file.
func Document(body string, parts ...Part) []byte { return Zip(Files(body, parts...)) }

// Files returns the files of a document by their names, for a test to change before it calls [Zip].
func Files(body string, parts ...Part) map[string]string {
	link := func(kind, target, mode string) string {
		return fmt.Sprintf(`<Relationship Id="%s" Type="%sofficeDocument/2006/relationships/%[1]s" Target="%[3]s" TargetMode="%s"/>`, kind, schemas, html.EscapeString(target), mode)
	}
	links := func(all string) string {
		return `<Relationships xmlns="` + schemas + `package/2006/relationships">` + all + `</Relationships>`
	}
	files := map[string]string{
		"[Content_Types].xml": `<Types xmlns="` + schemas + `package/2006/content-types"><Default Extension="xml" ContentType="application/xml"/>
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Override PartName="/word/document.xml" ContentType="application/vnd.openxmlformats-officedocument.wordprocessingml.document.main+xml"/></Types>`,
		"_rels/.rels": links(link("officeDocument", "word/document.xml", "Internal") + link("core-properties", "docProps/core.xml", "Internal")),
		"docProps/core.xml": `<cp:coreProperties xmlns:cp="` + schemas + `package/2006/metadata/core-properties" xmlns:dc="http://purl.org/dc/elements/1.1/">
<dc:creator>INTERN forfatter</dc:creator></cp:coreProperties>`,
		"word/document.xml": XML("", "w:document", "<w:body>"+body+"</w:body>").Content,
	}
	var own strings.Builder
	for _, p := range parts {
		mode := "External"
		if p.Address == "" {
			mode, files["word/"+p.Kind+".xml"] = "Internal", p.Content
		}
		own.WriteString(link(p.Kind, cmp.Or(p.Address, p.Kind+".xml"), mode))
	}
	files["word/_rels/document.xml.rels"] = links(own.String())
	return files
}

// Zip packs files.
func Zip(files map[string]string) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for name, content := range files {
		file, _ := w.Create(name) // writing to memory cannot fail
		fmt.Fprint(file, content)
	}
	w.Close()
	return b.Bytes()
}

// P returns a paragraph.
func P(content ...string) string { return "<w:p>" + strings.Join(content, "") + "</w:p>" }

// R returns a run of text, with some properties.
func R(text string, properties ...string) string {
	return `<w:r><w:rPr>` + strings.Join(properties, "") + `</w:rPr><w:t xml:space="preserve">` + html.EscapeString(text) + `</w:t></w:r>`
}

// The marks of a field.
const (
	Begin    = `<w:r><w:fldChar w:fldCharType="begin"/></w:r>`
	Separate = `<w:r><w:fldChar w:fldCharType="separate"/></w:r>`
	End      = `<w:r><w:fldChar w:fldCharType="end"/></w:r>`
)

// Code returns a run with some of a field's code.
func Code(code string) string {
	return `<w:r><w:instrText xml:space="preserve">` + html.EscapeString(code) + `</w:instrText></w:r>`
}

// WordField returns a field, and what Word showed for it.
func WordField(code, shown string) string { return Begin + Code(code) + Separate + R(shown) + End }

// Table returns a table with a row of one cell for each content. What comes before a "|" is the row's properties.
func Table(rows ...string) string {
	var b strings.Builder
	for _, row := range rows {
		properties, cell, has := strings.Cut(row, "|")
		if !has {
			properties, cell = "", row
		}
		b.WriteString("<w:tr><w:trPr>" + properties + "</w:trPr><w:tc>" + cell + "</w:tc></w:tr>")
	}
	return `<w:tbl><w:tblGrid><w:gridCol w:w="5000"/></w:tblGrid>` + b.String() + "</w:tbl>"
}

// TextBox returns a run with a text box.
func TextBox(content string) string {
	return `<w:r><w:pict><v:rect style="width:200pt;height:50pt"><v:textbox><w:txbxContent>` + content + `</w:txbxContent></v:textbox></v:rect></w:pict></w:r>`
}

// Draft is a document in which INTERN marks all that must not reach a recipient. What stays is DraftText.
func Draft() []byte {
	const by = ` w:id="1" w:author="INTERN"`
	style := func(kind, id, content string) string {
		return fmt.Sprintf(`<w:style w:type="%s" w:styleId="%s"><w:name w:val="%[2]s"/>%s</w:style>`, kind, id, content)
	}
	note := func(id string) string { return `<w:r><w:footnoteReference w:id="` + id + `"/></w:r>` }
	return Document(
		P(R("Kære {{Navn}}"), `<w:commentRangeStart w:id="0"/>`, R(" en"), `<w:commentRangeEnd w:id="0"/><w:r><w:commentReference w:id="0"/></w:r>`)+
			P(`<w:del`+by+`><w:r><w:delText>INTERN {{Slettet}}</w:delText></w:r>`+note("1")+`</w:del><w:ins`+by+`>`+R("to")+`</w:ins>`)+
			P(`<w:moveFrom`+by+`>`+R("INTERN")+`</w:moveFrom><w:moveTo`+by+`>`+R("tre", `<w:rPrChange`+by+`><w:rPr/></w:rPrChange>`)+`</w:moveTo>`)+
			P(`<w:pPr><w:rPr><w:del`+by+`/></w:rPr></w:pPr>`, R("fi"))+P(R("re"))+
			P(R("INTERN {{Skjult}}", `<w:vanish/>`), R("INTERN", `<w:rStyle w:val="Arvet"/>`), R("fem", `<w:rStyle w:val="Arvet"/><w:vanish w:val="0"/>`))+
			P(`<w:pPr><w:pStyle w:val="Vejledning"/></w:pPr>`, R("INTERN"), WordField("MERGEFIELD Skjult", "INTERN"))+
			P(R("seks"), WordField("AUTHOR", "INTERN"), note("2"))+
			Table(`<w:del`+by+`/>|`+P(R("INTERN")), `<w:hidden/>|`+P(R("INTERN")), P(R("syv")))+
			P(strings.Replace(TextBox(P(R("INTERN"))), "width:", "visibility:hidden;width:", 1))+
			P(`<w:sdt><w:sdtPr><w:alias w:val="INTERN"/><w:dataBinding w:xpath="/creator"/></w:sdtPr><w:sdtContent>`+R("otte")+`</w:sdtContent></w:sdt>`)+
			P(`<w:hyperlink r:id="hyperlink">`+R("ni")+`</w:hyperlink>`, WordField(`HYPERLINK "file:///C:/INTERN/sag.docx"`, " ti")),
		XML("styles", "w:styles", style("character", "Skjult", `<w:rPr><w:vanish/></w:rPr>`)+style("character", "Arvet", `<w:basedOn w:val="Skjult"/>`)+
			style("paragraph", "Vejledning", `<w:rPr><w:vanish/></w:rPr>`)),
		XML("comments", "w:comments", `<w:comment w:id="0" w:author="INTERN">`+P(R("INTERN"))+`</w:comment>`),
		XML("footnotes", "w:footnotes", `<w:footnote w:type="separator" w:id="-1"><w:p/></w:footnote><w:footnote w:type="continuationSeparator" w:id="0"><w:p/></w:footnote>`+
			`<w:footnote w:id="1">`+P(R("INTERN"))+`</w:footnote><w:footnote w:id="2">`+P(R("Note til {{Navn}}"))+`</w:footnote>`),
		XML("settings", "w:settings", `<w:mailMerge><w:query w:val="SELECT * FROM INTERN"/></w:mailMerge><w:docVars><w:docVar w:name="a" w:val="INTERN"/></w:docVars>`),
		XML("customXml", "sag", "INTERN"),
		Part{Kind: "attachedTemplate", Address: "file:///C:/INTERN/Normal.dotm"},
		Part{Kind: "hyperlink", Address: "https://korsbaek.example/?navn=%7b%7bNavn%7d%7d"})
}

// DraftText is the text of [Draft] for a recipient named Åse.
const DraftText = "Kære Åse en to tre fire fem seks syv otte ni ti Note til Åse"
