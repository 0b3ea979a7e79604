package batch

import (
	"crypto/sha256"
	"slices"
	"strings"
	"testing"
)

func TestAFingerprintIsThatOfTheUploadWithoutItsRemarks(t *testing.T) {
	digest, invalid := `{"digest":"`+strings.Repeat("a", 64)+`",`, `{"invalid":[{"message":"`+strings.Repeat("x", 90)+"\"}]}\n"
	long := "{" + strings.Repeat(`"a":1,`, 30) + "}\n"
	for upload, plain := range map[string]string{
		"\n" + digest + "1}\n" + invalid + "\n" + digest + long[1:] + "\n" + invalid: "\n{1}\n\n\n" + long,
		"{\"invalid\":[]}\n{1}": "\n{1}",
		// An upload with no remarks keeps the hash of its bytes, which stored batches have.
		"\n{1}\r\n\r\n" + long + "\n\n": "",
		long + "{2}":                    "",
		"\x5d\x00\x00\n\n\xff":          "",
	} {
		if plain == "" {
			plain = upload
		}
		for size := 1; size <= len(upload); size++ {
			f := &fingerprint{hash: sha256.New()}
			for piece := range slices.Chunk([]byte(upload), size) {
				_, _ = f.Write(piece)
			}
			if [sha256.Size]byte(f.sum()) != sha256.Sum256([]byte(plain)) {
				t.Fatalf("%q, in pieces of %d bytes, does not hash as %q", upload, size, plain)
			}
		}
	}
}
