package bulk

import (
	"archive/tar"
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"testing"

	"github.com/ulikunitz/xz/lzma"
)

// farReaching returns a file whose end repeats its start from 5 MiB away, and an archive of it that asks for 128 MiB.
func farReaching(t *testing.T) (file, archive []byte) {
	file = slices.Concat(noise(1, 20_000), make([]byte, 5<<20), noise(1, 20_000), noise(2, 20_000))
	var out bytes.Buffer
	packer, err := lzma.WriterConfig{DictCap: 8 << 20}.NewWriter(&out)
	check(t, err)
	w := tar.NewWriter(packer)
	check(t, w.WriteHeader(&tar.Header{Name: lowerID, Size: int64(len(file))}))
	_, err = w.Write(file)
	check(t, errors.Join(err, w.Close(), packer.Close()))
	return file, withDictionary(out.Bytes(), 128<<20)
}

// dictionaries reads an archive of one file, and returns the file and the MiB of each dictionary that it took.
func dictionaries(archive io.Reader) (file []byte, sizes []int64, err error) {
	r, err := NewReaderWithin(archive, Limits{}, func(size int64) error {
		sizes = append(sizes, size>>20)
		return nil
	})
	if err == nil {
		_, err = r.Next()
	}
	if err == nil {
		file, err = io.ReadAll(r)
	}
	return file, sizes, err
}

func TestADictionaryGrowsOnlyAsFarAsTheDataRefersBack(t *testing.T) {
	want, far := farReaching(t)
	_, near := pack(t, letter{lowerID, string(want)})
	afterOtherData := bytes.NewReader(append([]byte("other"), far...))
	_, err := afterOtherData.Seek(5, io.SeekStart)
	check(t, err)
	for name, c := range map[string]struct {
		archive io.Reader
		sizes   []int64
	}{
		"near":    {bytes.NewReader(withDictionary(near, 128<<20)), []int64{4}},
		"far":     {afterOtherData, []int64{4, 8}},
		"no seek": {bytes.NewBuffer(withDictionary(far, 16<<20)), []int64{16}},
	} {
		if file, sizes, err := dictionaries(c.archive); err != nil || !bytes.Equal(file, want) || !slices.Equal(sizes, c.sizes) {
			t.Errorf("%s: %d bytes with the dictionaries %v: %v", name, len(file), sizes, err)
		}
	}

	_, _, err = dictionaries(bytes.NewReader(withDictionary(far, 4<<20)))
	wantRefusal(t, err, codeProcessingFailed, "damaged")
	damaged := withDictionary(far, 128<<20)
	copy(damaged[len(damaged)-10_000:], noise(3, 5000))
	if _, sizes, err := dictionaries(bytes.NewReader(damaged)); err == nil || slices.Max(sizes) > 8 {
		t.Errorf("damage took the dictionaries %v: %v", sizes, err)
	}
}

func TestARefusedDictionaryEndsTheReading(t *testing.T) {
	_, archive := pack(t, letter{lowerID, "one"})
	if _, err := NewReaderWithin(bytes.NewReader(archive), Limits{}, func(int64) error { return context.Canceled }); err != context.Canceled {
		t.Errorf("got %v", err)
	}
}
