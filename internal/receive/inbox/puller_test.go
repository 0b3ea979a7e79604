package inbox

import (
	"net/url"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

// The id goes into a path, so it must be able to lead nowhere else.
func FuzzANotificationYieldsOnlyAPlainID(f *testing.F) {
	for _, body := range []string{`{"url": "https:\/\/dp\/memos\/a-1"}`, "<url>memos&#47;../../contacts</url>", "8C2EA15D-61FB-4BA9-9366-42F8B194C114", "memos/ſK"} {
		f.Add(body)
	}
	f.Fuzz(func(t *testing.T, body string) {
		allocs.Watch(t, len(body))
		if id := announcedID([]byte(body)); url.PathEscape(id) != id || strings.Contains(id, ".") || len(id) > 64 {
			t.Errorf("got %q", id)
		}
	})
}
