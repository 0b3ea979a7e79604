package inbox

import (
	"context"
	"errors"
	"io"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// WholeMemo is the file number that asks [Inbox.Download] for the letter's XML.
const WholeMemo = -1

// Download calls serve with a letter's nth file or, for WholeMemo, its XML as it came. Only an
// operator gets a letter that is quarantined or not yet scanned.
func (in *Inbox) Download(ctx context.Context, c *config.Client, letter *store.ReceivedLetter, n int, serve func(name, mediaType string, size int64, content io.Reader)) error {
	if awaitsScanOrQuarantined(letter) && !c.May(config.ScopeOperate) {
		return fault.New(fault.Forbidden, "id", "is "+string(letter.Status)+", so its content needs the scope operate")
	}
	if letter.Body.ID == "" {
		return fault.New(fault.NotFound, "id", "has had its content removed, since its retention period is over")
	}
	r := in.Store.Read(ctx)
	if n == WholeMemo {
		serve(letter.ID+".xml", "application/xml", letter.Body.Size, r.Open(letter.Body))
		return nil
	}
	s, err := r.ReceivedSummary(letter)
	switch {
	case err != nil:
		return err
	case n >= len(s.Files):
		return fault.New(fault.NotFound, "n", "is not the number of one of the letter's files, which count from 0")
	case s.Files[n].Damaged:
		return fault.New(fault.Conflict, "n", "is a file whose base64 is damaged; download the MeMo as it came")
	}
	f, served := s.Files[n], errors.New("served")
	_, err = memo.Scan(r.Open(letter.Body), func(_ *memo.File, content io.Reader) error {
		n--
		if n >= 0 {
			return nil
		}
		serve(f.Filename, f.MediaType, f.Size, content)
		return served
	})
	if errors.Is(err, served) {
		return nil
	}
	return errors.Join(errors.New("a stored letter lacks a file"), err)
}

func awaitsScanOrQuarantined(letter *store.ReceivedLetter) bool {
	return letter.Status == lifecycle.Scanning || letter.Status == lifecycle.Quarantined
}

// listFiles notes a letter's files in the order of its XML.
func listFiles(xml io.Reader) (files []store.ReceivedFile, err error) {
	var position int
	m, err := memo.Scan(xml, func(f *memo.File, content io.Reader) error {
		// A file's name may come after its content, and the documents in any order. So put the file's
		// position in its Content for now, and find its name by that once the whole MeMo is read.
		n := len(files)
		f.Content = func() (io.ReadCloser, error) { position = n; return nil, nil }
		size, err := io.Copy(io.Discard, content)
		damaged := errors.Is(err, memo.ErrContent)
		files = append(files, store.ReceivedFile{Size: size, Damaged: damaged})
		if damaged {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	for _, d := range m.Documents() {
		for _, f := range d.Files {
			if f.Content != nil {
				_, _ = f.Content()
				files[position].Filename, files[position].MediaType = f.Filename, f.MediaType
			}
		}
	}
	return files, nil
}
