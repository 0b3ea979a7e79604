package access

import (
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

func FuzzAKeySetHasKeysOrIsRefused(f *testing.F) {
	f.Add(`{"keys": [{"kty": "oct", "kid": "a", "k": "AAAA"}]}`)
	f.Add(`{"keys": [` + strings.Repeat(`{"kty":"oct","k":"AA"},`, 40_000) + `{}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		allocs.AtMost(t, 32*allocs.MiB, func() {
			if set, err := readKeys(strings.NewReader(text)); err == nil && set.Len() == 0 {
				t.Error("a set with no keys was taken")
			}
		})
	})
}
