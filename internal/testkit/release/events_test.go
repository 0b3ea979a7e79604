//go:build interop

package release

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/postbud/postbud/internal/testkit/rig"
)

// neverRaised are named after statuses that no event tells of.
var neverRaised = []string{"batch.uploading", "batch.abandoned", "paper.needed"}

// manualListsEveryEventType compares the event types in the code with the rows of docs/events.md.
func manualListsEveryEventType(t *testing.T, today *tree) {
	page, err := os.ReadFile(filepath.Join(today.dir, "docs", "events.md"))
	rig.Check(t, err)
	var listed []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+\\.\\w+)` \\|").FindAllStringSubmatch(string(page), -1) {
		listed = append(listed, row[1])
	}
	inCode := slices.Compact(slices.Sorted(slices.Values(newSource(today.packages).eventTypes())))
	for _, name := range inCode {
		if name != "" && !slices.Contains(listed, name) && !slices.Contains(neverRaised, name) {
			t.Errorf("docs/events.md lacks %s; give it a row and an example", name)
		}
	}
	for _, name := range listed {
		if !slices.Contains(inCode, name) {
			t.Errorf("docs/events.md lists %s, which the code does not have", name)
		}
	}
}
