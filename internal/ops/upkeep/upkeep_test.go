package upkeep

import (
	"errors"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
)

func TestAnEventIsRemovedOnlyWhenItsOwnPeriodHasPassed(t *testing.T) {
	const day = 24 * time.Hour
	for name, test := range map[string]struct {
		retention config.Retention
		kept      bool
	}{
		"zero is for ever":   {config.Retention{}, true},
		"within its period":  {config.Retention{Metadata: 3 * day}, true},
		"past other periods": {config.Retention{Content: day, Audit: day}, true},
		"past its period":    {config.Retention{Metadata: day}, false},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				st, err := store.Open(t.Context(), store.Source{Dir: t.TempDir()})
				if err != nil {
					t.Fatal(err)
				}
				defer st.Close()
				var events []int64
				for range 2 {
					if err := st.Write(t.Context(), func(tx *store.Tx) error { return tx.AddEvent(store.Event{Type: store.SystemPaused, System: "a"}) }); err != nil {
						t.Fatal(err)
					}
					last, err := st.Read(t.Context()).LastEvent()
					if err != nil {
						t.Fatal(err)
					}
					events = append(events, last)
					time.Sleep(day + time.Hour)
				}
				next, err := (&retention{store: st, periods: test.retention, log: slog.New(slog.DiscardHandler)}).step(t.Context())
				if err != nil || time.Until(next) > time.Hour {
					t.Fatalf("the next run is at %v: %v", next, err)
				}
				if _, err := st.Read(t.Context()).Event(events[0]); test.kept && err != nil || !test.kept && !errors.Is(err, store.ErrNotFound) {
					t.Errorf("reading the event: %v", err)
				}
			})
		})
	}
}
