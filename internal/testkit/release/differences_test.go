//go:build interop

package release

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"testing"
)

// differences returns where today's answer departs from the old one. A JSON object may gain fields.
// All else, also an answer that is not JSON, must stay as it was.
func differences(path string, old, today []byte) (found []string) {
	var oldFields, fields map[string]json.RawMessage
	var oldItems, items []json.RawMessage
	switch {
	case bytes.Equal(old, today):
	case json.Unmarshal(old, &oldFields) == nil && json.Unmarshal(today, &fields) == nil && oldFields != nil && fields != nil:
		for _, name := range slices.Sorted(maps.Keys(oldFields)) {
			found = append(found, differences(path+"."+name, oldFields[name], fields[name])...)
		}
	case json.Unmarshal(old, &oldItems) == nil && json.Unmarshal(today, &items) == nil && len(items) > 0 && len(oldItems) == len(items):
		for i := range items {
			found = append(found, differences(fmt.Sprintf("%s[%d]", path, i), oldItems[i], items[i])...)
		}
	case today == nil:
		return []string{path + " is gone"}
	default:
		return []string{fmt.Sprintf("%s was %s, and is %s", path, old, today)}
	}
	return found
}

func TestInteropAnAnswerMayOnlyGainFields(t *testing.T) {
	const old = `{"id":"a","events":[{"note":"No answer."}]}`
	for today, want := range map[string][]string{
		`{"new":1,"id":"a","events":[{"code":"x","note":"No answer."}]}`: nil,
		`{"events":[{"note":"No answer."}]}`:                             {`.id is gone`},
		`{"id":"a","events":[{"note":"Silence."}]}`:                      {`.events[0].note was "No answer.", and is "Silence."`},
		`{"id":"a","events":[]}`:                                         {`.events was [{"note":"No answer."}], and is []`},
	} {
		if got := differences("", []byte(old), []byte(today)); !slices.Equal(got, want) {
			t.Errorf("%s: got %q; want %q", today, got, want)
		}
	}
}
