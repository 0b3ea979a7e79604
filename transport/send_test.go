package transport

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/receipts"
)

func TestATransmissionIsPostedAsTheGuideShows(t *testing.T) {
	for name, test := range map[string]struct {
		uuid   string
		urgent bool
		size   int
		want   string
	}{
		"letter":         {messageUUID, false, 10, "/apis/v1/memos-bulk/?memo-message-uuid=" + messageUUID + " application/xml"},
		"urgent letter":  {messageUUID, true, 10, "/apis/v1/memos/?memo-message-uuid=" + messageUUID + " application/xml"},
		"urgent archive": {"", true, 2 << 20, "/apis/v1/memos/ application/x-lzma"},
		"odd UUID":       {"a&b #", true, 10, "/apis/v1/memos/?memo-message-uuid=a%26b+%23 application/xml"},
	} {
		onWire(t, name, func(t *testing.T, w *wire) {
			c := w.start(func(w http.ResponseWriter, r *http.Request) {
				equal(t, "request", r.Method+" "+r.RequestURI+" "+r.Header.Get("Content-Type"), "POST "+test.want)
				equal(t, "protocol", r.Proto, "HTTP/1.1")
				equal(t, "Authorization", r.Header.Get("Authorization"), "Basic "+apiKey)
				equal(t, "Content-Length", r.ContentLength, int64(test.size))
				equal(t, "bytes", must(io.Copy(io.Discard, r.Body)), int64(test.size))
				accept(w, r)
			})
			transmission := letter(test.size)
			transmission.MessageUUID, transmission.Urgent = test.uuid, test.urgent
			ack, err := c.Send(t.Context(), transmission)
			equal(t, "error", err, nil)
			equal(t, "ack", ack, Ack{transmissionID, trace})
		})
	}
}

func TestAnArchiveGoesToMemosBulkAsAFormOfKnownLength(t *testing.T) {
	const size = 2 << 20
	onWire(t, "form", func(t *testing.T, w *wire) {
		c := w.start(func(w http.ResponseWriter, r *http.Request) {
			equal(t, "path", r.RequestURI, "/apis/v1/memos-bulk/")
			body := must(io.ReadAll(r.Body))
			equal(t, "Content-Length", r.ContentLength, int64(len(body)))
			r.Body = io.NopCloser(bytes.NewReader(body))
			form := must(r.MultipartReader())
			part := must(form.NextPart())
			equal(t, "element", part.FormName()+" "+part.Header.Get("Content-Type"), "file application/x-lzma")
			equal(t, "content is whole", bytes.Equal(must(io.ReadAll(part)), must(io.ReadAll(letter(size).Body))), true)
			_, err := form.NextPart()
			equal(t, "after the element", err, io.EOF)
			accept(w, r)
		})
		_, err := c.Send(t.Context(), Transmission{Body: letter(size).Body, Size: size})
		equal(t, "error", err, nil)
	})
}

func TestACallWithoutItsSizeOrIDIsNotMade(t *testing.T) {
	onWire(t, "missing", func(t *testing.T, w *wire) {
		c := w.start(func(http.ResponseWriter, *http.Request) { t.Error("the request arrived") })
		for _, transmission := range []Transmission{{Size: 1}, {Body: strings.NewReader("x")}} {
			_, err := c.Send(t.Context(), transmission)
			mentions(t, err, "a body and its size")
		}
		_, err := c.Recall(t.Context(), "")
		mentions(t, err, "is missing")
		mentions(t, c.DeleteReceipt(t.Context(), ".."), "is missing")
	})
}

func TestALargeBodyStaysHomeWhenItsHeadersAreRefused(t *testing.T) {
	onWire(t, "401", func(t *testing.T, w *wire) {
		transmission := letter(2 << 20)
		_, err := w.start(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(401) }).Send(t.Context(), transmission)
		failed(t, err, Denied)
		equal(t, "unread bytes", transmission.Body.(*strings.Reader).Len(), 2<<20)
	})
}

func TestTheBodyIsNotReadAfterSendHasReturned(t *testing.T) {
	onWire(t, "early answer", func(t *testing.T, w *wire) {
		transmission, returned := letter(1<<20), make(chan struct{})
		_, err := w.start(func(w http.ResponseWriter, r *http.Request) {
			time.Sleep(time.Second)
			conn, _, _ := w.(http.Hijacker).Hijack()
			defer conn.Close()
			io.WriteString(conn, "HTTP/1.1 429 Slow down\r\nContent-Length: 0\r\n\r\n")
			<-returned
			io.Copy(io.Discard, conn)
		}).Send(t.Context(), transmission)
		body := transmission.Body.(*strings.Reader)
		unread := body.Len()
		close(returned)
		synctest.Wait()
		failed(t, err, Throttled)
		equal(t, "unread bytes", body.Len(), unread)
	})
}

func expect(t *testing.T, request string, next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		equal(t, "request", r.Method+" "+r.RequestURI, request)
		next(w, r)
	}
}

func TestRecallDeletesTheMessage(t *testing.T) {
	onWire(t, "held", func(t *testing.T, w *wire) {
		c := w.start(expect(t, "DELETE /apis/v1/memos/"+messageUUID, answer(204, "")))
		equal(t, "traceparent", must(c.Recall(t.Context(), messageUUID)), trace)
	})
	onWire(t, "too late", func(t *testing.T, w *wire) {
		_, err := w.start(answer(409, `{"code":"Conflict","message":"delivered"}`)).Recall(t.Context(), messageUUID)
		equal(t, "message", string(failed(t, err, Refused).Message), "delivered")
	})
}

func TestReceiptsAreReadByThePage(t *testing.T) {
	onWire(t, "a page", func(t *testing.T, w *wire) {
		c := w.start(expect(t, "GET /apis/v1/receipts-bulk/?size=2&page=3", answer(200,
			`{"currentPage":3,"totalPages":4,"totalElements":7,"receipts":[{"id":"a","messageUUID":"`+messageUUID+`","receiptStatus":"COMPLETED"}]}`)))
		page := must(c.Receipts(t.Context(), 3, 2))
		equal(t, "counts", [...]int{page.Total, page.Pages, len(page.Receipts)}, [...]int{7, 4, 1})
		equal(t, "receipt", page.Receipts[0], receipts.Receipt{ID: "a", MessageUUID: strings.ToLower(messageUUID), Status: receipts.Completed})
	})
	onWire(t, "too large", func(t *testing.T, w *wire) {
		_, err := w.start(answer(200, `"`+strings.Repeat("x", maxAnswer))).Receipts(t.Context(), 0, 1)
		mentions(t, failed(t, err, NoAnswer), "over 32 MiB")
	})
}

func TestDeletingAReceiptThatIsGoneIsNoError(t *testing.T) {
	for status, fails := range map[int]bool{204: false, 404: false, 401: true, 500: true} {
		onWire(t, fmt.Sprint(status), func(t *testing.T, w *wire) {
			c := w.start(expect(t, "DELETE /apis/v1/receipts/a%2Fb%3F", answer(status, "")))
			equal(t, "fails", c.DeleteReceipt(t.Context(), "a/b?") != nil, fails)
		})
	}
}
