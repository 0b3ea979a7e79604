package outbox

import (
	"fmt"

	"github.com/postbud/postbud/internal/core/store"
)

// CheckRepeat refuses a batch's row that repeats a withdrawn letter, since the batch would look accepted and
// not send it. A letter that is repeated alone is answered with its status instead.
func CheckRepeat(first *store.Letter) error {
	switch {
	case withdrawn(first):
		return conflict(fmt.Sprintf("this repeats the letter %s, which was %s and reached nobody. To send it, hand it in with a new Idempotency-Key and a new id if you gave any", first.ID, first.Status))
	case first.Cancel && !first.Status.Final():
		return conflict(fmt.Sprintf("this repeats the letter %s, which was cancelled when it may have left. Wait for its outcome, and hand it in anew only if that is cancelled or rejected", first.ID))
	}
	return nil
}
