package transport

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/postbud/postbud/receipts"
)

// Transmission is one upload: a single MeMo, or a bulk (a tar.lzma archive of MeMos).
type Transmission struct {
	// MessageUUID is the single MeMo's, as it is written there. It is empty for an archive.
	MessageUUID string
	// Body must hold exactly Size bytes.
	Body io.Reader
	Size int64
	// Urgent sends to /memos/, ahead of this client's other calls. All else goes
	// to /memos-bulk/, as the guide asks (10.4.1.1). There, a single MeMo waits
	// while less than a quarter of the rate limit is left.
	Urgent bool
}

// Ack is the technical receipt for a transmission. It says only that the bytes
// arrived; business receipts follow, with the same TransmissionID.
type Ack struct {
	TransmissionID string
	Traceparent    string
}

// Send uploads a transmission. It does not read the body after it has returned.
func (c *Client) Send(ctx context.Context, t Transmission) (Ack, error) {
	if t.Body == nil || t.Size <= 0 {
		// net/http would send it in chunks, with no Content-Length (10.6).
		return Ack{}, errors.New("a transmission needs a body and its size in bytes")
	}
	body := &detachableBody{reader: t.Body}
	defer body.Close()
	r := request{method: http.MethodPost, path: "/memos-bulk/", priority: ordinary,
		contentType: archiveType, body: body, size: t.Size}
	if t.Urgent {
		r.path, r.priority = "/memos/", urgent
	} else if t.MessageUUID != "" {
		r.priority = single
	}
	switch {
	case t.MessageUUID != "":
		r.path += "?memo-message-uuid=" + url.QueryEscape(t.MessageUUID)
		r.contentType = "application/xml"
	case !t.Urgent: // the guide shows a raw archive only for /memos/ (10.6.1, 10.7.3)
		r.contentType, r.body, r.size = archiveForm(body, t.Size)
	}
	resp, err := c.do(ctx, r)
	if err != nil {
		return Ack{}, err
	}
	defer discard(resp)
	receipt, err := receipts.Parse(resp.Body)
	if err == nil && (receipt.TransmissionID == "" || receipt.Status != receipts.Received) {
		err = errors.New("the technical receipt lacks a transmissionId or the status RECEIVED")
	}
	if err != nil {
		return Ack{}, unusableAnswer(resp, err)
	}
	return Ack{receipt.TransmissionID, traceparent(resp)}, nil
}

const archiveType = "application/x-lzma"

// archiveForm wraps an archive as the element "file" of a form, without reading it.
func archiveForm(archive io.Reader, size int64) (contentType string, form io.Reader, formSize int64) {
	boundary := rand.Text()
	head := "--" + boundary + "\r\n" +
		`Content-Disposition: form-data; name="file"; filename="memos.tar.lzma"` + "\r\n" +
		"Content-Type: " + archiveType + "\r\n\r\n"
	tail := "\r\n--" + boundary + "--\r\n"
	form = io.MultiReader(strings.NewReader(head), archive, strings.NewReader(tail))
	return "multipart/form-data; boundary=" + boundary, form, int64(len(head)+len(tail)) + size
}

// Recall withdraws a message that Digital Post holds for a later date, and returns
// the answer's traceparent.
func (c *Client) Recall(ctx context.Context, messageUUID string) (string, error) {
	return c.delete(ctx, "/memos/", messageUUID, urgent)
}

// ReceiptPage is one page of the business receipts that wait to be deleted.
type ReceiptPage struct {
	Receipts []receipts.Receipt `json:"receipts"`
	// Total and Pages count all waiting receipts, not only this page's.
	Total int `json:"totalElements"`
	Pages int `json:"totalPages"`
}

// Receipts reads a page of receipts, counted from 0, and deletes none (10.8.4).
func (c *Client) Receipts(ctx context.Context, page, size int) (ReceiptPage, error) {
	path := fmt.Sprintf("/receipts-bulk/?size=%d&page=%d", size, page)
	return fetch[ReceiptPage](ctx, c, request{method: http.MethodGet, path: path, priority: ordinary})
}

// DeleteReceipt deletes a receipt; one that is gone already is no error. It uses
// only the part of the rate limit that other calls leave over.
func (c *Client) DeleteReceipt(ctx context.Context, id string) error {
	_, err := c.delete(ctx, "/receipts/", id, background)
	if failure, ok := errors.AsType[*Error](err); ok && failure.Reason == NotFound {
		return nil
	}
	return err
}

// delete deletes one member of a collection, and returns the answer's traceparent.
func (c *Client) delete(ctx context.Context, collection, id string, p priority) (string, error) {
	if strings.Trim(id, ".") == "" {
		// The path would name the collection, or its parent.
		return "", errors.New("the id of what to delete is missing")
	}
	resp, err := c.do(ctx, request{method: http.MethodDelete, path: collection + url.PathEscape(id), priority: p})
	if err != nil {
		return "", err
	}
	return acknowledged(resp)
}
