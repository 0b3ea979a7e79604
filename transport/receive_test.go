package transport

import (
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/postbud/postbud/receipts"
)

func TestReceivingCallsHaveTheDocumentedForm(t *testing.T) {
	onWire(t, "list, fetch and receipt", func(t *testing.T, w *wire) {
		var call, body string
		const page = `{"content":["a/b"],"totalPages":3}`
		c := w.start(func(w http.ResponseWriter, r *http.Request) {
			call, body = r.Method+" "+r.RequestURI, string(must(io.ReadAll(r.Body)))
			answer(http.StatusOK, page)(w, r)
		})
		listed := must(c.Memos(t.Context(), 2, 50))
		equal(t, "list", call, "GET /apis/v1/memos/?size=50&page=2")
		equal(t, "pages", listed.Pages, 3)

		letter := must(c.Memo(t.Context(), listed.IDs[0]))
		defer letter.Close()
		equal(t, "letter", string(must(io.ReadAll(letter))), page)
		equal(t, "fetch", call, "GET /apis/v1/memos/a%2Fb")

		got := must(c.SendReceipt(t.Context(), listed.IDs[0], receipts.Receipt{Status: receipts.Invalid, ErrorMessage: "torn"}))
		equal(t, "receipt", call, "POST /apis/v1/memos/a%2Fb/receipt")
		equal(t, "traceparent", got, trace)
		equal(t, "the message in "+body, strings.Contains(body, `"errorMessage":"torn"`), true)
	})
}

func TestAnIDThatNamesNoLetterIsNotSent(t *testing.T) {
	onWire(t, "fetch and receipt", func(t *testing.T, w *wire) {
		c := w.start(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s was called", r.RequestURI) })
		for _, id := range []string{"", ".", ".."} {
			_, err := c.Memo(t.Context(), id)
			mentions(t, err, "id is missing")
			_, err = c.SendReceipt(t.Context(), id, receipts.Receipt{})
			mentions(t, err, "id is missing")
		}
	})
}

func TestADownloadThatBreaksOffIsAnError(t *testing.T) {
	onWire(t, "half a letter", func(t *testing.T, w *wire) {
		c := w.start(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "100")
			io.WriteString(w, "<memo:Message")
		})
		letter := must(c.Memo(t.Context(), messageUUID))
		defer letter.Close()
		if _, err := io.ReadAll(letter); err == nil {
			t.Error("it passed for whole")
		}
	})
}

func TestOnlyAPageInPlaceOfALetterIsTakenForAProxys(t *testing.T) {
	const letter = `<!-- a comment --><memo:Message xmlns:memo="https://DigitalPost.dk/MeMo-1">`
	for _, c := range []struct {
		contentType, body string
		proxy             bool
	}{
		{"text/html", "Sign in", true}, {"application/xml", "<!DOCTYPE html><p>/memos/1", true}, {"application/json", "{}", true},
		{"text/html", letter, false}, {"application/xml", "garbage", false}, {"text/html", "", false},
	} {
		resp := &http.Response{Header: http.Header{"Content-Type": {c.contentType}}}
		if got := inPlaceOfMemo(resp, []byte(c.body)); got != c.proxy {
			t.Errorf("%s %q: got %v", c.contentType, c.body, got)
		}
	}
}
