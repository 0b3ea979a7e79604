package merge

import (
	"fmt"
	"io"
)

// The first bytes of Office files. Those since 2007 are zip; older ones, and any with a password, are OLE.
var (
	zipMagic = []byte("PK\x03\x04")
	oleMagic = []byte("\xd0\xcf\x11\xe0")
)

// readAll reads a file of at most limit bytes.
func readAll(r io.Reader, limit int64, code, remedy string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(data)) > limit {
		return nil, problem(0, "", code, fmt.Sprintf("the file is over %d MiB; %s", limit>>20, remedy))
	}
	return data, err
}
