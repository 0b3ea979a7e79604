package store

import (
	"database/sql"
	"errors"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
)

// streakChange is what a change has done to a system's streaks. They are read and stored once for all its letters.
type streakChange struct {
	stored, now lifecycle.Streaks
	// fault is the latest reason to blame the system.
	fault note.Note
}

// SendingPauses are the kinds of pause that stop uploads, by the [lifecycle.Stage] at which the system fails.
var SendingPauses = [2]string{lifecycle.AtUpload: "send", lifecycle.AtReceipt: "send_verdict"}

func (tx *Tx) streaksOf(system string) (*streakChange, error) {
	if c := tx.streaks[system]; c != nil {
		return c, nil
	}
	if tx.streaks == nil {
		tx.streaks = map[string]*streakChange{}
	}
	c := new(streakChange)
	_, err := all(tx.Reader, func(rows *sql.Rows) (stage int, err error) {
		var s lifecycle.Streak
		err = rows.Scan(&stage, &s.Passed, &s.Mended, &s.Letters)
		c.stored[stage] = s
		return stage, err
	}, `SELECT stage, passed, mended, letters FROM streaks WHERE system = $1`, system)
	c.now, tx.streaks[system] = c.stored, c
	return c, err
}

// saveStreaks stores the streaks that have changed, and pauses or resumes sending as they say.
func (tx *Tx) saveStreaks() (err error) {
	for system, c := range tx.streaks {
		for stage, now := range c.now {
			before := c.stored[stage]
			if now == before {
				continue
			}
			err = errors.Join(err, tx.exec(`INSERT INTO streaks (system, stage, passed, mended, letters) VALUES ($1, $2, $3, $4, $5)
				ON CONFLICT (system, stage) DO UPDATE SET passed = excluded.passed, mended = excluded.mended, letters = excluded.letters`,
				system, stage, now.Passed, now.Mended, now.Letters))
			switch {
			case now.Failing() && (!before.Failing() || now.Mended > before.Mended):
				err = errors.Join(err, tx.PauseCalls(system, SendingPauses[stage], c.fault))
			case before.Failing() && !now.Failing():
				err = errors.Join(err, tx.EndPause(system, SendingPauses[stage]))
			}
		}
	}
	return err
}
