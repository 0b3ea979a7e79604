package merge

import (
	"fmt"
	"io"
)

// readAll reads a file of at most limit bytes.
func readAll(r io.Reader, limit int64, code, remedy string) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if int64(len(data)) > limit {
		return nil, problem(0, "", code, fmt.Sprintf("the file is over %d MiB; %s", limit>>20, remedy))
	}
	return data, err
}
