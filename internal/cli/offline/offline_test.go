package offline

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/bulk"
)

func TestValidateTellsTheKindOfFileFromItsContent(t *testing.T) {
	for text, letters := range map[string]int{"\ufeff <Message/>": 1, "\n{}": 1, "```xml\n<Message/>": 0, "\x5d\x00\x00broken": 0} {
		v, err := Validate(strings.NewReader(text), memo.Validator{})
		if err != nil || v.Valid || len(v.Errors) == 0 || v.Letters != letters {
			t.Errorf("%q: got %+v, %v; want errors and %d letters", text, v, err, letters)
		}
	}
}

func TestOnlyErrorsSpoilAVerdictAndAThousandAreListed(t *testing.T) {
	v := newVerdict()
	for range 1002 {
		v.add("", memo.Finding{Warning: true})
	}
	if !v.Valid || len(v.Warnings) != 1000 || v.Omitted != 2 {
		t.Errorf("valid is %v, with %d warnings and %d omitted", v.Valid, len(v.Warnings), v.Omitted)
	}
	v.add("", memo.Finding{})
	if v.Valid || len(v.Errors) != 1 {
		t.Errorf("after an error, valid is %v with %d errors", v.Valid, len(v.Errors))
	}
}

func TestUnpackOverwritesNothing(t *testing.T) {
	const id = "6d2c1b0e-7f0a-4c55-9d11-2a3b4c5d6e7f"
	dir := t.TempDir()
	unpack := func(content string) error {
		var archive bytes.Buffer
		w := bulk.NewWriter(&archive)
		if err := w.Add(id, int64(len(content)), strings.NewReader(content)); err != nil {
			t.Fatal(err)
		}
		if err := w.Close(); err != nil {
			t.Fatal(err)
		}
		_, err := Unpack(&archive, dir)
		return err
	}
	first, second := unpack("first"), unpack("second")
	if kept, _ := os.ReadFile(filepath.Join(dir, id+".xml")); first != nil || second == nil || string(kept) != "first" {
		t.Errorf("got %v, then %v, and the file holds %q", first, second, kept)
	}
}
