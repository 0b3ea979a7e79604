package delivery

import (
	"bufio"
	"cmp"
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/memo"
)

// push posts a letter as Digital Post would (10.5.1.1), or as JSON.
func (e *endpoint) push(ctx context.Context, letter *store.ReceivedLetter) error {
	r := e.store.Read(ctx)
	c := call{query: "memo-message-uuid=" + cmp.Or(letter.UUID, letter.ID), body: r.Open(letter.Body), size: letter.Body.Size,
		header: http.Header{"Content-Type": {"application/xml"}, "Postbud-Inbox-Id": {letter.ID}}}
	if e.Format == "json" {
		from, to := io.Pipe()
		written := make(chan struct{})
		go func() {
			defer close(written)
			to.CloseWithError(writeJSON(to, r, letter))
		}()
		defer func() {
			from.Close()
			<-written
		}()
		c.body, c.size = from, -1
		c.header.Set("Content-Type", "application/json")
	}
	return e.target.post(ctx, c)
}

// writeJSON writes the letter's inbox item, with each file's content in base64.
func writeJSON(to io.Writer, r store.Reader, letter *store.ReceivedLetter) error {
	item, err := inbox.Describe(r, letter)
	if err != nil {
		return err
	}
	files := item.Files
	item.Files, item.NextAttempt = nil, time.Time{} // files are written below; NextAttempt is only the end of this attempt's lease
	w := bufio.NewWriterSize(to, 32<<10)            // Flush returns the first write error
	if err := openObject(w, item); err != nil {
		return err
	}
	fmt.Fprint(w, `"files":[`)
	n := 0
	_, err = memo.Scan(r.Open(letter.Body), func(_ *memo.File, content io.Reader) error {
		if n > 0 {
			fmt.Fprint(w, ",")
		}
		if err := openObject(w, files[n]); err != nil {
			return err
		}
		n++
		fmt.Fprint(w, `"content":"`)
		encoder := base64.NewEncoder(base64.StdEncoding, w)
		_, err := io.Copy(encoder, content)
		_ = encoder.Close()
		fmt.Fprint(w, `"}`)
		if errors.Is(err, memo.ErrContent) {
			return nil // the file's metadata already says that it is damaged
		}
		return err
	})
	if err != nil {
		return err
	}
	fmt.Fprint(w, "]}")
	return w.Flush()
}

// openObject writes a struct as JSON, and leaves it open for more fields.
func openObject[T inbox.Item | inbox.File](w io.Writer, value T) error {
	text, err := json.Marshal(value)
	if err == nil {
		text[len(text)-1] = ','
		_, err = w.Write(text)
	}
	return err
}
