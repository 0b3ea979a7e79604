package batch

import (
	"bytes"
	"hash"
	"regexp"
)

// The remarks that postbud merge puts first on a line: a letter's digest, and why a row gives no letter.
var (
	digestRemark  = regexp.MustCompile(`^\{"digest":"[0-9a-f]{64}",`)
	invalidRemark = []byte(`{"invalid":`)
)

// remarkLength is how much of a line tells whether it begins with a remark.
const remarkLength = len(`{"digest":"",`) + 64

// fingerprint hashes an upload as it would be without its remarks. They say nothing of what is sent, and
// differ between releases, so a mailing that is run again after an upgrade is still a repeat.
type fingerprint struct {
	hash hash.Hash
	// start is the beginning of the line, until it is judged. The rest is then hashed, or with skip passed over.
	start        []byte
	judged, skip bool
	// blanks counts the lines with no letter since the last with one. If a remark is among them, they count only if a letter follows.
	blanks      int
	blankRemark bool
}

func (f *fingerprint) Write(p []byte) (int, error) {
	for line := range bytes.Lines(p) {
		ends := line[len(line)-1] == '\n'
		if !f.judged {
			n := min(len(line), remarkLength-len(f.start))
			f.start, line = append(f.start, line[:n]...), line[n:]
			if ends || len(f.start) == remarkLength {
				f.judge()
			}
		}
		if !f.skip {
			f.hash.Write(line)
		}
		if ends {
			f.judged, f.skip = false, false
		}
	}
	return len(p), nil
}

func (f *fingerprint) judge() {
	start := f.start
	f.start, f.judged, f.skip = start[:0], true, bytes.HasPrefix(start, invalidRemark)
	if f.skip || string(start) == "\n" {
		f.blanks, f.blankRemark = f.blanks+1, f.blankRemark || f.skip
		return
	}
	f.hashBlanks()
	if digestRemark.Match(start) {
		start = []byte("{")
	}
	f.hash.Write(start)
}

func (f *fingerprint) hashBlanks() {
	for range f.blanks {
		f.hash.Write([]byte("\n"))
	}
	f.blanks, f.blankRemark = 0, false
}

// sum returns the fingerprint, once all is written.
func (f *fingerprint) sum() []byte {
	if len(f.start) > 0 {
		f.judge()
	}
	if !f.blankRemark {
		f.hashBlanks()
	}
	return f.hash.Sum(nil)
}
