package bulk

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"github.com/ulikunitz/xz"
)

func TestOnlyARegularFileNamedByAUUIDHasOne(t *testing.T) {
	t.Setenv("GODEBUG", "tarinsecurepath=0")
	tests := []struct {
		header tar.Header
		uuid   string
	}{
		{tar.Header{Name: lowerID + ".xml", Size: 3}, lowerID},
		{tar.Header{Name: upperID, Size: 600}, upperID},
		{tar.Header{Name: lowerID + ".XML"}, ""},
		{tar.Header{Name: lowerID + ".xml.xml"}, ""},
		{tar.Header{Name: "./" + lowerID + ".xml"}, ""},
		{tar.Header{Name: "../" + lowerID + ".xml"}, ""},
		{tar.Header{Name: "._" + lowerID + ".xml", Size: 163}, ""},
		{tar.Header{Name: "afgørelse.xml"}, ""},
		{tar.Header{Name: lowerID, Typeflag: tar.TypeDir}, ""},
		{tar.Header{Name: lowerID + ".xml", Typeflag: tar.TypeSymlink, Linkname: "other"}, ""},
		{tar.Header{Name: upperID + ".xml", Size: 1, Format: tar.FormatGNU}, upperID},
	}
	headers := []tar.Header{{Typeflag: tar.TypeXGlobalHeader, PAXRecords: map[string]string{"comment": "no member"}}}
	for _, test := range tests {
		headers = append(headers, test.header)
	}
	r, err := NewReader(bytes.NewReader(compressed(t, tarOf(t, headers...))), Limits{})
	check(t, err)
	for _, test := range tests {
		want := Entry{test.header.Name, test.uuid, test.header.Size}
		if got, err := r.Next(); got != want || err != nil {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	for range 2 {
		if _, err := r.Next(); err != io.EOF {
			t.Errorf("at the end: %v", err)
		}
	}
}

func TestOnlyDigitalPostsDictionarySizesAreTaken(t *testing.T) {
	archive := compressed(t, tarOf(t, tar.Header{Name: lowerID}))
	for _, mib := range []uint32{4, 8, 16, 32, 64, 128} {
		_, err := unpack(bytes.NewReader(withDictionary(archive, mib<<20)), Limits{})
		check(t, err)
	}
	for _, size := range []uint32{0, 4096, 2 << 20, 4<<20 + 1, 6 << 20, 256 << 20, 1<<32 - 1} {
		_, err := NewReader(bytes.NewReader(withDictionary(archive, size)), Limits{})
		wantRefusal(t, err, "archive.processing.failed", fmt.Sprintf("dictionary size is %d bytes", size))
	}
}

func TestWhatIsNotABulkIsRefusedByName(t *testing.T) {
	plain := tarOf(t, tar.Header{Name: lowerID, Size: 600}, tar.Header{Name: upperID})
	var xzFile, gzipFile, zipFile bytes.Buffer
	x, err := xz.NewWriter(&xzFile)
	check(t, err)
	z := zip.NewWriter(&zipFile)
	_, err = z.Create(lowerID)
	check(t, errors.Join(err, z.Close(), x.Close(), gzip.NewWriter(&gzipFile).Close()))
	badHeader := bytes.Clone(plain)
	badHeader[3*tarBlock]++
	badStream := compressed(t, plain)
	badStream[13]++ // always 0

	for cause, archive := range map[string][]byte{
		"an .xz file":               xzFile.Bytes(),
		"a gzip file":               gzipFile.Bytes(),
		"a zip file":                zipFile.Bytes(),
		"a plain tar file":          plain,
		"starts with the bytes 5d":  []byte("<Message/>"),
		"LZMA stream is damaged":    badStream,
		"does not hold a tar":       compressed(t, []byte("<Message/>")),
		"inside the archive is cut": compressed(t, plain[:tarBlock+100]),
		"damaged near entry 1":      compressed(t, badHeader),
		"more headers and padding":  compressed(t, append(plain, make([]byte, archiveOverhead+3*entryOverhead)...)),
	} {
		_, err := unpack(bytes.NewReader(archive), Limits{})
		wantRefusal(t, err, "archive.processing.failed", cause)
	}
}

func TestAnEmptyArchiveHasNoEntry(t *testing.T) {
	for _, archive := range [][]byte{nil, compressed(t, nil), compressed(t, tarOf(t))} {
		_, err := unpack(bytes.NewReader(archive), Limits{})
		wantRefusal(t, err, "no.archive.entry", "empty")
	}
}

func TestWhatFollowsTheEndIsIgnored(t *testing.T) {
	padded := append(tarOf(t, tar.Header{Name: lowerID, Size: 1}), "left over"...)
	got, err := unpack(bytes.NewReader(append(compressed(t, padded), "\r\n"...)), Limits{})
	if err != nil || !slices.Equal(got, []letter{{lowerID, "x"}}) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestACutAnywhereIsNoticed(t *testing.T) {
	_, archive := pack(t, letter{lowerID, "one"}, letter{upperID, "two"})
	for n := 1; n < len(archive); n++ {
		_, err := unpack(bytes.NewReader(archive[:n]), Limits{})
		wantRefusal(t, err, "archive.processing.failed", "cut short")
	}
}

func TestACutAfterTheLastEntryIsNoticed(t *testing.T) {
	// The decoder works a dictionary at a time, so this tar ends before it meets the cut.
	const size = 4<<20 - 4*tarBlock
	archive := compressed(t, append(tarOf(t, tar.Header{Name: lowerID, Size: size}), noise(1, 2000)...))
	got, err := unpack(bytes.NewReader(archive[:len(archive)-100]), Limits{})
	wantRefusal(t, err, "archive.processing.failed", "cut short")
	if len(got) != 1 {
		t.Errorf("%d entries came before the refusal", len(got))
	}
}

func TestErrorsOfTheUnderlyingReaderPassUnchanged(t *testing.T) {
	w, archive := pack(t, letter{lowerID, string(noise(2, 2000))})
	for _, want := range []error{errors.New("connection reset"), io.ErrUnexpectedEOF} {
		for _, n := range []int{0, 5, 20, 1000, len(archive) - 1} {
			broken := func() io.Reader { return io.MultiReader(bytes.NewReader(archive[:n]), iotest.ErrReader(want)) }
			if _, err := unpack(broken(), Limits{}); err != want {
				t.Errorf("reading %d bytes: got %v, want %v", n, err, want)
			}
			if err := w.Verify(broken()); err != want {
				t.Errorf("verifying %d bytes: got %v, want %v", n, err, want)
			}
		}
	}
}

func TestLimitsAreExact(t *testing.T) {
	_, archive := pack(t, letter{lowerID, "123"}, letter{upperID, "12345"})
	_, err := unpack(bytes.NewReader(archive), Limits{Entries: 2, EntrySize: 5, TotalSize: 8})
	check(t, err)
	for cause, limits := range map[string]Limits{
		"limit of 1 entries":                       {Entries: 1},
		"entry 2 has 5 bytes, past the limit of 4": {EntrySize: 4},
		"together are past the limit of 7":         {TotalSize: 7},
	} {
		_, err := unpack(bytes.NewReader(archive), limits)
		wantRefusal(t, err, "archive.processing.failed", cause)
	}
}

func TestAnEntryPastTheDefaultLimitIsRefusedByItsHeaderAndForGood(t *testing.T) {
	var header bytes.Buffer
	check(t, tar.NewWriter(&header).WriteHeader(&tar.Header{Name: "0101901234.xml", Size: 128<<20 + 1}))
	r, err := NewReader(bytes.NewReader(compressed(t, header.Bytes())), Limits{})
	check(t, err)
	_, err = r.Next()
	wantRefusal(t, err, "archive.processing.failed", "limit of 134217728")
	if strings.Contains(err.Error(), "0101901234") {
		t.Errorf("the error quotes the name: %v", err)
	}
	_, again := r.Next()
	if _, read := r.Read(make([]byte, 1)); again != err || read != err {
		t.Errorf("later calls gave %v and %v", again, read)
	}
}

func FuzzReaderEndsOrRefuses(f *testing.F) {
	_, archive := pack(f, letter{lowerID, "one"}, letter{upperID, "two"})
	f.Add(archive)
	f.Add(compressed(f, tarOf(f, tar.Header{Name: "afgørelse.xml", Size: 9})))
	f.Add(withDictionary(archive, 128<<20))
	f.Fuzz(func(t *testing.T, archive []byte) {
		var letters []letter
		var err error
		// The limits let 10 MiB be unpacked, which the test holds, and which may need a dictionary as large.
		allocs.AtMost(t, 100*allocs.MiB, func() { letters, err = unpack(bytes.NewReader(archive), Limits{Entries: 10, EntrySize: 1 << 20}) })
		if _, refused := errors.AsType[*Error](err); !refused && (err != nil || len(letters) == 0) {
			t.Errorf("%d letters, error %v", len(letters), err)
		}
	})
}
