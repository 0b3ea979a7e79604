package bulk

import (
	"archive/tar"
	"bytes"
	"testing"
)

func TestHeadersAreThoseOfArchiveTar(t *testing.T) {
	const name = "8C2EA15D-61FB-4BA9-9366-42F8B194C114.xml"
	for _, size := range []int64{0, 1, 511, 99_500_000, maxTarSize} {
		var want bytes.Buffer
		err := tar.NewWriter(&want).WriteHeader(&tar.Header{Typeflag: tar.TypeReg, Name: name, Size: size, Mode: 0o644, Format: tar.FormatUSTAR})
		if got := ustarHeader(name, size); err != nil || !bytes.Equal(got[:], want.Bytes()) {
			t.Errorf("size %d: %v\ngot  %q\nwant %q", size, err, got, want.Bytes())
		}
	}
}
