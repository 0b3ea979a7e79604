package transport

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
)

// Limits on a JSON answer. The largest is a page of 10,000 entries.
const (
	maxAnswer = 32 << 20
	// maxEntries is for all of an answer's lists together. Three bytes of JSON can become a struct of hundreds.
	maxEntries = 100_000
	maxNesting = 64
)

// fetch makes a call and reads its JSON answer.
func fetch[T any](ctx context.Context, c *Client, r request) (T, error) {
	var answer T
	resp, err := c.do(ctx, r)
	if err != nil {
		return answer, err
	}
	defer discard(resp)
	if err := json.NewDecoder(&limitedJSON{r: resp.Body, allowed: r.entries}).Decode(&answer); err != nil {
		return answer, unusableAnswer(resp, err)
	}
	return answer, nil
}

// limitedJSON passes JSON on until it is past a limit. It leaves syntax to the decoder.
type limitedJSON struct {
	r               io.Reader
	size, entries   int
	allowed         int    // entries, if more than maxEntries
	open            []byte // the brackets and braces that are not closed yet
	quoted, escaped bool
}

func (l *limitedJSON) Read(p []byte) (int, error) {
	n, err := l.r.Read(p[:min(len(p), 32<<10)])
	l.size += n
	for _, b := range p[:n] {
		l.count(b)
		if len(l.open) > maxNesting {
			return 0, fmt.Errorf("it is nested more than %d deep", maxNesting)
		}
	}
	switch {
	case l.size > maxAnswer:
		return 0, fmt.Errorf("it is over %d MiB; ask for a smaller page", maxAnswer>>20)
	case l.entries > max(l.allowed, maxEntries):
		return 0, fmt.Errorf("its lists have more than %d entries; ask for a smaller page", max(l.allowed, maxEntries))
	}
	return n, err
}

func (l *limitedJSON) count(b byte) {
	switch {
	case l.escaped:
		l.escaped = false
	case l.quoted:
		l.quoted, l.escaped = b != '"', b == '\\'
	case b == '"':
		l.quoted = true
	case b == '[' || b == '{':
		l.open = append(l.open, b)
	case len(l.open) == 0:
	case b == ']' || b == '}':
		l.open = l.open[:len(l.open)-1]
	case b == ',' && l.open[len(l.open)-1] == '[':
		l.entries++
	}
}
