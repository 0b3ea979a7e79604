package printing

import (
	"bytes"
	"io"
)

// What reading a PDF may cost. A byte costs 1, and what may be a value or a dictionary costs more, as it takes more
// memory once it is parsed. pdfcpu reads 1 KiB for each object, however short, so the allowance is for about 9,000.
const (
	readAllowance  = 40 << 20
	valueCost      = 10
	dictionaryCost = 64
)

// meteredReader fails when its allowance is spent. pdfcpu keeps all that it reads, so objects that lie within one
// another could else make a megabyte of PDF take gigabytes.
type meteredReader struct {
	io.ReadSeeker
	left int
}

func (r *meteredReader) Read(p []byte) (int, error) {
	if r.left <= 0 {
		return 0, errComplex
	}
	n, err := r.ReadSeeker.Read(p[:min(len(p), 512)]) // A short read keeps pdfcpu from buffering what it does not need.
	r.left -= n + dictionaryCost*bytes.Count(p[:n], []byte("<<"))
	for i, c := range p[:n] {
		if c == '/' || c == '[' || c == '(' || c == '<' || c > ' ' && i > 0 && p[i-1] <= ' ' {
			r.left -= valueCost
		}
	}
	return n, err
}
