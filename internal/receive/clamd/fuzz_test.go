package clamd

import (
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

func FuzzOnlyOKIsClean(f *testing.F) {
	for _, reply := range []string{"stream: OK", "stream: Eicar FOUND", "stream:  FOUND", "INSTREAM size limit exceeded. ERROR", ""} {
		f.Add(reply)
	}
	f.Fuzz(func(t *testing.T, reply string) {
		allocs.Watch(t, len(reply))
		if signature, err := verdict(reply); signature == "" && err == nil && !strings.HasSuffix(strings.TrimSpace(reply), "OK") {
			t.Errorf("%q counts as clean", reply)
		}
	})
}
