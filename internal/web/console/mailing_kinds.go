package console

import (
	"bytes"
	"encoding/csv"
	"io"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/memo"
)

// The kinds of mailing, which each have a form.
const (
	kindList   = "list" // a template and a list
	kindOne    = "one"  // one letter, which is made as a list of one row
	kindPDFs   = "pdfs" // a PDF for each row
	kindNemSMS = "sms"
)

// Kind returns which form the mailing has.
func (m *mailing) Kind() string {
	switch kind := m.Fields["kind"]; kind {
	case kindOne, kindPDFs, kindNemSMS:
		return kind
	}
	return kindList
}

// ToOne reports whether the recipient is typed in the form, and not in a list.
func (m *mailing) ToOne() bool {
	return m.Kind() == kindOne || m.Kind() == kindNemSMS && m.Fields["recipient"] != ""
}

// Today is the first date that can be chosen.
func (m *mailing) Today() memo.Date { return memo.On(time.Now()) }

// letters makes the mailing that the form asks for.
func (m *mailing) letters(v *pageRequest) (_ *merge.Mailing, err error) {
	f := m.Fields
	o := merge.Options{Subject: f["subject"], Mandatory: f["mandatory"] != "", Hidden: merge.Hidden(f["hidden"]), Reply: f["reply"] != "",
		DeliverOn: memo.Date(f["date"]), Paper: f["paper"]+f["street"]+f["postal-code"]+f["city"] != "", Spool: v.spool, Budget: v.budget}
	if o.Subject == "" {
		return nil, mistake("Write a subject.")
	}
	if err := m.setContent(v, &o); err != nil {
		return nil, err
	}
	for _, u := range m.files.fields["attachments"] {
		d, err := read(u, merge.ReadAttachment)
		if err != nil {
			return nil, err
		}
		o.Attachments = append(o.Attachments, d)
	}
	if m.ToOne() {
		m.list, err = m.listOfOne()
	} else {
		m.list, err = m.readList(v)
	}
	if err != nil {
		return nil, err
	}
	return merge.New(m.list, o)
}

// setContent gives the options the main document, or the text of a NemSMS.
func (m *mailing) setContent(v *pageRequest, o *merge.Options) (err error) {
	text, letters := m.Fields["text"], len(m.files.fields["letter"])
	switch kind := m.Kind(); {
	case kind == kindNemSMS && text == "":
		return mistake("Write the text of the message.")
	case kind == kindNemSMS:
		o.NemSMS = text
	case kind == kindPDFs:
		o.PDFColumn = m.Fields["pdf-column"]
		for _, u := range m.files.fields["pdfs"] {
			o.Uploads = append(o.Uploads, merge.Upload{Name: u.Name, Open: func() io.Reader { return u.open() }})
		}
		if o.PDFColumn == "" || o.Uploads == nil {
			return mistake("Choose the PDFs, and write which column has their names.")
		}
	case text != "" && letters > 0:
		return mistake("Either write the letter or choose a file with it, and not both.")
	case text != "":
		o.Template, err = merge.ReadTemplate("Brev.txt", strings.NewReader(text))
	case letters == 1:
		o.Template, err = m.readTemplate(v)
	case kind == kindOne:
		return mistake("Write the letter, or choose a file with it.")
	default:
		return mistake("Choose a file with the letter.")
	}
	return err
}

// listOfOne returns a list with the recipient and the address that are typed in the form.
func (m *mailing) listOfOne() (*merge.List, error) {
	f := m.Fields
	// A list's reader restores a zero that Excel has dropped. In a typed number, any digit may be the missing one.
	if id := memo.ID(f["recipient"]); !compose.CleanID(id, memo.CPR).Valid(memo.CPR) && !compose.CleanID(id, memo.CVR).Valid(memo.CVR) {
		return nil, mistake("Write the recipient's CPR number with 10 digits, or a CVR number with 8.")
	} else if len(m.files.fields["list"]) > 0 {
		return nil, mistake("Either write one recipient or choose a list, and not both.")
	}
	list := bytes.NewBufferString("cpr/cvr;navn;adresse;postnr;by\n")
	w := csv.NewWriter(list)
	w.Comma = ';'
	err := w.WriteAll([][]string{{f["recipient"], f["name"], f["street"], f["postal-code"], f["city"]}})
	if err != nil {
		return nil, err
	}
	return merge.ReadList(list, merge.ListOptions{})
}
