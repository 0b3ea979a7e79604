package store

import (
	"crypto/rand"
	"errors"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/memo"
)

// ensureSalt returns the store's salt, and makes it if there is none.
func (tx *Tx) ensureSalt() (string, error) {
	at := placeOf("secrets.data", "salt", "")
	sealed, err := one(tx.Reader, scalar[[]byte], `SELECT data FROM secrets WHERE name = 'salt'`)
	if err == nil {
		salt, err := tx.unseal(sealed, at)
		return string(salt), err
	} else if !errors.Is(err, ErrNotFound) {
		return "", err
	}
	k, err := tx.presentKey()
	if err != nil {
		return "", err
	}
	salt := rand.Text()
	return salt, tx.exec(`INSERT INTO secrets (name, data) VALUES ('salt', $1)`, k.seal([]byte(salt), at))
}

// Salt returns a random secret, which is known once [Store.UseKeys] has succeeded. It is stored sealed, since
// with it a UUID that was made from it confirms a guess at the letter. It never changes, not even with the
// keys: a request that is repeated after a restore or after retention must get the UUID that it had.
func (s *Store) Salt() string { return *s.salt.Load() }

// advanceEventNumbers makes the next event's number at least the present time in microseconds. A store
// that has been restored thus never gives a number out again, and no reader's cursor hides a new
// event.
func (tx *Tx) advanceEventNumbers() error {
	if tx.store.shared {
		return tx.exec(`SELECT setval(pg_get_serial_sequence('events', 'seq'), GREATEST($1, nextval(pg_get_serial_sequence('events', 'seq'))))`, tx.Now.UnixMicro())
	}
	return errors.Join(
		tx.exec(`INSERT INTO sqlite_sequence (name, seq) SELECT 'events', 0 WHERE NOT EXISTS (SELECT 1 FROM sqlite_sequence WHERE name = 'events')`),
		tx.exec(`UPDATE sqlite_sequence SET seq = MAX(seq, $1) WHERE name = 'events'`, tx.Now.UnixMicro()))
}

const markRestored = `INSERT INTO settings (name, value) VALUES ('restored', '') ON CONFLICT DO NOTHING`

// MarkRestored tells the store that it was restored from a backup, so its queued letters may have been
// sent already.
func (tx *Tx) MarkRestored() error {
	return errors.Join(tx.exec(markRestored), tx.recoverFromRestore())
}

// recoverFromRestore allows for what happened after a backup was taken. Any unfinished letter
// may have left or been printed, also one that was held, and one that waited for its date may have been recalled.
// Any session may have been signed out of.
func (tx *Tx) recoverFromRestore() error {
	if restored, err := tx.execChanged(`DELETE FROM settings WHERE name = 'restored'`); err != nil || !restored {
		return err
	}
	taken, err := one(tx.Reader, scanTime, `SELECT MAX(at) FROM events WHERE seq = (SELECT MAX(seq) FROM events)`)
	for after := int64(0); err == nil; {
		var letters []*Letter
		letters, err = all(tx.Reader, scanLetter, selectLetters+` WHERE seq > $1 AND (status IN ('queued', 'sent') OR paper = 'queued'
			OR status = 'completed' AND deliver_on > $2) AND `+uploadComplete+` ORDER BY seq LIMIT 1000`, after, string(memo.On(taken)))
		if len(letters) == 0 {
			break
		}
		for _, l := range letters {
			after, err = l.Seq, errors.Join(err, tx.Step(l, lifecycle.Restored{Recallable: l.Status != lifecycle.Rejected && l.DeliverOn > memo.On(taken)}))
		}
	}
	return errors.Join(err, tx.exec(`DELETE FROM sessions`), tx.AddEvent(Event{Type: StoreRestored, Detail: Detail{Note: note.StartedFromBackup.With()}}))
}
