package printing

import (
	"bytes"
	"compress/flate"
	"compress/zlib"
	"context"
	"errors"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/model"
	"github.com/pdfcpu/pdfcpu/pkg/pdfcpu/types"
)

// Limits on a PDF that is read.
const (
	maxObjects = 100_000
	maxNesting = 100
	// maxPackedObjects is the most bytes that a PDF's compressed objects unpack to.
	maxPackedObjects = 4 << 20
	// maxUnpacked is the most bytes that one stream unpacks to, and maxAllUnpacked the most for all that must be unpacked.
	maxUnpacked    = 8 << 20
	maxAllUnpacked = 32 << 20
)

var errComplex = unprintable("the PDF is too complex; print it to a new PDF, and send that")

func memoryForPDF(content []byte) int64 { return min(1<<20+32*int64(len(content)), 32<<20) }

// source is a PDF whose objects are being copied to a writer. It keeps the first error, and reads as empty after it.
type source struct {
	ctx context.Context
	pdf *model.Context
	w   *writer
	// copies holds the new number of each object that has been reached. It is 0 while the object is being copied.
	copies   map[int]ref
	unpacked int
	// verified counts the bytes that isBroken has unpacked and dropped.
	verified int64
	// treeNodes counts the visits to the page tree, in which a node may be named many times.
	treeNodes int
	err       error
}

func openPDF(ctx context.Context, w *writer, content []byte) (*source, error) {
	settings := model.NewStatelessConfiguration() // It uses no configuration folder.
	settings.Offline = true
	limits := &settings.Limits
	limits.MaxObjectBytes, limits.MaxStreamBytes, limits.MaxDecodeBytes = 1<<20, int64(len(content)), maxUnpacked
	limits.MaxObjectCount, limits.MaxXRefEntries, limits.MaxObjectStreamCount = maxObjects, maxObjects, maxObjects
	limits.MaxObjectStreamFirst, limits.MaxRecursionDepth = 256<<10, maxNesting
	pdf, err := pdfcpu.Read(ctx, &meteredReader{bytes.NewReader(content), readAllowance}, settings)
	switch {
	case errors.Is(err, pdfcpu.ErrWrongPassword), errors.Is(err, pdfcpu.ErrUnsupportedEncryptionFeature):
		return nil, unprintable("the PDF needs a password or a certificate; save it without one")
	case err != nil: // pdfcpu's own words may quote the letter.
		return nil, unprintable("the PDF is damaged, or too complex to read; print it to a new PDF, and send that")
	}
	return &source{ctx: ctx, pdf: pdf, w: w, copies: map[int]ref{}}, checkPackedObjects(pdf)
}

// checkPackedObjects measures the compressed objects before pdfcpu unpacks them, since it would allow a gigabyte.
func checkPackedObjects(pdf *model.Context) error {
	room := int64(maxPackedObjects)
	for _, entry := range pdf.Table {
		packed, ok := entry.Object.(types.ObjectStreamDict)
		if !ok || len(packed.FilterPipeline) == 0 {
			continue
		}
		z, err := zlib.NewReader(bytes.NewReader(packed.Raw))
		if err != nil || !packed.HasSoleFilterNamed("FlateDecode") {
			return errComplex
		}
		size, _ := io.CopyN(io.Discard, z, room+1) // pdfcpu meets any damage again
		room -= size
		if room < 0 {
			return errComplex
		}
	}
	return nil
}

func (s *source) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// resolve returns the object that o is, or refers to.
func (s *source) resolve(o types.Object) types.Object {
	s.fail(s.ctx.Err())
	if s.err != nil {
		return nil
	}
	o, err := s.pdf.Dereference(o)
	if err != nil {
		s.fail(errDamaged)
	}
	return o
}

// as returns o if it is a T, and else the zero T.
func as[T types.Object](s *source, o types.Object) T {
	value, _ := s.resolve(o).(T)
	return value
}

func (s *source) number(o types.Object) float64 {
	return float64(as[types.Integer](s, o)) + float64(as[types.Float](s, o))
}

// rectangle reads a rectangle. It returns false if there is none, or it has no area.
func (s *source) rectangle(o types.Object) (rectangle, bool) {
	corners := as[types.Array](s, o)
	if len(corners) != 4 {
		return rectangle{}, false
	}
	r := rectangle{s.number(corners[0]), s.number(corners[1]), s.number(corners[2]), s.number(corners[3])}.under(matrix{1, 0, 0, 1, 0, 0})
	return r, r.width() > 0.01 && r.height() > 0.01 && r.width() < 1e7 && r.height() < 1e7
}

// unpack returns the content of a stream.
func (s *source) unpack(stream types.StreamDict) []byte {
	if len(stream.Raw) == 0 {
		return nil
	}
	if err := stream.DecodeWithLimit(maxUnpacked); err != nil {
		s.fail(unprintable("a page of the PDF is damaged, or too complex; print it to a new PDF, and send that"))
	}
	s.unpacked += len(stream.Content)
	if s.unpacked > maxAllUnpacked {
		s.fail(errComplex)
	}
	return stream.Content
}

// isBroken reports whether a stream is compressed, and cannot be unpacked. Readers forgive a missing end or a wrong
// checksum, and so does this. Past maxAllUnpacked, a PDF is taken on trust.
func (s *source) isBroken(stream types.StreamDict) bool {
	const zlibHeader = 2
	if len(stream.Raw) <= zlibHeader || !stream.HasSoleFilterNamed("FlateDecode") {
		return false
	}
	size, err := io.CopyN(io.Discard, flate.NewReader(bytes.NewReader(stream.Raw[zlibHeader:])), maxAllUnpacked-s.verified)
	s.verified += size
	_, broken := errors.AsType[flate.CorruptInputError](err)
	return broken
}

// copy writes all that an object refers to, and returns the object's own text.
func (s *source) copy(o types.Object, depth int) string {
	if depth > maxNesting {
		s.fail(errComplex)
	}
	if s.err != nil {
		return "null"
	}
	switch o := o.(type) {
	case nil:
		return "null"
	case types.IndirectRef:
		return s.copyIndirect(o, depth+1).String()
	case types.Dict:
		return "<<" + s.copyEntries(o, depth+1) + ">>"
	case types.Array:
		texts := make([]string, len(o))
		for i, element := range o {
			texts[i] = s.copy(element, depth+1)
		}
		return "[" + strings.Join(texts, " ") + "]"
	case types.Float:
		return strconv.FormatFloat(float64(o), 'f', -1, 64)
	case types.Integer, types.Boolean, types.Name, types.StringLiteral, types.HexLiteral:
		return o.PDFString()
	}
	s.fail(errDamaged)
	return "null"
}

// copyEntries copies a dictionary's entries, in a fixed order, without those that are left out.
func (s *source) copyEntries(d types.Dict, depth int, leftOut ...string) string {
	var text strings.Builder
	for _, key := range slices.Sorted(maps.Keys(d)) {
		if !slices.Contains(leftOut, key) {
			text.WriteString(types.Name(key).PDFString() + " " + s.copy(d[key], depth))
		}
	}
	return text.String()
}

func (s *source) copyIndirect(old types.IndirectRef, depth int) ref {
	number := int(old.ObjectNumber)
	if r, reached := s.copies[number]; reached {
		if r == 0 { // The object refers to itself, and so needs its number before its text is known.
			s.copies[number] = s.w.reserve()
		}
		return s.copies[number]
	}
	s.copies[number] = 0
	text, stream := "null", []byte(nil)
	switch o := s.resolve(old).(type) {
	case types.StreamDict:
		text, stream = s.copyStream(o, depth)
	case types.Dict:
		// A page is reached only through the page tree. Followed from elsewhere, it would bring the whole file along.
		if kind := as[types.Name](s, o["Type"]); kind != "Page" && kind != "Pages" && kind != "Catalog" {
			text = s.copy(o, depth)
		}
	default:
		text = s.copy(o, depth)
	}
	if s.copies[number] == 0 {
		s.copies[number] = s.w.add(text, stream)
	} else {
		s.w.put(s.copies[number], text, stream)
	}
	s.fail(s.w.overLimit())
	return s.copies[number]
}

// copyStream returns a stream's entries and bytes. The bytes stay packed as they are, but are no longer encrypted.
func (s *source) copyStream(stream types.StreamDict, depth int) (string, []byte) {
	if stream.Dict["F"] != nil || stream.Dict["Ref"] != nil {
		s.fail(unprintable("the PDF shows content from another file; print it to a new PDF, and send that"))
	}
	entries := s.copyEntries(stream.Dict, depth, "Length", "Metadata", "PieceInfo", "StructParent", "StructParents", "AF")
	if stream.Raw == nil {
		return entries, []byte{}
	}
	return entries, stream.Raw
}
