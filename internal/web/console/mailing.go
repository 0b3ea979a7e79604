package console

import (
	"errors"
	"html/template"
	"io"
	"net/http"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/internal/web/client"
)

const (
	// shownProblems is how many rows' problems a page lists.
	shownProblems = 200
)

// mailing is the form for a mail merge, and the result of checking it. A valid mailing is stored as a held batch,
// so that the letters that are sent are exactly those that were previewed.
type mailing struct {
	Fields map[string]string
	files  map[string][]upload
	// free gives back the memory that is reserved for it, if any.
	free func()
	// Refusal is why no letter at all could be made.
	Refusal  string
	Checked  *merge.Checked
	Problems []merge.Problem
	Unlisted int
	Preview  preview
	Batch    client.Batch
}

// preview is the first letter. At most one of HTML and Text is set.
type preview struct {
	Row                     int
	To, Subject, HTML, Text string
	Files, Address          []string
	// PDF is a link that holds the letter, if that is a PDF.
	PDF template.URL
}

var errCannotSend = refusal(http.StatusForbidden, "A mailing needs the scope send. Ask the gateway's operator.")

func (v *pageRequest) newMailing() error {
	if !v.may(config.ScopeSend) {
		return errCannotSend
	}
	return v.render("mailing", "New mailing", &mailing{Fields: map[string]string{}})
}

func (v *pageRequest) checkMailing() error {
	if !v.may(config.ScopeSend) {
		return errCannotSend
	}
	files := v.spool.New()
	defer files.Close()
	m, err := v.readMailing(files)
	if err != nil {
		return err
	}
	release, err := v.awaitTurn(m)
	if err != nil {
		return nil // the visitor has left
	}
	defer release()
	err = m.check(v)
	if m.Checked != nil {
		defer m.Checked.Close()
	}
	if err == nil && m.canGo() {
		err = m.hold(v)
	}
	if p, ok := errors.AsType[merge.Problem](err); ok {
		m.Refusal = sentence(strings.TrimSuffix(p.Error(), " ["+p.Code+"]"))
	} else if p, ok := errors.AsType[*client.Problem](err); ok {
		m.Refusal = problemSentence(p)
	} else if err != nil {
		return err
	}
	if m.Batch.ID == "" {
		v.status = http.StatusUnprocessableEntity
		return v.render("mailing", "New mailing", m)
	}
	v.w.Header().Set("Content-Security-Policy", policy+letterStyles)
	return v.render("preview", "Check the mailing", m)
}

// canGo reports whether a checked mailing has letters, and no invalid row that stops them.
func (m *mailing) canGo() bool {
	return len(m.Checked.Valid) > 0 && (m.Checked.Invalid == 0 || m.Fields["valid-only"] != "")
}

// read parses an uploaded file, and adds the file's name to a problem that names no field.
func read[T any](u upload, parse func(name string, r io.Reader) (T, error)) (T, error) {
	result, err := parse(u.name, u.open())
	if p, ok := errors.AsType[merge.Problem](err); ok && p.Field == "" {
		p.Field = "in " + u.name
		return result, p
	}
	return result, err
}

func (m *mailing) check(v *pageRequest) error {
	if len(m.files["list"]) != 1 || len(m.files["letter"]) != 1 || m.Fields["subject"] == "" {
		return merge.Problem{Message: "choose a list and a letter, and write a subject"}
	}
	letter, err := m.readTemplate(v)
	if err != nil {
		return err
	}
	list, err := read(m.files["list"][0], func(_ string, r io.Reader) (*merge.List, error) {
		return merge.ReadList(r, merge.ListOptions{Sheet: m.Fields["sheet"], RecipientColumn: m.Fields["column"],
			OnLarge: func() error { return m.reserve(v, allMemory) }})
	})
	if err != nil {
		return err
	}
	o := merge.Options{Subject: m.Fields["subject"], Template: letter, Mandatory: m.Fields["mandatory"] != "", Hidden: merge.Hidden(m.Fields["hidden"]), Spool: v.spool}
	o.Paper, o.Budget = m.Fields["paper"] != "", v.budget
	for _, u := range m.files["attachments"] {
		d, err := read(u, merge.ReadAttachment)
		o.Attachments = append(o.Attachments, d)
		if err != nil {
			return err
		}
	}
	letters, err := merge.New(list, o)
	if err != nil {
		return err
	}
	if m.Checked, err = letters.Check(v.Context(), nil); err == nil && m.canGo() {
		err = m.convert(v)
	}
	if err != nil {
		return err
	}
	// Errors come first, so that no number of warnings hides one.
	all := m.Checked.Problems
	for _, warnings := range []bool{false, true} {
		for _, p := range all {
			if p.Warning == warnings && len(m.Problems) < shownProblems {
				m.Problems = append(m.Problems, p)
			}
		}
	}
	m.Unlisted = len(all) - len(m.Problems)
	return nil
}

// hold makes the preview of the first letter, and uploads all the letters as a held batch.
func (m *mailing) hold(v *pageRequest) error {
	l, err := m.Checked.Preview(m.Checked.Valid[0])
	if err != nil {
		return err
	}
	m.Preview = preview{Row: m.Checked.Valid[0], To: "CVR " + string(l.Recipient.CVR), Subject: l.Subject}
	if l.Recipient.CPR != "" {
		m.Preview.To = string(l.Recipient.CPR)
	}
	if l.Paper != nil {
		m.Preview.Address = l.Paper.Lines()
	}
	for _, d := range l.Documents {
		m.Preview.Files = append(m.Preview.Files, d.Filename)
	}
	switch main := l.Documents[0]; main.MediaType {
	case "text/html":
		m.Preview.HTML = string(main.Content)
	case "text/plain":
		m.Preview.Text = string(main.Content)
	case "application/pdf":
		m.Preview.PDF = pdfLink(main.Content)
	}
	from, to := io.Pipe()
	defer from.Close()
	go func() { to.CloseWithError(m.Checked.Write(v.Context(), to, merge.ByRow, nil)) }()
	m.Batch, err = v.gateway().UploadBatch(v.Context(), from,
		client.BatchOptions{System: m.Fields["system"], Reference: m.Fields["reference"], Hold: true, ValidOnly: m.Fields["valid-only"] != "", Inputs: m.Checked.Inputs(), Lookup: m.Fields["lookup"] != ""})
	return err
}
