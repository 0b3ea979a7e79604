package channel

import (
	"bytes"
	"encoding/base64"
	"io"
	"math/rand/v2"
	"testing"
)

func noise(seed, n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(seed)}).Read(b)
	return b
}

// One gauge sees the mailings in turn, so each also shows that it forgets the one before.
func TestTheGaugeTellsWhetherPackingPays(t *testing.T) {
	g := new(gauge)
	for _, mailing := range []struct {
		name string
		file func(i int) []byte
		pays bool
	}{
		{"scans", func(i int) []byte { return noise(i, 200_000) }, false},
		{"a shared leaflet, at any offset", func(i int) []byte { return append(noise(20+i, 20_000+i), noise(99, 300_000)...) }, true},
		{"scans with a shared logo", func(i int) []byte { return append(noise(98, 60_000), noise(40+i, 300_000)...) }, false},
		{"text", func(i int) []byte { return bytes.Repeat([]byte("<td>Afgørelse</td>"), 15_000+i) }, true},
	} {
		for i := range 10 {
			memo := base64.StdEncoding.AppendEncode(nil, mailing.file(i))
			if got, err := io.ReadAll(g.watch(bytes.NewReader(memo))); err != nil || !bytes.Equal(got, memo) {
				t.Fatalf("%s: a letter was changed, error %v", mailing.name, err)
			}
		}
		if g.packingPays() != mailing.pays {
			t.Errorf("%s: %d of %d bytes are taken to be new", mailing.name, g.novel, g.size)
		}
	}
}
