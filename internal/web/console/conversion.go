package console

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/internal/send/merge/docx"
)

// wordMemory is what reading a Word template may take, however small its file is.
const wordMemory = 96 << 20

// readTemplate reads the mailing's letter. It keeps the extra memory for a Word template only while it reads.
func (m *mailing) readTemplate(v *pageRequest) (*merge.Template, error) {
	u := m.files.fields["letter"][0]
	head := make([]byte, 8)
	_, _ = u.open().Read(head) // the reading below meets the same error
	if !docx.IsOfficeFile(head) {
		return read(u, merge.ReadTemplate)
	}
	if err := m.reserve(v, wordMemory+2*u.size); err != nil {
		return nil, err
	}
	t, err := read(u, merge.ReadTemplate)
	return t, errors.Join(err, m.reserve(v, m.memory()))
}

// convert makes the PDFs of a Word template, and lets the visitor's browser follow how far it is.
func (m *mailing) convert(v *pageRequest) error {
	own, leave := v.turns.join(v.user())
	defer leave()
	defer own.progress.Store(nil)
	total := len(m.Checked.Valid)
	converted, err := m.Checked.Convert(v.Context(), func(done int) {
		own.progress.Store(new(fmt.Sprintf("Making the PDFs: %d of %d.", done, total)))
	})
	if err == nil {
		m.Checked = converted
	}
	return err
}

// mailingProgress answers with a sentence on the conversion that this node does for the visitor, if there is one.
func (v *pageRequest) mailingProgress() error {
	own, leave := v.turns.join(v.user())
	defer leave()
	sentence := own.progress.Load()
	if sentence == nil {
		v.w.WriteHeader(http.StatusNoContent)
		return nil
	}
	v.w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	fmt.Fprint(v.w, v.language.Text(*sentence))
	return nil
}
