package console

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/memofile"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/web/api"
)

// document is a letter's files, of which one is shown.
type document struct {
	// Path is that of the letter's page, under which its files are.
	Path  string
	Files []memofile.File
	// Shown is nil if no browser can show the file.
	Shown        *memofile.File
	Notification string
}

// newDocument shows the first file of the main document that a browser can.
func newDocument(path string, files []memofile.File) *document {
	d := &document{Path: path, Files: files}
	if i := slices.IndexFunc(files, func(f memofile.File) bool { return f.Main && !f.Damaged && showable(f.MediaType) }); i >= 0 {
		d.Shown = &files[i]
	}
	return d
}

// reading is a sent letter with its content.
type reading struct {
	api.Letter
	// Document is nil if the content has been removed.
	Document *document
	// Unreleased is set for a letter that only waits for its batch, and so has no status worth showing.
	Unreleased bool
}

func (v *pageRequest) open(l api.Letter) (*reading, error) {
	if l.ContentRemoved {
		return &reading{Letter: l}, nil
	}
	files, err := get[api.Files](v, "/v1/messages/"+l.ID+"/files")
	d := newDocument(root+"letters/"+l.ID, files.Items)
	d.Notification = files.Notification
	return &reading{Letter: l, Document: d}, err
}

// openRow returns the letter of the row that a batch was asked about, or nil if the row has none.
func (v *pageRequest) openRow(b batch.View) (*reading, error) {
	found, err := get[api.List[api.Letter]](v, fmt.Sprintf("/v1/messages?batch=%s&row=%d", b.ID, max(1, b.Rows.Row)))
	if err != nil || len(found.Items) == 0 {
		return nil, err
	}
	r, err := v.open(found.Items[0])
	r.Unreleased = r.Status == lifecycle.Queued && (b.Status == lifecycle.Held || b.Status == lifecycle.Checking)
	return r, err
}

func (v *pageRequest) readLetter() error {
	l, err := get[api.Letter](v, "/v1/messages/"+v.id())
	if err != nil {
		return err
	}
	opened, err := v.open(l)
	if err != nil {
		return err
	}
	return v.render("read", "Letter", opened)
}

// batchPage is a batch, and the letter of one of its rows.
type batchPage struct {
	batch.View
	// Reading is nil if no letter is shown.
	Reading *reading
}

// batch shows a held batch with its first letter, so that nobody releases it unseen.
func (v *pageRequest) batch() error {
	b, err := get[batch.View](v, "/v1/batches/"+v.id())
	page := batchPage{View: b}
	if err == nil && b.Status == "held" && b.Allows(batch.ReadLetters) {
		page.Reading, err = v.openRow(b)
	}
	if err != nil {
		return err
	}
	return v.render("batch", "Batch", page)
}

func (v *pageRequest) readRow() error {
	path := "/v1/batches/" + v.id()
	if row, _ := strconv.Atoi(v.URL.Query().Get("row")); row > 0 { // anything else gives the first row
		path += fmt.Sprint("?row=", min(row, batch.LastRow))
	}
	b, err := get[batch.View](v, path)
	if err != nil {
		return err
	}
	page := batchPage{View: b}
	if page.Reading, err = v.openRow(b); err != nil {
		return err
	}
	return v.render("row", "Letter", page)
}

// approvals lists the held batches that the visitor can release, and those that wait for someone else.
func (v *pageRequest) approvals() error {
	held, err := get[api.List[batch.View]](v, "/v1/batches?status=held&limit=500")
	if err != nil {
		return err
	}
	var page struct {
		Hers, Others []batch.View
		More         bool
	}
	page.More = held.Next != ""
	for _, b := range slices.Backward(held.Items) {
		if b.MayRelease() {
			page.Hers = append(page.Hers, b)
		} else {
			page.Others = append(page.Others, b)
		}
	}
	return v.render("approvals", "To approve", page)
}
