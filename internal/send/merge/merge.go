// Package merge makes a letter for each row of a list, from a template or from each
// recipient's own PDF.
//
// It reads through [io.Reader] and [fs.FS], so nothing needs to be on disk. The list is
// held in memory and the letters are not: they are made once to be checked, and again to
// be written. The same input always gives the same bytes, which is how the gateway
// knows a repeated upload. A Word template is the exception: its PDFs are made once, wait
// in a spool, and are known by their [Mailing.Inputs].
//
// A letter to the wrong person is a data breach, so what has more than one reading is
// refused, and never guessed.
package merge

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"

	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/memo"
)

// Hidden says what to do with the rows that a workbook hides or filters away.
type Hidden string

// The choices. With none made, a hidden row is an error.
const (
	SendHidden Hidden = "send"
	SkipHidden Hidden = "skip"
)

// Options say what letter each row gets.
type Options struct {
	// Subject may have fields.
	Subject string
	// The main document is the Template, or else the PDF that PDFColumn names, in Files or among Uploads.
	Template  *Template
	PDFColumn string
	Files     fs.FS
	Uploads   []Upload
	// NemSMS, if set, is a text message that is sent in place of a letter. It may have fields.
	NemSMS string
	// Reply lets the recipient answer.
	Reply bool
	// DeliverOn, if set, is the day until which Digital Post keeps the letter back.
	DeliverOn memo.Date
	// Filename is what the recipient sees the main document as. It defaults to the file's own name.
	Filename        string
	Attachments     []Document
	ReferenceColumn string
	Mandatory       bool
	Hidden          Hidden
	// Spool is where a large letter waits while it is checked.
	Spool spool.Dir
	// Paper gives each letter the postal address in its row.
	Paper bool
	// Budget, if set, has the memory for checking that a letter can be printed.
	Budget *budget.Budget
}

// Letter is a letter in the JSON that the gateway takes.
type Letter struct {
	// Digest is set only for the gateway, which finds by it who has had the same letter.
	// It comes first, where the gateway leaves it out of what makes an upload a repeat.
	Digest       string           `json:"digest,omitempty"`
	Recipient    Recipient        `json:"recipient"`
	Subject      string           `json:"subject"`
	Reference    string           `json:"reference,omitempty"`
	Mandatory    bool             `json:"mandatory,omitempty"`
	Documents    []Document       `json:"documents,omitempty"`
	Type         memo.MessageType `json:"messageType,omitempty"`
	Notification string           `json:"notification,omitempty"`
	Reply        bool             `json:"reply,omitempty"`
	DeliverOn    memo.Date        `json:"doNotDeliverUntilDate,omitempty"`
	// Paper has passed [postal.Address.Clean].
	Paper *postal.Address `json:"paper,omitempty"`
}

// Document is one file of a letter.
type Document struct {
	Filename  string `json:"filename"`
	MediaType string `json:"mediaType,omitempty"`
	Content   []byte `json:"content"`
}

// Mailing is a list and the letter that its rows get.
type Mailing struct {
	list          *List
	options       Options
	subject, body boundTemplate
	// word takes the place of body for a Word template.
	word *wordLetters
	// pdf and reference are columns, or -1.
	pdf, reference int
	// used are the columns whose cells go into the letter.
	used []int
	// address is nil unless the letters may go on paper.
	address addressColumns
	// rowsByCPR returns the first row of each person. Most lists never need it.
	rowsByCPR func() map[memo.ID]int
	// fieldKeys are the columns, as a field that is not filled may name them.
	fieldKeys nameSet
	// uploads is nil unless the rows' PDFs were uploaded.
	uploads *uploads
	// attachments is a digest of their content.
	attachments string
	// warnings are about what all the letters share.
	warnings []Problem
}

// New matches a letter's fields to a list's columns. The error is a [Problem].
func New(list *List, o Options) (*Mailing, error) {
	if o.NemSMS != "" && (o.Template != nil || o.PDFColumn != "" || len(o.Attachments) > 0 || o.Paper || o.Reply) {
		return nil, templateProblem("a NemSMS has only its text, so it takes no files, replies or paper")
	} else if o.NemSMS == "" && ((o.Template == nil) == (o.PDFColumn == "") || o.Template == nil && o.Files == nil && o.Uploads == nil) {
		return nil, templateProblem("a mailing needs either a template, or a column of PDFs and their files")
	}
	m := &Mailing{list: list, options: o, pdf: -1, reference: -1, fieldKeys: list.fieldKeys(), rowsByCPR: sync.OnceValue(list.rowsByCPR)}
	var err error
	if m.subject, err = list.bindLine(o.Subject, "subject"); err != nil {
		return nil, err
	}
	if o.NemSMS != "" {
		m.body, err = list.bindLine(o.NemSMS, "NemSMS")
	} else if o.Template != nil && o.Template.word != nil {
		err = m.bindWord(o.Template.word)
	} else if o.Template != nil {
		m.body, err = list.bind(o.Template.parts, "template")
	} else {
		m.pdf, err = list.column(o.PDFColumn, "PDF column")
	}
	if err == nil && o.ReferenceColumn != "" {
		m.reference, err = list.column(o.ReferenceColumn, "reference column")
		m.used = append(m.used, m.reference)
	}
	if err == nil && o.Paper {
		m.address, err = list.addressColumns()
	}
	if err != nil {
		return nil, err
	}
	for _, s := range slices.Concat(m.subject, m.body) {
		if s.escape != nil && !slices.Contains(m.used, s.column) {
			m.used = append(m.used, s.column)
		}
	}
	m.options.Attachments = slices.Clone(o.Attachments)
	for i := range m.options.Attachments {
		d := &m.options.Attachments[i]
		d.MediaType = cmp.Or(d.MediaType, memo.MediaTypeOf(d.Filename))
	}
	if err := m.review(); err != nil {
		return nil, err
	}
	m.attachments = digestOfAttachments(m.options.Attachments)
	if m.pdf >= 0 && o.Uploads != nil {
		m.uploads = matchUploads(o.Uploads, list.rows, m.pdf, o.Hidden)
	}
	return m, nil
}

// bindLine binds a text that was typed on one line. An error names it as what.
func (l *List) bindLine(text, what string) (boundTemplate, error) {
	parts, err := parseText(text, 1, textfile.OneLine)
	if p, ok := errors.AsType[Problem](err); ok {
		p.Field = what
		return nil, p
	}
	return l.bind(parts, what)
}

// letter makes a row's letter. It is complete only if all the problems are warnings.
func (m *Mailing) letter(r row) (Letter, []Problem) {
	o := &m.options
	if r.overflows {
		return Letter{}, []Problem{problem(r.n, "", codeCells, "has more cells than the header, so its columns may have shifted; put quotes around text that holds the separator")}
	}
	recipient, r, problems := m.list.recipient(r)
	if r.hidden && o.Hidden != SendHidden {
		problems = append(problems, problem(r.n, "", CodeHidden, "is hidden or filtered away in Excel; say whether such rows get a letter"))
	}
	for _, column := range m.used {
		name, cell := m.list.Columns[column], r.cell(column)
		if slices.ContainsFunc(m.list.recipients, func(c recipientColumn) bool { return c.index == column }) {
			continue // List.recipient has checked this cell
		} else if why := cellProblem(cell); why != "" {
			problems = append(problems, problem(r.n, name, codeCell, why))
		} else if other := m.otherRowIn(cell, recipient); other > 0 {
			problems = append(problems, problem(r.n, name, codeOtherRow, fmt.Sprintf(
				"has several lines and holds the CPR number of row %d, so it may have swallowed other people's rows; correct it, or put its text on one line", other)))
		} else if cell == "" {
			problems = append(problems, warning(r.n, name, codeEmpty, "is empty, so the letter has nothing in its place"))
		}
	}
	paper, addressProblems := m.paper(r, recipient)
	problems = append(problems, addressProblems...)
	var reference string
	if m.reference >= 0 {
		reference = r.cell(m.reference)
		if cpr := strings.TrimPrefix(string(recipient.CPR), "0"); cpr != "" && strings.Contains(separators.Replace(reference), cpr) {
			reference = ""
			problems = append(problems, problem(r.n, m.list.Columns[m.reference], codeReference, "holds the CPR number, and a reference stands in URLs and events; use a case number"))
		}
	}
	subject, subjectFits := m.subject.fill(r)
	body, bodyFits := m.body.fill(r)
	if !subjectFits || !bodyFits {
		problems = append(problems, tooMuchText(r))
	} else if m.word != nil {
		pdf, faults := m.wordPDF(r)
		body, problems = pdf, append(problems, faults...)
	}
	var pdfName string
	if m.pdf >= 0 {
		var err error
		if pdfName, body, err = m.ownPDF(r); err != nil {
			problems = append(problems, problem(r.n, m.list.Columns[m.pdf], codeFile, err.Error()))
		}
	}
	l := m.assemble(subject, body, pdfName)
	l.Recipient, l.Reference, l.Paper = recipient, reference, paper
	return l, problems
}

// assemble returns a letter with what the options give to all. PDFName is that of a row's own PDF.
func (m *Mailing) assemble(subject, body []byte, pdfName string) Letter {
	o := &m.options
	l := Letter{Subject: textfile.Trim(string(subject)), Mandatory: o.Mandatory, Reply: o.Reply, DeliverOn: o.DeliverOn}
	switch {
	case o.NemSMS != "":
		l.Type, l.Notification = memo.NemSMS, string(body)
	case o.Template != nil:
		l.Documents = append([]Document{{cmp.Or(o.Filename, o.Template.name), o.Template.mediaType, body}}, o.Attachments...)
	default:
		l.Documents = append([]Document{{cmp.Or(o.Filename, pdfName), "application/pdf", body}}, o.Attachments...)
	}
	return l
}

func tooMuchText(r row) Problem {
	return problem(r.n, "", codeLetterSize, fmt.Sprintf("has cells that add over %d MiB to the letter; shorten them", maxFilled>>20))
}

var separators = strings.NewReplacer("-", "", " ", "")

// Preview returns the letter of the row that Excel numbers n. The error is a [Problem].
func (m *Mailing) Preview(n int) (Letter, error) {
	r, found := m.list.row(n)
	if !found {
		return Letter{}, problem(0, "", codeNoRows, fmt.Sprintf("the list has no recipient in row %d", n))
	}
	l, problems := m.letter(r)
	if i := slices.IndexFunc(problems, isError); i >= 0 {
		return Letter{}, problems[i]
	} else if m.awaitsConversion(n) {
		return Letter{}, problem(n, "", codeConversion, "has not been converted to PDF")
	}
	return l, nil
}

func isError(p Problem) bool { return !p.Warning }
