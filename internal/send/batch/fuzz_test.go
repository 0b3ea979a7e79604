package batch

import (
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/testkit/allocs"
)

func FuzzEachLineGivesADraft(f *testing.F) {
	f.Add("{}\n\n[1]\r\n")
	f.Add(`{"documents": [` + strings.Repeat("{},", 330_000) + "{}]}\n")
	f.Fuzz(func(t *testing.T, text string) {
		dir := spool.Dir(t.TempDir())
		for r, err := range lines(strings.NewReader(text), dir) {
			if err != nil {
				return
			}
			allocs.AtMost(t, 32*allocs.MiB, func() {
				d, err := r.draft(compose.Offline(dir))
				if err != nil {
					t.Fatal(err)
				}
				d.Close()
			})
			r.text.Close()
		}
	})
}
