package console

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/internal/web/client"
)

// shownProblems is how many rows' problems, or files' names, a page lists.
const shownProblems = 200

// mailing is the form for letters, and the result of checking it. Valid letters are stored as a held batch,
// so that those that are sent are exactly those that were read.
type mailing struct {
	uploadForm
	list     *merge.List
	Checked  *merge.Checked
	Problems []merge.Problem
	Unlisted int
	// Unmatched are the first PDFs that no row names.
	Unmatched []string
	Batch     client.Batch
	// First is nil if the visitor may not read the letters.
	First *reading
	// Carried are the fields that the language switch and the preview's buttons submit again.
	Carried map[string]string
}

var errCannotSend = refusal(http.StatusForbidden, "A mailing needs the scope send. Ask the gateway's operator.")

func (v *pageRequest) newMailing() error {
	if !v.may(config.ScopeSend) {
		return errCannotSend
	}
	return v.render("mailing", "New mailing", &mailing{uploadForm: uploadForm{Fields: map[string]string{"kind": v.URL.Query().Get("kind")}}})
}

func (v *pageRequest) checkMailing() error {
	if !v.may(config.ScopeSend) {
		return errCannotSend
	}
	m := new(mailing)
	err := v.submit(&m.uploadForm, func() error { return m.run(v) })
	switch {
	case v.Context().Err() != nil:
		return nil // the visitor has left
	case err != nil:
		return err
	case m.Batch.ID != "":
		if err := m.openFirst(v); err != nil {
			return err
		}
		m.carry(v)
		if v.may(config.ScopeRead) {
			v.likePage = root + "batches/" + m.Batch.ID
		}
		return v.render("preview", "Check the mailing", m)
	case m.Checked != nil:
		v.status = http.StatusUnprocessableEntity
	}
	m.carry(v)
	return v.render("mailing", "New mailing", m)
}

func (m *mailing) run(v *pageRequest) error {
	if sealed := m.Fields["sealed-recipient"]; sealed != "" {
		m.Fields["recipient"] = v.secrets.open("recipient", sealed)
	}
	// The held batch goes also if the files are gone, or its letters would count as had when she has chosen them anew.
	if err := cmp.Or(v.restoreFiles(&m.uploadForm), m.discardReplaced(v)); err != nil || m.Fields["change"] != "" {
		return err
	}
	release, err := v.awaitTurn(&m.uploadForm)
	if err != nil {
		return err
	}
	defer release()
	letters, err := m.letters(v)
	if err != nil {
		return err
	}
	defer letters.Close()
	unmatched := letters.UnmatchedUploads()
	m.Unmatched = unmatched[:min(len(unmatched), shownProblems)]
	if m.Checked, err = letters.Check(v.Context(), nil); err == nil && m.canGo() {
		err = m.convert(v)
	}
	if err == nil {
		err = m.showProblems(m.Checked.Problems)
	}
	if err != nil || !m.canGo() {
		return err
	}
	return m.hold(v)
}

// discardReplaced cancels the held batch from whose page the form came. If that has been released in the
// meantime it is left alone, and those who get it are not written to again.
func (m *mailing) discardReplaced(v *pageRequest) error {
	id := m.Fields["replaces"]
	if id == "" {
		return nil
	}
	_, err := v.gateway().DiscardBatch(v.Context(), id)
	if p, ok := errors.AsType[*client.Problem](err); ok && p.Status == http.StatusConflict {
		return mistake("The mailing has been sent in the meantime, so it can no longer be changed.")
	}
	return err
}

func waits(b client.Batch) bool { return b.Status == "held" || b.Status == "checking" }

// canGo reports whether a checked mailing has letters, and no invalid row that stops them.
func (m *mailing) canGo() bool {
	return len(m.Checked.Valid) > 0 && (m.Checked.Invalid == 0 || m.Fields["valid-only"] != "")
}

// showProblems lists errors first, so that no number of warnings hides one. An error that is of no row is returned.
func (m *mailing) showProblems(all []merge.Problem) error {
	m.Problems = nil
	for _, warnings := range []bool{false, true} {
		for _, p := range all {
			if m.ToOne() {
				p.Row = 0
			}
			if p.Row == 0 && !p.Warning {
				return p
			} else if p.Warning == warnings && len(m.Problems) < shownProblems {
				m.Problems = append(m.Problems, p)
			}
		}
	}
	m.Unlisted = len(all) - len(m.Problems)
	return nil
}

// hold uploads the letters as a held batch. It leaves out those who have had theirs, unless the visitor has seen
// who they are in an earlier batch, which the field again names.
func (m *mailing) hold(v *pageRequest) (err error) {
	o := client.BatchOptions{System: m.Fields["system"], Reference: m.Fields["reference"], Hold: true, ValidOnly: m.Fields["valid-only"] != "",
		Inputs: m.Checked.Inputs(), Lookup: m.Fields["lookup"] != "", SkipSent: m.Fields["again"] == ""}
	if !o.SkipSent {
		o.IdempotencyKey = "again-" + m.Fields["again"] // a new batch, but only one however often the page is loaded
	}
	from, to := io.Pipe()
	var writing sync.WaitGroup
	writing.Go(func() { to.CloseWithError(m.Checked.Write(v.Context(), to, merge.ByRow, nil)) })
	m.Batch, err = v.gateway().UploadBatch(v.Context(), from, o)
	from.Close()
	writing.Wait()
	if p, ok := errors.AsType[*client.Problem](err); ok {
		return cmp.Or(m.showProblems(m.Checked.Refused(p.Errors)), err)
	} else if err != nil {
		return err
	}
	refused := m.Checked.Refused(m.Batch.Errors)
	if m.Batch.Letters() == 0 && waits(m.Batch) { // there is nothing for anyone to release
		if _, err := v.gateway().CancelBatch(v.Context(), m.Batch.ID); err != nil {
			return err
		}
	}
	return m.showProblems(slices.Concat(refused, m.Checked.Problems))
}

// openFirst fetches the held batch's first letter, if the visitor may read it.
func (m *mailing) openFirst(v *pageRequest) error {
	if !m.Waiting() || !v.may(config.ScopeRead) {
		return nil
	}
	b, err := get[batch.View](v, "/v1/batches/"+m.Batch.ID)
	if err == nil && b.Allows(batch.ReadLetters) {
		m.First, err = v.openRow(b)
	}
	return err
}

// MayRelease reports whether the visitor can send the held letters herself.
func (m *mailing) MayRelease() bool {
	return m.Waiting() && !m.Batch.AwaitsApproval && slices.Contains(m.Batch.Allowed, string(batch.Release))
}

// Recipient returns a row's recipient, masked.
func (m *mailing) Recipient(row int) string {
	r := m.list.Recipient(row)
	if r.CPR != "" {
		return mask(string(r.CPR))
	}
	return r.String()
}

// HasHiddenRows reports whether the visitor must say what to do with rows that Excel hides.
func (m *mailing) HasHiddenRows() bool {
	return slices.ContainsFunc(m.Problems, func(p merge.Problem) bool { return p.Code == merge.CodeHidden })
}

// Waiting reports whether the batch has letters that wait for a release.
func (m *mailing) Waiting() bool { return waits(m.Batch) && m.Batch.Letters() > 0 }

// carry sets Carried. A typed CPR number is sealed, so that the page does not hold it.
func (m *mailing) carry(v *pageRequest) {
	m.Carried = maps.Clone(m.Fields)
	maps.DeleteFunc(m.Carried, func(name, value string) bool {
		return value == "" || slices.Contains([]string{"replaces", "again", "recipient"}, name) || strings.HasPrefix(name, "remove-")
	})
	m.Carried["kept"] = m.Kept
	if to := m.Fields["recipient"]; to != "" {
		m.Carried["sealed-recipient"] = v.secrets.seal("recipient", to, keptFor)
	}
	if m.Waiting() {
		m.Carried["replaces"] = m.Batch.ID
	}
}
