// Package pdfcheck tells whether a recipient can open a PDF: that it is whole, and needs no password.
//
// It does not parse the file, as a PDF library would with the whole file in memory. It looks for a few
// keywords as the bytes stream past, and reads only the two dictionaries that say how the file is encrypted.
// Section numbers are those of ISO 32000-2.
package pdfcheck

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strconv"
	"sync"
)

// Verdict is what can be said of a file.
type Verdict int

// The verdicts. Only CutOff and NeedsPassword are certain.
const (
	Sound Verdict = iota
	Empty
	NotPDF
	CutOff
	NeedsPassword
	// MayBeDamaged is a file that a viewer must repair, which most can.
	MayBeDamaged
	// MayBeLocked is a file whose encryption could not be tried.
	MayBeLocked
)

const (
	// headSize is how far into a file viewers look for its signature.
	headSize = 1024
	// margin is how much of the text before and after a keyword is at hand.
	margin     = 4 << 10
	windowSize = 64 << 10
)

var readers = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, windowSize) }}

// Check reads a file to its end, in constant memory.
func Check(r io.Reader) (Verdict, error) {
	in := readers.Get().(*bufio.Reader)
	defer readers.Put(in)
	defer in.Reset(nil)
	in.Reset(r)
	var f file
	for from := 0; ; from = margin {
		window, err := in.Peek(windowSize)
		if err != nil && err != io.EOF {
			return Sound, err
		}
		if len(window) == 0 {
			return Empty, nil
		}
		if from == 0 && !f.readHead(window[:min(len(window), headSize)]) {
			return NotPDF, nil
		}
		if err == io.EOF {
			f.scan(window, from, len(window))
			return f.verdict(window), nil
		}
		f.scan(window, from, windowSize-margin)
		passed, _ := in.Discard(windowSize - 2*margin) // it is in the buffer
		f.passed += int64(passed)
	}
}

// file is what has been seen of a file.
type file struct {
	// passed counts the bytes before the present window.
	passed int64
	// promised is the size that a linearized file gives at its start (F.3.3), or 0.
	promised int64
	// lastObject is where an object last began or ended, and lastEnd where the last %%EOF stands. Each is 0 if there is none.
	lastObject, lastEnd int64
	// ends counts the %%EOF. Each revision has one, and a linearized file has one more after its first page's table.
	ends int
	// table is the offset that stands before the last %%EOF, or -1.
	table int64
	// goesOn is set if another revision's table begins after the last %%EOF.
	goesOn bool
	// trailer is the last one that names an encryption, and trailerEnds how many %%EOF came before it.
	trailer     dictionary
	trailerEnds int
	// encryption is the last dictionary of the standard security handler.
	encryption dictionary
}

var (
	// onlyHead matches a file that stops before its first object has begun.
	onlyHead = regexp.MustCompile(`^(?:%[^\r\n]*|\s)*(?:\d+(?: \d* ?(?:ob?)?)?)?$`)
	// lacksOnlyEnd matches a file that has all but its last line.
	lacksOnlyEnd = regexp.MustCompile(`startxref\s+[1-9]\d*\s+$`)
)

func (f *file) readHead(head []byte) (isPDF bool) {
	if at := bytes.Index(head, []byte("/Linearized")); at >= 0 {
		f.promised = enclosing(head, at)["L"].number
	}
	return bytes.Contains(head, []byte("%PDF-"))
}

// scan notes the keywords that begin within window[from:to].
func (f *file) scan(window []byte, from, to int) {
	find := func(keyword string, found func(at int)) {
		text := window[:min(len(window), to+len(keyword)-1)]
		for at := from; at < to; at += len(keyword) {
			next := bytes.Index(text[at:], []byte(keyword))
			if next < 0 {
				return
			}
			at += next
			found(at)
		}
	}
	// Only the last of a name is read in each window, so that a file full of them takes no longer.
	lastName := func(name string) (last int) {
		find(name, func(at int) {
			if after := at + len(name); after < len(window) && !isRegular(window[after]) {
				last = at
			}
		})
		return last
	}
	find("obj", func(at int) {
		if bytes.HasSuffix(window[:at], []byte("end")) || at >= 2 && isSpace(window[at-1]) && isDigit(window[at-2]) {
			f.lastObject = f.passed + int64(at)
		}
	})
	if at := lastName("/Standard"); at > 0 {
		if d := enclosing(window, at); d["Filter"].text == "Standard" {
			f.encryption = d
		}
	}
	trailerAt, endsBefore, end := lastName("/Encrypt"), f.ends, 0
	find("%%EOF", func(at int) {
		f.ends, end = f.ends+1, at
		if at < trailerAt {
			endsBefore++
		}
	})
	if end > 0 {
		f.lastEnd, f.table = f.passed+int64(end), tableOffset(window[:end])
		f.goesOn = bytes.HasPrefix(bytes.TrimLeft(window[end+len("%%EOF"):], "\r\n"), []byte("xref"))
	}
	if trailerAt > 0 {
		if d := enclosing(window, trailerAt); d.has("Encrypt") && d.has("Root") {
			f.trailer, f.trailerEnds = d, endsBefore
		}
	}
}

// tableOffset returns the number in the "startxref 123" that a text ends with, or -1 (7.5.5).
func tableOffset(text []byte) int64 {
	words := bytes.Fields(text[max(0, len(text)-64):])
	if n := len(words); n >= 2 && bytes.HasSuffix(words[n-2], []byte("startxref")) {
		if offset, err := strconv.ParseInt(string(words[n-1]), 10, 64); err == nil {
			return offset
		}
	}
	return -1
}

// verdict judges a file whose last window is tail.
func (f *file) verdict(tail []byte) Verdict {
	size, whole := f.passed+int64(len(tail)), Sound
	switch unended := f.lastObject > f.lastEnd || f.goesOn; {
	case f.lastObject == 0 && f.lastEnd == 0:
		if size < headSize && onlyHead.Match(tail) {
			return CutOff
		}
		return NotPDF
	case unended && lacksOnlyEnd.Match(tail[max(0, len(tail)-64):]):
		whole, f.ends = MayBeDamaged, f.ends+1
	case unended, f.promised > 0 && f.ends == 1 && f.table == 0:
		return CutOff
	case f.table > size, f.promised > size+int64(len("\r\n")):
		whole = MayBeDamaged
	}
	// An earlier trailer belongs to a file that is stored within this one, except that a linearized file has its own first.
	if f.trailer != nil && (f.trailerEnds >= f.ends-1 || f.promised > 0 && f.trailerEnds == 0) {
		if lock := tryEmptyPassword(f.trailer, f.encryption); lock != Sound {
			return lock
		}
	}
	return whole
}
