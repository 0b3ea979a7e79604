package fastbase64

import (
	"bytes"
	"encoding/base64"
	"math/rand/v2"
	"testing"
)

func FuzzResultsAreThoseOfEncodingBase64(f *testing.F) {
	noise := make([]byte, 30_000)
	rand.NewChaCha8([32]byte{}).Read(noise)
	for _, size := range []int{0, 1, 2, 6, 7, 8, 9, 13, 14, len(noise)} {
		f.Add(noise[:size])
	}
	for _, seed := range []string{"QUJDREVGQUJDRA==", "QUJDREVG\nQUJDREVG", "QUJDREVGQUJDRE-_", "=UJDREVG", "QUJ\xc4REVG"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		want := base64.StdEncoding.AppendEncode(nil, input)
		encoded := make([]byte, len(want))
		Encode(encoded, input)
		if !bytes.Equal(encoded, want) {
			t.Fatalf("%x became %q", input, encoded)
		}
		for _, text := range [][]byte{input, encoded} {
			data := make([]byte, len(text)+2)
			written, read := DecodePrefix(data, text)
			if again := base64.StdEncoding.AppendEncode(nil, data[:written]); !bytes.Equal(again, text[:read]) {
				t.Fatalf("%q became %x", text[:read], data[:written])
			}
		}
		if _, read := DecodePrefix(make([]byte, len(encoded)+2), encoded); read < len(encoded)-8 {
			t.Errorf("only %d of %d characters took the fast path", read, len(encoded))
		}
	})
}
