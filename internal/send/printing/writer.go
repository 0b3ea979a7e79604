package printing

import (
	"bytes"
	"compress/zlib"
	"crypto/sha256"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
)

// Lengths are in points.
const (
	mm         = 72 / 25.4
	pageWidth  = 210 * mm
	pageHeight = 297 * mm
)

// ref is the number of an object in the PDF that is being written.
type ref int

func (r ref) String() string { return strconv.Itoa(int(r)) + " 0 R" }

const (
	catalog  ref = 1
	pageTree ref = 2
)

// maxShared bounds how many objects a writer remembers in order to write them only once.
const maxShared = 20_000

// writer writes a PDF of A4 pages as it goes. Its output is memory or nothing, so writing cannot fail.
type writer struct {
	out                     io.Writer
	size, maxSize, maxPages int64
	offsets                 []int64 // of each object, by its number
	pages                   []ref
	shared                  map[[sha256.Size]byte]ref
	fonts                   map[*cut]ref
	// layers are the groups of optional content, and hiddenLayers those that are not printed.
	layers, hiddenLayers []ref
}

func newWriter(out io.Writer, maxSize, maxPages int64) *writer {
	w := &writer{out: out, maxSize: maxSize, maxPages: maxPages, offsets: make([]int64, pageTree+1),
		shared: map[[sha256.Size]byte]ref{}, fonts: map[*cut]ref{}}
	w.printf("%%PDF-1.7\n%%\xe6\xf8\xe5\xc6\n")
	return w
}

func (w *writer) printf(format string, values ...any) {
	n, _ := fmt.Fprintf(w.out, format, values...)
	w.size += int64(n)
}

// overLimit returns the error for a PDF that has grown too large or too long.
func (w *writer) overLimit() error {
	switch {
	case w.size > w.maxSize:
		return errTooLarge
	case int64(len(w.pages)) > w.maxPages:
		return errTooLong
	}
	return nil
}

func (w *writer) reserve() ref {
	w.offsets = append(w.offsets, 0)
	return ref(len(w.offsets) - 1)
}

// put writes an object under a reserved number. With a stream, text is the entries of its dictionary, but for Length.
func (w *writer) put(r ref, text string, stream []byte) ref {
	w.offsets[r] = w.size
	if stream == nil {
		w.printf("%d 0 obj\n%s\nendobj\n", int(r), text)
		return r
	}
	w.printf("%d 0 obj\n<<%s/Length %d>>\nstream\n", int(r), text, len(stream))
	n, _ := w.out.Write(stream)
	w.size += int64(n)
	w.printf("\nendstream\nendobj\n")
	return r
}

// add writes an object as put does, unless an equal one has been written.
func (w *writer) add(text string, stream []byte) ref {
	hash := sha256.New()
	fmt.Fprintf(hash, "%d %t %s", len(text), stream == nil, text)
	hash.Write(stream)
	key := [sha256.Size]byte(hash.Sum(nil))
	r, ok := w.shared[key]
	if !ok {
		if len(w.shared) == maxShared {
			clear(w.shared)
		}
		r = w.put(w.reserve(), text, stream)
		w.shared[key] = r
	}
	return r
}

// addContent writes a stream of drawing operators. Short ones are not worth compressing.
func (w *writer) addContent(entries string, content []byte) ref {
	if len(content) < 2<<10 {
		return w.add(entries, append([]byte{}, content...))
	}
	return w.add(entries+"/Filter/FlateDecode", deflate(func(z io.Writer) { z.Write(content) }))
}

// page adds a page with the given entries in its dictionary.
func (w *writer) page(entries string) {
	text := fmt.Sprintf("<</Type/Page/Parent %v/MediaBox[0 0 %.2f %.2f]%s>>", pageTree, pageWidth, pageHeight, entries)
	w.pages = append(w.pages, w.put(w.reserve(), text, nil))
}

func (w *writer) close() error {
	w.put(pageTree, fmt.Sprintf("<</Type/Pages/Count %d/Kids%v>>", len(w.pages), w.pages), nil)
	layers := ""
	if len(w.layers) > 0 {
		layers = fmt.Sprintf("/OCProperties<</OCGs%v/D<</OFF%v>>>>", w.layers, w.hiddenLayers)
	}
	// A reader that shrinks the page to fit its printer would move the address out of the window.
	w.put(catalog, fmt.Sprintf("<</Type/Catalog/Pages %v/ViewerPreferences<</PrintScaling/None/Duplex/DuplexFlipLongEdge>>%s>>", pageTree, layers), nil)
	start := w.size
	w.printf("xref\n0 %d\n0000000000 65535 f \n", len(w.offsets))
	for _, offset := range w.offsets[1:] {
		w.printf("%010d 00000 n \n", offset)
	}
	w.printf("trailer\n<</Size %d/Root %v>>\nstartxref\n%d\n%%%%EOF\n", len(w.offsets), catalog, start)
	return w.overLimit()
}

// compressors saves the megabyte that a new one allocates.
var compressors = sync.Pool{New: func() any { return zlib.NewWriter(nil) }}

// deflate returns what fill writes, compressed.
func deflate(fill func(io.Writer)) []byte {
	var out bytes.Buffer
	z := compressors.Get().(*zlib.Writer)
	defer compressors.Put(z)
	z.Reset(&out)
	fill(z)
	z.Close()
	return out.Bytes()
}

// matrix maps one system of coordinates to another, as PDF's operator cm does.
type matrix [6]float64

// then returns the mapping that m and next make together.
func (m matrix) then(next matrix) matrix {
	x, y := next.apply(m[4], m[5])
	return matrix{m[0]*next[0] + m[1]*next[2], m[0]*next[1] + m[1]*next[3], m[2]*next[0] + m[3]*next[2], m[2]*next[1] + m[3]*next[3], x, y}
}

func (m matrix) apply(x, y float64) (float64, float64) {
	return x*m[0] + y*m[2] + m[4], x*m[1] + y*m[3] + m[5]
}

// rectangle is left, bottom, right and top.
type rectangle [4]float64

func (r rectangle) width() float64  { return r[2] - r[0] }
func (r rectangle) height() float64 { return r[3] - r[1] }

// under returns the least rectangle that holds r once it is mapped by m.
func (r rectangle) under(m matrix) rectangle {
	x0, y0 := m.apply(r[0], r[1])
	x1, y1 := m.apply(r[2], r[1])
	x2, y2 := m.apply(r[0], r[3])
	x3, y3 := m.apply(r[2], r[3])
	return rectangle{min(x0, x1, x2, x3), min(y0, y1, y2, y3), max(x0, x1, x2, x3), max(y0, y1, y2, y3)}
}

// onto returns the mapping that makes r cover target.
func (r rectangle) onto(target rectangle) matrix {
	x, y := target.width()/r.width(), target.height()/r.height()
	return matrix{x, 0, 0, y, target[0] - r[0]*x, target[1] - r[1]*y}
}

// numbers writes numbers as PDF has them, with no exponent.
func numbers(values ...float64) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(value, 'f', 5, 64), "0"), ".")
	}
	return strings.Join(texts, " ")
}
