package store

import (
	"testing"

	"github.com/postbud/postbud/internal/core/note"
)

func TestPausingOrResumingTwiceIsRecordedOnce(t *testing.T) {
	st, err := Open(t.Context(), Source{Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	defer st.Close()
	pause := func(tx *Tx) error { return tx.PauseCalls("a", "", note.PausedBy.With("operator")) }
	resume := func(tx *Tx) error { return tx.EndPauses("a", note.ResumedBy.With("operator")) }
	var previous int64
	for i, step := range []struct {
		do       func(*Tx) error
		paused   bool
		recorded bool
	}{{resume, false, false}, {pause, true, true}, {pause, true, false}, {resume, false, true}, {resume, false, false}} {
		if err := st.Write(t.Context(), step.do); err != nil {
			t.Fatal(err)
		}
		pause, pauseErr := st.Read(t.Context()).Pause("a")
		last, err := st.Read(t.Context()).LastEvent()
		if pauseErr != nil || err != nil || (pause != nil) != step.paused || (last != previous) != step.recorded {
			t.Errorf("step %d: pause %v (%v) and event %d after %d (%v)", i, pause, pauseErr, last, previous, err)
		}
		previous = last
	}
}
