package system

import (
	"errors"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
)

// Pause stops a system's calls to Digital Post until it is resumed. Clients can still hand in letters,
// and Digital Post can still push to the gateway.
func Pause(tx *store.Tx, name, by string) error {
	if earlier, err := tx.Pause(name); err != nil || earlier != nil && earlier.RetryAt.IsZero() {
		return err
	}
	pause := store.Pause{Reason: note.PausedBy.With(by), Since: tx.Now}
	return errors.Join(tx.SavePause(name, pause), tx.AddEvent(store.Event{Type: store.SystemPaused, System: name, Detail: store.Detail{Note: pause.Reason}}))
}

// Resume ends a pause, whatever caused it.
func Resume(tx *store.Tx, name, by string) error {
	if pause, err := tx.Pause(name); err != nil || pause == nil {
		return err
	}
	return errors.Join(tx.EndPause(name), tx.AddEvent(store.Event{Type: store.SystemResumed, System: name, Detail: store.Detail{Note: note.ResumedBy.With(by)}}))
}
