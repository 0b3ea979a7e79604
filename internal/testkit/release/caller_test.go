//go:build interop

package release

import (
	"encoding/json"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/web/client"
)

const patience = 30 * time.Second

// caller makes HTTP calls, and ends the test on any answer but a 2xx.
type caller struct {
	t      *testing.T
	client *client.Client
}

func (c caller) call(r client.Request, body string) []byte {
	c.t.Helper()
	r.Body = strings.NewReader(body)
	answer, err := c.client.Open(c.t.Context(), r)
	if err != nil {
		c.t.Fatalf("%s %s: %v", r.Method, r.Path, err)
	}
	defer answer.Close()
	content, err := io.ReadAll(answer)
	rig.Check(c.t, err)
	return content
}

func (c caller) do(method, path, body string) []byte {
	c.t.Helper()
	return c.call(client.Request{Method: method, Path: path, ContentType: "application/json"}, body)
}

func (c caller) get(path string) []byte {
	c.t.Helper()
	return c.do("GET", path, "")
}

// await waits until the answer at a path holds some text.
func (c caller) await(path, text string) {
	c.t.Helper()
	rig.Await(c.t, text+" at "+path, patience, func() bool { return strings.Contains(string(c.get(path)), text) })
}

func (c caller) awaitStatus(path, status string) {
	c.t.Helper()
	rig.Await(c.t, path+" to be "+status, patience, func() bool { return decode[item](c.t, c.get(path)).Status == status })
}

// item is a letter, a batch, a received letter or an event.
type item struct{ ID, Status, Type, MessageID string }

type page struct {
	Items []item
	Next  string
}

func decode[T any](t *testing.T, content []byte) (decoded T) {
	t.Helper()
	rig.Check(t, json.Unmarshal(content, &decoded))
	return decoded
}
