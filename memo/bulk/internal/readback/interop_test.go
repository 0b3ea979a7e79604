//go:build interop

package readback

import (
	"bytes"
	"math/rand/v2"
	"os/exec"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
)

func xz(t *testing.T, input []byte, option string) ([]byte, error) {
	cmd := exec.CommandContext(t.Context(), interop.Program(t, "xz"), "--format=lzma", option)
	cmd.Stdin = bytes.NewReader(input)
	return cmd.Output()
}

func TestInteropStreamsOfXZComeBackAndDamageIsJudgedAsXZDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 6))
	for size := 0; size < dictionarySize; size = size*4 + 1 {
		data := sample(rng, size)
		stream, err := xz(t, data, "--lzma1=preset=4,nice=16,dict=4MiB")
		if err != nil {
			t.Fatal(err)
		}
		if got, err := decode(stream); err != nil || !bytes.Equal(got, data) {
			t.Fatalf("%d bytes came back as %d others, error %v", size, len(got), err)
		}
		for range 5 {
			damaged := damage(rng, stream)
			want, refusal := xz(t, damaged, "--decompress")
			if got, err := decode(damaged); err == nil && (refusal != nil || !bytes.Equal(got, want)) {
				t.Errorf("we found %d sound bytes; xz found %d and %v", len(got), len(want), refusal)
			}
		}
	}
}
