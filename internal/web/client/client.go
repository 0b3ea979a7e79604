// Package client calls a gateway's API, for Postbud's own commands.
package client

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/memo"
)

// Client is one back-office client of a gateway.
type Client struct {
	URL   string
	Token config.Secret
	// HTTP defaults to [http.DefaultClient].
	HTTP *http.Client
}

// Request is one call. Path starts with /v1.
type Request struct {
	Method, Path   string
	ContentType    string
	Body           io.Reader
	IdempotencyKey string
}

// Problem is the gateway's refusal.
type Problem struct {
	Status   int           `json:"status"`
	Detail   string        `json:"detail"`
	Errors   memo.Findings `json:"errors"`
	Warnings memo.Findings `json:"warnings,omitempty"`
}

func (p *Problem) Error() string {
	return fmt.Sprintf("the gateway answered %d: %s", p.Status, p.Detail)
}

// Open makes a call, and returns the body of a 2xx. Any other answer is a [*Problem].
func (c *Client) Open(ctx context.Context, r Request) (io.ReadCloser, error) {
	req, err := http.NewRequestWithContext(ctx, r.Method, strings.TrimRight(c.URL, "/")+r.Path, r.Body)
	if err != nil {
		return nil, err
	}
	req.Header.Set("Authorization", "Bearer "+string(c.Token))
	if r.ContentType != "" {
		req.Header.Set("Content-Type", r.ContentType)
	}
	if r.IdempotencyKey != "" {
		req.Header.Set("Idempotency-Key", r.IdempotencyKey)
	}
	web := *http.DefaultClient
	if c.HTTP != nil {
		web = *c.HTTP
	}
	// A redirect would turn a POST into a GET, which then seems to succeed.
	web.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	resp, err := web.Do(req)
	if err != nil {
		return nil, err
	}
	if resp.StatusCode/100 == 2 {
		return resp.Body, nil
	}
	defer resp.Body.Close()
	p := &Problem{Status: resp.StatusCode, Detail: "the answer is not Postbud's; check the URL"}
	if resp.StatusCode >= http.StatusInternalServerError {
		p.Detail = "the answer is a proxy's, not Postbud's; the gateway behind it may be down"
	}
	_ = json.NewDecoder(io.LimitReader(resp.Body, 16<<20)).Decode(p) // a proxy answers in HTML
	return nil, p
}

// Call makes a call and reads its JSON answer.
func Call[T any](ctx context.Context, c *Client, r Request) (answer T, err error) {
	body, err := c.Open(ctx, r)
	if err != nil {
		return answer, err
	}
	defer body.Close()
	if err := json.NewDecoder(body).Decode(&answer); err != nil {
		return answer, fmt.Errorf("the answer is not Postbud's JSON; check the URL: %w", err)
	}
	_, _ = io.Copy(io.Discard, body) // so that the connection is used again
	return answer, nil
}
