package bulk

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func TestMeMosComeBackInOrderWithTheirCase(t *testing.T) {
	letters := append(mailing(8, mergedPDF), letter{upperID, ""}, letter{lowerID, strings.Repeat("x", tarBlock)})
	w, archive := pack(t, letters...)
	check(t, w.Verify(bytes.NewReader(archive)))
	got, err := unpack(iotest.OneByteReader(bytes.NewReader(archive)), Limits{})
	if err != nil || !slices.Equal(got, letters) {
		t.Errorf("%d letters came back as %d others, error %v", len(letters), len(got), err)
	}
}

func TestTheSameMeMosGiveTheSameArchive(t *testing.T) {
	letters := mailing(4, mergedPDF)
	_, want := pack(t, letters...)
	var got bytes.Buffer
	w := NewWriter(&got)
	for _, l := range letters {
		check(t, w.Add(l.uuid, int64(len(l.memo)), iotest.HalfReader(strings.NewReader(l.memo))))
	}
	check(t, w.Close())
	if !bytes.Equal(got.Bytes(), want) {
		t.Error("the archives differ")
	}
}

func TestARefusedMeMoLeavesTheArchiveUsable(t *testing.T) {
	var out bytes.Buffer
	w := NewWriter(&out)
	add := func(id string, size int64) error { return w.Add(id, size, strings.NewReader("memo")) }
	check(t, add(lowerID, 4))
	for _, id := range []string{
		"", "0101901234", upperID + ".xml", "../" + upperID[3:], "{" + upperID + "}", "urn:uuid:" + upperID,
		strings.ReplaceAll(upperID, "-", ""), "G" + upperID[1:],
	} {
		wantRefusal(t, add(id, 4), "file.name.uuid.is.not.valid", "not a UUID")
	}
	for _, id := range []string{lowerID, strings.ToUpper(lowerID)} {
		if err := add(id, 4); err == nil || !strings.Contains(err.Error(), "already") {
			t.Errorf("adding %s again: %v", id, err)
		}
	}
	for _, size := range []int64{-1, 8 << 30} {
		if add(upperID, size) == nil {
			t.Errorf("a size of %d was taken", size)
		}
	}
	check(t, add(upperID, 4))
	check(t, w.Close())
	got, err := unpack(&out, Limits{})
	if want := []letter{{lowerID, "memo"}, {upperID, "memo"}}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestAMeMoThatIsNotAsStatedSpoilsTheArchive(t *testing.T) {
	for cause, memo := range map[string]io.Reader{
		"3 bytes, not the 4":    strings.NewReader("123"),
		"more than the 4 bytes": strings.NewReader("12345"),
		"database gone":         iotest.ErrReader(errors.New("database gone")),
	} {
		w := NewWriter(io.Discard)
		err := w.Add(lowerID, 4, memo)
		if err == nil || !strings.Contains(err.Error(), cause) {
			t.Fatalf("got %v, want %q", err, cause)
		}
		if w.Add(upperID, 0, strings.NewReader("")) != err || w.Close() != err {
			t.Errorf("the writer went on after %v", err)
		}
	}
}

func TestAnEmptyArchiveIsNotWritten(t *testing.T) {
	var out bytes.Buffer
	wantRefusal(t, NewWriter(&out).Close(), "no.archive.entry", "at least one")
	if out.Len() > 0 {
		t.Errorf("%d bytes were written", out.Len())
	}
}

func TestCloseReportsAFailedWrite(t *testing.T) {
	r, out := io.Pipe()
	r.Close()
	w := NewWriter(out)
	check(t, w.Add(lowerID, 4, strings.NewReader("memo")))
	if err := w.Close(); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

func TestAClosedArchiveStaysAsItIs(t *testing.T) {
	w, archive := pack(t, letter{lowerID, "memo"})
	if w.Add(upperID, 0, strings.NewReader("")) == nil {
		t.Error("a MeMo was added after Close")
	}
	check(t, w.Close())
	check(t, w.Verify(bytes.NewReader(archive)))
}

func TestVerifyNeedsAClosedArchive(t *testing.T) {
	_, archive := pack(t, letter{lowerID, "memo"})
	if err := NewWriter(io.Discard).Verify(bytes.NewReader(archive)); err == nil || !strings.Contains(err.Error(), "Close") {
		t.Errorf("got %v", err)
	}
}

func TestVerifyRefusesAnyOtherArchive(t *testing.T) {
	w, archive := pack(t, letter{lowerID, "granted"})
	_, changed := pack(t, letter{lowerID, "refused"})
	_, longer := pack(t, letter{lowerID, "granted"}, letter{upperID, "granted"})
	for _, test := range []struct {
		archive []byte
		cause   string
	}{
		{changed, "does not hold what was packed"},
		{longer, "does not hold what was packed"},
		{archive[:len(archive)-1], "cut short"},
		{append(bytes.Clone(archive), 0), "other data follows"},
		{withDictionary(archive, 1<<20), "dictionary size"},
	} {
		wantRefusal(t, w.Verify(bytes.NewReader(test.archive)), "archive.processing.failed", test.cause)
	}
}

func TestVerifyNoticesDamageToAnyByte(t *testing.T) {
	w, archive := pack(t, letter{lowerID, "memo"})
	for i := range archive {
		damaged := bytes.Clone(archive)
		damaged[i] ^= 0x10
		if w.Verify(bytes.NewReader(damaged)) == nil {
			t.Errorf("damage to byte %d of %d went unnoticed", i, len(archive))
		}
	}
}
