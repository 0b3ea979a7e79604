package inbox

import (
	"context"
	"io"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/memofile"
	"github.com/postbud/postbud/internal/core/store"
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
		return memofile.ErrRemoved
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
		return memofile.ErrNoFile
	case s.Files[n].Damaged:
		return fault.New(fault.Conflict, "n", "is a file whose base64 is damaged; download the MeMo as it came")
	}
	f := s.Files[n]
	return memofile.Open(r.Open(letter.Body), n, func(content io.Reader) { serve(f.Filename, f.MediaType, f.Size, content) })
}

func awaitsScanOrQuarantined(letter *store.ReceivedLetter) bool {
	return letter.Status == lifecycle.Scanning || letter.Status == lifecycle.Quarantined
}

// listFiles notes a letter's files in the order of its XML.
func listFiles(xml io.Reader) (files []store.ReceivedFile, err error) {
	found, _, err := memofile.List(xml)
	for _, f := range found {
		files = append(files, store.ReceivedFile{Filename: f.Filename, MediaType: f.MediaType, Size: f.Size, Damaged: f.Damaged})
	}
	return files, err
}
