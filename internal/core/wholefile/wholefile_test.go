package wholefile

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestOnlyAFinishedFileIsLeftAndNoneIsEverHidden(t *testing.T) {
	for name, create := range map[string]func(string) (*File, error){"as the system can": Create, "with a name": createNamed} {
		dir := t.TempDir()
		path := filepath.Join(dir, "out")
		for _, text := range []string{"first", "second", "discarded"} {
			f := must(create(path))
			must(f.WriteString(text))
			for _, entry := range must(os.ReadDir(dir)) {
				if entry.Name() != "out" && (f.partial == "" || !strings.HasPrefix(entry.Name(), "out.partial-")) {
					t.Errorf("%s: a kill would leave %s", name, entry.Name())
				}
			}
			want := "second"
			if text != "discarded" {
				want = must(text, f.Finish())
			}
			f.Discard()
			if got, entries := string(must(os.ReadFile(path))), must(os.ReadDir(dir)); got != want || len(entries) != 1 {
				t.Errorf("%s: after %q, the file holds %q and the folder %v", name, text, got, entries)
			}
		}
	}
}
