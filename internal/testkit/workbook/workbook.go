// Package workbook builds .xlsx files for tests.
package workbook

import (
	"archive/zip"
	"bytes"
	"fmt"
	"html"
	"io"
	"maps"
	"slices"
	"strings"
)

// The names of the parts that New makes.
const (
	Main       = "xl/workbook.xml"
	Links      = "xl/_rels/workbook.xml.rels"
	Styles     = "xl/styles.xml"
	Shared     = "xl/sharedStrings.xml"
	FirstSheet = "xl/worksheets/sheet1.xml"
)

const (
	namespace     = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	relationships = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
)

// Parts is a workbook's XML by the name of each part.
type Parts map[string]string

// Sheet has the XML of its rows. State is empty, "hidden" or "veryHidden".
type Sheet struct{ Name, State, Rows string }

// Of returns a workbook with one sheet.
func Of(rows ...string) Parts { return New(Sheet{Name: "Ark1", Rows: strings.Join(rows, "")}) }

// New returns a workbook with no shared texts, and only the General style.
func New(sheets ...Sheet) Parts {
	link := func(id, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id="%s" Type="%s/%s" Target="%s"/>`, id, relationships, kind, target)
	}
	linkPart := func(links string) string {
		return `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` + links + `</Relationships>`
	}
	p := Parts{"_rels/.rels": linkPart(link("main", "officeDocument", Main))}
	tabs, links := "", link("styles", "styles", "styles.xml")+link("shared", "sharedStrings", "sharedStrings.xml")
	for i, s := range sheets {
		id, state := fmt.Sprint("sheet", i+1), ""
		if s.State != "" {
			state = ` state="` + s.State + `"`
		}
		tabs += fmt.Sprintf(`<sheet name="%s" sheetId="%d"%s r:id="%s"/>`, s.Name, i+1, state, id)
		links += link(id, "worksheet", "worksheets/"+id+".xml")
		p["xl/worksheets/"+id+".xml"] = `<worksheet` + namespace + `><sheetData>` + s.Rows + `</sheetData></worksheet>`
	}
	p[Main] = `<workbook` + namespace + ` xmlns:r="` + relationships + `"><workbookPr/><sheets>` + tabs + `</sheets></workbook>`
	p[Links] = linkPart(links)
	p["[Content_Types].xml"] = `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">` +
		`<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>` +
		`<Override PartName="/` + Main + `" ContentType="application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml"/></Types>`
	return p.WithShared("").WithFormats()
}

// WithShared sets the XML of the shared texts.
func (p Parts) WithShared(items string) Parts {
	p[Shared] = `<sst` + namespace + `>` + items + `</sst>`
	return p
}

// WithFormats gives the styles from 1 on a number format each: a code, or a built-in one as "id 14".
func (p Parts) WithFormats(formats ...string) Parts {
	var codes, styles strings.Builder
	for i, format := range formats {
		id, builtIn := strings.CutPrefix(format, "id ")
		if !builtIn {
			id = fmt.Sprint(164 + i)
			fmt.Fprintf(&codes, `<numFmt numFmtId="%s" formatCode="%s"/>`, id, html.EscapeString(format))
		}
		fmt.Fprintf(&styles, `<xf numFmtId="%s" xfId="0" applyNumberFormat="1"/>`, id)
	}
	p[Styles] = `<styleSheet` + namespace + `><numFmts>` + codes.String() + `</numFmts><cellStyleXfs><xf numFmtId="0"/></cellStyleXfs>` +
		`<cellXfs><xf numFmtId="0" xfId="0"/>` + styles.String() + `</cellXfs></styleSheet>`
	return p
}

// Replace changes a text throughout a part, which must have it.
func (p Parts) Replace(part, old, new string) Parts {
	if !strings.Contains(p[part], old) {
		panic(part + " has no " + old)
	}
	p[part] = strings.ReplaceAll(p[part], old, new)
	return p
}

// Zip returns the file, with its parts stored as they are.
func (p Parts) Zip() []byte {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range slices.Sorted(maps.Keys(p)) {
		part, err := w.CreateHeader(&zip.FileHeader{Name: name})
		if err == nil {
			_, err = io.WriteString(part, p[name])
		}
		if err != nil {
			panic(err)
		}
	}
	if err := w.Close(); err != nil {
		panic(err)
	}
	return out.Bytes()
}

// Row returns a row. A cell that starts with "<c" is XML, and any other is text.
func Row(cells ...string) string {
	var b strings.Builder
	for _, cell := range cells {
		if !strings.HasPrefix(cell, "<c") {
			cell = `<c t="inlineStr"><is><t>` + html.EscapeString(cell) + `</t></is></c>`
		}
		b.WriteString(cell)
	}
	return "<row>" + b.String() + "</row>"
}

// Number returns a cell with a number as it is stored, in a style.
func Number(stored string, style int) string {
	return fmt.Sprintf(`<c s="%d"><v>%s</v></c>`, style, stored)
}
