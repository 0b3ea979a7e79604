package note

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/postbud/postbud/transport"
)

func TestANoteIsStoredWithoutItsSentenceAndShownWithIt(t *testing.T) {
	denied := &transport.Error{Reason: transport.Denied, Status: 403, Code: "forbidden"}
	for want, n := range map[string]Note{
		"released by {unit}": ReleasedBy.With("{unit}"),
		"its attention names no active user with a unit; Byg is responsible for KLE 02, which covers its subject, and wins a tie with another unit": UnknownUser.With().Then(UnitOfSubject.With("Byg", "02")).Then(UnitWinsTie.With()),
		"given up: " + denied.Error(): ReceiptGivenUp.With().Then(Of(denied)),
		"it answered 503":             Of(fmt.Errorf("post: %w", EndpointAnswered.With("503").Err())),
		"it has taken no letter in 7 days; new post passes it by until it is reactivated": EndpointTookNothing.With("168h0m0s"),
	} {
		stored, err := n.Value()
		var read Note
		if err := errors.Join(err, read.Scan(stored)); err != nil || read.String() != want {
			t.Errorf("got %q (%v), want %q", read, err, want)
		}
		if strings.Contains(stored.(string), " ") {
			t.Errorf("%s holds words", stored)
		}
		if shown, _ := json.Marshal(read); string(shown) != strconv.Quote(want) {
			t.Errorf("the API would show %s", shown)
		}
	}
}

func TestAStoredSentenceReadsAsItWasWritten(t *testing.T) {
	for _, sentence := range []string{"", "paused by {client}", "[1] not scanned:"} {
		var column, field Note
		err := errors.Join(column.Scan(sentence), json.Unmarshal([]byte(strconv.Quote(sentence)), &field))
		if err != nil || column.String() != sentence || field.String() != sentence {
			t.Errorf("%q reads as %q and %q: %v", sentence, column, field, err)
		}
	}
}
