package api

import (
	"bytes"
	"cmp"
	"io"
	"strconv"

	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/core/memofile"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/proof"
	"github.com/postbud/postbud/internal/web/httpd"
)

// auditedContent returns the letter in the path, if the caller may read it, and records what is about to be read.
func (a *API) auditedContent(c call, what note.Note) (*store.Letter, error) {
	l, err := a.seenLetter(c)
	if err == nil {
		err = c.caller().RequireContent(l.handed)
	}
	if err != nil {
		return nil, err
	}
	if l.Body.ID == "" {
		return nil, memofile.ErrRemoved
	}
	return l.Letter, a.audit(c, "letter_read", l.System, store.Detail{MessageID: l.ID, Note: what})
}

func (a *API) downloadSentMemo(c call) error {
	l, err := a.auditedContent(c, note.MemoRead.With())
	if err != nil {
		return err
	}
	httpd.Attachment(c.w)(l.ID+".xml", "application/xml", l.Body.Size, a.Store.Read(c.Context()).Open(l.Body))
	return nil
}

// Files is a sent letter's files.
type Files struct {
	Items []memofile.File `json:"items"`
	// Notification is the text of a NemSMS, or of the notice that a letter has come.
	Notification string `json:"notification,omitempty"`
}

func (a *API) listSentFiles(c call) error {
	l, err := a.auditedContent(c, note.FilesListed.With())
	if err != nil {
		return err
	}
	files, m, err := memofile.ListHashed(a.Store.Read(c.Context()).Open(l.Body))
	if err != nil {
		return err
	}
	return answer(c, Files{append([]memofile.File{}, files...), m.Header.Notification}, nil)
}

func (a *API) downloadSentFile(c call) error {
	n, err := strconv.Atoi(c.PathValue("n"))
	if err != nil || n < 0 {
		return memofile.ErrNoFile
	}
	l, err := a.auditedContent(c, note.FileRead.With(strconv.Itoa(n)))
	if err != nil {
		return err
	}
	r := a.Store.Read(c.Context())
	files, _, err := memofile.List(r.Open(l.Body))
	if err != nil {
		return err
	} else if n >= len(files) {
		return memofile.ErrNoFile
	}
	return memofile.Open(r.Open(l.Body), n, func(content io.Reader) {
		httpd.Attachment(c.w)(files[n].Filename, files[n].MediaType, files[n].Size, content)
	})
}

func (a *API) downloadProof(c call) error {
	l, err := a.seenLetter(c)
	if err == nil {
		err = cmp.Or(c.caller().RequireProof(l.handed), proof.Check(l.Letter))
	}
	if err == nil {
		err = a.audit(c, "letter_proof", l.System, store.Detail{MessageID: l.ID})
	}
	if err != nil {
		return err
	}
	pdf, err := proof.PDF(c.Context(), a.Store.Read(c.Context()), l.Letter, a.Config.System(l.System), language.Accepted(c.Header.Get("Accept-Language")))
	if err != nil {
		return err
	}
	c.w.Header().Add("Vary", "Accept-Language")
	httpd.Attachment(c.w)(l.ID+".pdf", "application/pdf", int64(len(pdf)), bytes.NewReader(pdf))
	return nil
}
