package transport

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/postbud/postbud/receipts"
)

// MemoPage is one page of the letters that wait for a recipient system.
type MemoPage struct {
	// IDs are Digital Post's own, and need not be the letters' messageUUIDs.
	IDs   []string `json:"content"`
	Pages int      `json:"totalPages"`
}

// Memos reads a page of the letters that have no business receipt yet, counted from 0 (10.7.5.3).
func (c *Client) Memos(ctx context.Context, page, size int) (MemoPage, error) {
	path := fmt.Sprintf("/memos/?size=%d&page=%d", size, page)
	return fetch[MemoPage](ctx, c, request{method: http.MethodGet, path: path, priority: ordinary})
}

// Memo fetches a letter (10.7.5.2). The caller closes it. A download that breaks off
// is an error from Read, never an early end.
func (c *Client) Memo(ctx context.Context, id string) (io.ReadCloser, error) {
	path, err := memoPath(id)
	if err != nil {
		return nil, err
	}
	resp, err := c.do(ctx, request{method: http.MethodGet, path: path, priority: ordinary, accept: "application/xml, */*;q=0.5"})
	if err != nil {
		return nil, err
	}
	return resp.Body, nil
}

// SendReceipt sends the business receipt for a received letter (10.8.5), and returns
// the answer's traceparent.
func (c *Client) SendReceipt(ctx context.Context, id string, r receipts.Receipt) (string, error) {
	path, err := memoPath(id)
	if err != nil {
		return "", err
	}
	body, err := json.Marshal(r)
	if err != nil {
		return "", networkError(err, false)
	}
	resp, err := c.do(ctx, request{method: http.MethodPost, path: path + "/receipt", priority: ordinary,
		contentType: "application/json", body: bytes.NewReader(body), size: int64(len(body))})
	if err != nil {
		return "", err
	}
	discard(resp)
	return traceparent(resp), nil
}

func memoPath(id string) (string, error) {
	if strings.Trim(id, ".") == "" {
		// The path would name the list, or its parent.
		return "", errors.New("the letter's id is missing")
	}
	return "/memos/" + url.PathEscape(id), nil
}
