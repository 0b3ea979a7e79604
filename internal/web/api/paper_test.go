package api

import (
	"testing"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
)

// A status event can come for a letter with no address, when a back office has printed it under the letter's id.
func TestALetterWithNoAddressShowsWhatThePrintServiceHasReported(t *testing.T) {
	for status, shown := range map[lifecycle.PaperStatus]bool{"": false, lifecycle.PaperNeeded: false, lifecycle.PaperHandled: false, lifecycle.PaperFailed: true} {
		var l store.Letter
		l.Paper.Status = status
		if v := viewPaper(&l, nil); (v != nil) != shown || shown && v.Status != status {
			t.Errorf("a letter that is %q on paper shows %+v", status, v)
		}
	}
}
