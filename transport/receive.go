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
	"regexp"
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
	list, err := fetch[struct {
		IDs   []string `json:"content"`
		Pages *int     `json:"totalPages"`
	}](ctx, c, request{method: http.MethodGet, path: path, priority: ordinary})
	switch {
	case err != nil:
		return MemoPage{}, err
	case list.Pages != nil:
		return MemoPage{IDs: list.IDs, Pages: *list.Pages}, nil
	case list.IDs != nil:
		return MemoPage{IDs: list.IDs}, nil
	}
	return MemoPage{}, &Error{Reason: NoAnswer, Status: http.StatusOK, Err: errors.New("it is not a list of letters")}
}

// Memo fetches a letter (10.7.5.2). The caller closes it. A download that breaks off
// is an [*Error] from Read, never an early end. A web page or JSON in place of the letter is an error too.
func (c *Client) Memo(ctx context.Context, id string) (io.ReadCloser, error) {
	path, err := memoPath(id)
	if err != nil {
		return nil, err
	}
	resp, err := c.do(ctx, request{method: http.MethodGet, path: path, priority: ordinary, accept: "application/xml, */*;q=0.5"})
	if err != nil {
		return nil, err
	}
	start, _ := io.ReadAll(io.LimitReader(resp.Body, 4<<10)) // a failure comes again at the next Read
	if inPlaceOfMemo(resp, start) {
		resp.Body.Close()
		return nil, unusableAnswer(resp, errProxy)
	}
	return struct {
		io.Reader
		io.Closer
	}{io.MultiReader(bytes.NewReader(start), memoBody{resp}), resp.Body}, nil
}

var (
	errProxy = errors.New("it looks like a proxy's or a login's page; check the URL, and any proxy on the way")
	// messageTag finds the root of a MeMo, so that a wrong Content-Type keeps no letter out.
	messageTag = regexp.MustCompile(`<([\w.-]+:)?Message\s`)
)

// inPlaceOfMemo reports whether an answer that begins with start is a web page or JSON.
func inPlaceOfMemo(resp *http.Response, start []byte) bool {
	return (isType(resp, start, "html") || isType(resp, start, "json")) && !messageTag.Match(start)
}

// isType reports whether an answer has a body, and its Content-Type or the start of that body shows a type such as "html".
func isType(resp *http.Response, start []byte, name string) bool {
	return len(start) > 0 && strings.Contains(strings.ToLower(resp.Header.Get("Content-Type"))+" "+http.DetectContentType(start), name)
}

// memoBody makes a failure to read an answer an [*Error].
type memoBody struct{ resp *http.Response }

func (b memoBody) Read(p []byte) (int, error) {
	n, err := b.resp.Body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		return n, unusableAnswer(b.resp, err)
	}
	return n, err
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
	return acknowledged(resp)
}

// acknowledged closes an answer whose status says all, and returns its traceparent. A web page is not Digital Post's answer.
func acknowledged(resp *http.Response) (string, error) {
	defer discard(resp)
	start, _ := io.ReadAll(io.LimitReader(resp.Body, 512)) // the status stands even if the body breaks off
	if isType(resp, start, "html") {
		return "", unusableAnswer(resp, errProxy)
	}
	return traceparent(resp), nil
}

func memoPath(id string) (string, error) {
	if strings.Trim(id, ".") == "" {
		// The path would name the list, or its parent.
		return "", errors.New("the letter's id is missing")
	}
	return "/memos/" + url.PathEscape(id), nil
}
