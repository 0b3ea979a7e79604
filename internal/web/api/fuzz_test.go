package api

import (
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

func FuzzALookUpIsReadInBoundedMemory(f *testing.F) {
	f.Add(`{"system": "a", "cpr": ["310290-1234"], "cvr": ["1"]}`)
	f.Add(`{"cpr": [` + strings.Repeat(`"",`, maxLookupSize/3-10) + `""]}`)
	f.Fuzz(func(t *testing.T, text string) {
		allocs.AtMost(t, 96*allocs.MiB, func() {
			if request, err := readLookup(strings.NewReader(text)); err == nil {
				if ids, _ := request.ids(); len(ids) > maxLookupNumbers {
					t.Errorf("%d numbers were taken", len(ids))
				}
			}
		})
	})
}
