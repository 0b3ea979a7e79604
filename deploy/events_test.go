package deploy

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/world"
)

// That the manual lists the types which the code has is tested in internal/testkit/release.
func TestEachListedEventTypeHasAnExampleThatFitsTheSchema(t *testing.T) {
	page := read(t, "../docs/events.md")
	var listed, shown []string
	for _, row := range regexp.MustCompile("(?m)^\\| `(\\w+\\.\\w+)` \\|").FindAllStringSubmatch(page, -1) {
		listed = append(listed, row[1])
	}
	for _, block := range regexp.MustCompile("(?s)```jsonl\n(.*?)```").FindAllStringSubmatch(page, -1) {
		for line := range strings.Lines(block[1]) {
			if err := world.OpenAPI().Validate("#/components/schemas/Event", []byte(line)); err != nil {
				t.Fatalf("%s%v", line, err)
			}
			var event world.FeedEvent
			world.Must(0, json.Unmarshal([]byte(line), &event))
			shown = append(shown, event.Type)
		}
	}
	if len(listed) == 0 || !slices.Equal(listed, shown) {
		t.Errorf("the tables list %q\nthe examples show %q", listed, shown)
	}
}
