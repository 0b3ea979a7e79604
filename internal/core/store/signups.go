package store

import (
	"database/sql"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

// SignUp is a contact's registration just after the gateway changed it, which no nightly list shows yet.
type SignUp struct {
	Number       memo.ID      `json:"number"`
	Registration Registration `json:"registration"`
}

// AddSignUp stores a sign-up.
func (tx *Tx) AddSignUp(s SignUp) error {
	id := uuid.NewString()
	sealed, _, err := sealJSON(tx, s, placeOf("sign_ups.data", id, ""))
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO sign_ups (id, at, data) VALUES ($1, $2, $3)`, id, at(tx.Now), sealed)
}

// SignUpsSince returns the sign-ups after a time, oldest first, and how many it has left out as damaged.
func (r Reader) SignUpsSince(t time.Time) (signUps []SignUp, damaged int, err error) {
	_, err = all(r, func(rows *sql.Rows) (id string, err error) {
		var sealed []byte
		if err := rows.Scan(&id, &sealed); err != nil {
			return id, err
		}
		if s, err := unsealJSON[SignUp](r, sealed, placeOf("sign_ups.data", id, "")); err == nil {
			signUps = append(signUps, s)
		} else {
			damaged++
		}
		return id, nil
	}, `SELECT id, data FROM sign_ups WHERE at > $1 ORDER BY seq`, at(t))
	if err == nil && damaged > 0 {
		err = r.hasEveryKey()
	}
	return signUps, damaged, err
}
