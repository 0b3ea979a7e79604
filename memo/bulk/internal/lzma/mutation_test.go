package lzma

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/postbud/postbud/memo/bulk/internal/readback"
)

// set changes a value until the test ends.
func set[T comparable](t *testing.T, place *T, value T) {
	old := *place
	*place = value
	t.Cleanup(func() { *place = old })
}

func readsBack(stream, data []byte) bool {
	var got bytes.Buffer
	return readback.Decode(&got, bytes.NewReader(stream), int64(len(data))) == nil && bytes.Equal(got.Bytes(), data)
}

// Each bug strikes once half of the input has been encoded.
func TestReadingBackCatchesABugInAnyPartOfTheEncoder(t *testing.T) {
	data := patchwork(rand.New(rand.NewPCG(11, 11)), 2*blockSize-1)
	for name, bug := range map[string]func(*testing.T, *Writer){
		"none":                       func(*testing.T, *Writer) {},
		"a prob that adapts wrong":   func(t *testing.T, _ *Writer) { set(t, &adapted[probOne/2], adapted[probOne/2]+1) },
		"a bit of one byte":          func(t *testing.T, _ *Writer) { set(t, &signs['Q'][7], zero) },
		"the state after a literal":  func(t *testing.T, _ *Writer) { set(t, &afterLiteral[10], 5) },
		"the state after a match":    func(t *testing.T, _ *Writer) { set(t, &afterMatch[7], 7) },
		"the state after a repeat":   func(t *testing.T, _ *Writer) { set(t, &afterRepeat[7], 8) },
		"a prob that is off by one":  func(_ *testing.T, z *Writer) { z.model.farLow[1]++ },
		"a stray decision":           func(_ *testing.T, z *Writer) { z.model.coder.extend(1)[0] = probOne / 2 },
		"a false carry":              func(_ *testing.T, z *Writer) { z.model.coder.held++ },
		"a byte that is skipped":     func(_ *testing.T, z *Writer) { z.encoded++ },
		"a changed window":           func(_ *testing.T, z *Writer) { z.window[z.encoded]++ },
		"a copy that is no match":    func(_ *testing.T, z *Writer) { z.model.copy(z.encoded, 99, 54_321); z.encoded += 99 },
		"a copy of the wrong length": func(_ *testing.T, z *Writer) { z.model.copy(z.encoded, 3, 1); z.encoded += 2 },
	} {
		t.Run(name, func(t *testing.T) {
			var stream bytes.Buffer
			z := NewWriter(&stream)
			z.Write(data)
			bug(t, z)
			z.Close()
			if got := readsBack(stream.Bytes(), data); got != (name == "none") {
				t.Errorf("read back whole: %t", got)
			}
		})
	}
}

// The bytes of such a copy are right, so only the rule itself can catch it.
func TestReadingBackCatchesACopyFromBeyondTheDictionary(t *testing.T) {
	data := make([]byte, DictionarySize+blockSize+10)
	for distance, want := range map[int]bool{DictionarySize: true, DictionarySize + 1: false} {
		var stream bytes.Buffer
		z := NewWriter(&stream)
		z.Write(data)
		z.model.copy(z.encoded, 10, distance)
		z.encoded += 10
		z.Close()
		if got := readsBack(stream.Bytes(), data); got != want {
			t.Errorf("a distance of %d: read back whole: %t", distance, got)
		}
	}
}
