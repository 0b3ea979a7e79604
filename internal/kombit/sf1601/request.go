package sf1601

import (
	"bytes"
	"encoding/base64"
	"encoding/xml"
	"strconv"

	"github.com/postbud/postbud/internal/core/postal"
)

// Letter is a paper letter.
type Letter struct {
	// ID is the AfsendelseIdentifikator, of at most 38 characters. Status events name the letter by it.
	ID    string
	Title string
	// RecipientCVR is empty for a citizen, whose CPR number is never sent.
	RecipientCVR string
	// To has passed [postal.Address.Clean].
	To postal.Address
	// PDF is ready to print, with the address in the envelope's window.
	PDF []byte
}

const (
	// namespaces declares the prefixes. The root and KombiValgKode are in no namespace.
	namespaces = ` xmlns:fp="urn:oio:fjernprint:1.0.0" xmlns:dkal="urn:oio:dkal:1.0.0" xmlns:sd="urn:oio:sagdok:3.0.0"` +
		` xmlns:adir="urn:oio:adir:dagpenge:2009.07.01" xmlns:itst="http://rep.oio.dk/itst.dk/xml/schemas/2006/01/17/"` +
		` xmlns:dkcc03="http://rep.oio.dk/ebxml/xml/schemas/dkcc/2003/02/13/"` +
		` xmlns:dkcc05="http://rep.oio.dk/ebxml/xml/schemas/dkcc/2005/03/15/"` +
		` xmlns:label="http://rep.oio.dk/ebxml/xml/schemas/dkcc/2005/05/19/"`
	// noCPR is what clients give in place of a citizen's number.
	noCPR = "0000000000"
)

var ordinals = [postal.MaxLines]string{"First", "Second", "Third", "Fourth", "Fifth", "Sixth"}

// request returns the letter as a kombi_request. A letterType of 0 is left out.
func (l Letter) request(letterType int) []byte {
	var w writer
	w.Grow(base64.StdEncoding.EncodedLen(len(l.PDF)) + 8<<10)
	w.WriteString(xml.Header + "<kombi_request" + namespaces + ">")
	w.text("KombiValgKode", "Fysisk Post")
	w.WriteString("<fp:ForsendelseISamling><fp:ForsendelseI>")
	w.text("fp:AfsendelseIdentifikator", l.ID)
	if letterType > 0 {
		w.text("fp:ForsendelseTypeIdentifikator", strconv.Itoa(letterType))
	}
	w.WriteString("<fp:ForsendelseModtager><dkal:AfsendelseModtager>")
	if l.RecipientCVR == "" {
		w.text("adir:CPRnummerIdentifikator", noCPR)
	} else {
		w.text("adir:CVRnummerIdentifikator", l.RecipientCVR)
	}
	w.WriteString("</dkal:AfsendelseModtager>")
	w.address(l.To)
	w.WriteString("</fp:ForsendelseModtager>")
	w.text("dkal:FilformatNavn", "pdf")
	w.WriteString("<dkal:MeddelelseIndholdData>")
	w.Write(base64.StdEncoding.AppendEncode(w.AvailableBuffer(), l.PDF))
	w.WriteString("</dkal:MeddelelseIndholdData><fp:DokumentParametre>")
	w.text("sd:TitelTekst", l.Title)
	w.WriteString("</fp:DokumentParametre></fp:ForsendelseI></fp:ForsendelseISamling></kombi_request>")
	return w.Bytes()
}

type writer struct{ bytes.Buffer }

// text writes an element of text, or nothing if the text is empty.
func (w *writer) text(name, text string) {
	if text != "" {
		w.WriteString("<" + name + ">")
		_ = xml.EscapeText(w, []byte(text)) // a buffer does not fail
		w.WriteString("</" + name + ">")
	}
}

// address prefers the form in parts, which is the only one that has been seen in use.
func (w *writer) address(a postal.Address) {
	w.WriteString("<fp:ModtagerAdresse>")
	w.text("itst:PersonName", a.Name)
	if parts, ok := a.Parts(); ok {
		w.text("fp:CoNavn", a.CareOf)
		w.text("dkcc05:StreetName", parts.StreetName)
		w.text("dkcc03:StreetBuildingIdentifier", parts.Number)
		w.text("dkcc03:FloorIdentifier", parts.Floor)
		w.text("dkcc03:SuiteIdentifier", parts.Door)
	} else {
		for i, line := range a.LinesBelowName() {
			w.text("label:PostalAddress"+ordinals[i]+"LineText", line)
		}
	}
	if a.Country == "" || a.Country == "GL" { // the element takes only the 4 digits of a Danish code
		w.text("dkcc05:PostCodeIdentifier", a.PostalCode)
	}
	w.WriteString(`<dkcc03:CountryIdentificationCode scheme="iso3166-alpha2">`)
	_ = xml.EscapeText(w, []byte(a.CountryCode()))
	w.WriteString("</dkcc03:CountryIdentificationCode></fp:ModtagerAdresse>")
}
