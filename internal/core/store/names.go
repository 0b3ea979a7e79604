package store

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

// NameKind is what a configured name stands for. A webhook goes by its client's name.
type NameKind string

// The kinds. The values are stored.
const (
	SystemName   NameKind = "system"
	ClientName   NameKind = "client"
	EndpointName NameKind = "endpoint"
)

// Name is a name from the configuration, which stored rows refer to.
type Name struct {
	Kind NameKind `json:"kind"`
	Text string   `json:"name"`
}

func (n Name) String() string { return fmt.Sprintf("%s %q", n.Kind, n.Text) }

// KnownName is what the store remembers of a name, also after it has left the configuration.
type KnownName struct {
	Name
	// First stands for the name in fingerprints and seeded UUIDs. A rename does not change it.
	First string `json:"first"`
	// CVR is a system's. It is empty if the system left before the store kept it.
	CVR string `json:"cvr,omitempty"`
	// Formerly and Retired are as in the configuration that any node loaded last.
	Formerly []string `json:"formerly,omitempty"`
	Retired  bool     `json:"retired,omitempty"`
}

// KnownNames returns what [Tx.SaveKnownNames] stored. Until it has, they are the names that rows refer to.
func (r Reader) KnownNames() (known []KnownName, err error) {
	text, err := one(r, scalar[[]byte], `SELECT value FROM settings WHERE name = 'names'`)
	if errors.Is(err, ErrNotFound) {
		return all(r, func(rows *sql.Rows) (k KnownName, err error) {
			err = rows.Scan((*string)(&k.Kind), &k.Text)
			k.First = k.Text
			return k, err
		}, `SELECT kind, name FROM (SELECT 'system' AS kind, system AS name FROM tallies
			UNION SELECT 'system', system FROM batches UNION SELECT 'system', system FROM posts
			UNION SELECT 'client', client FROM letters UNION SELECT 'client', client FROM batches UNION SELECT 'client', client FROM posts
			UNION SELECT 'endpoint', endpoint FROM posts UNION SELECT 'endpoint', routed_to FROM posts) AS used WHERE name <> '' ORDER BY kind, name`)
	} else if err == nil {
		err = json.Unmarshal(text, &known)
	}
	return known, err
}

// SaveKnownNames replaces what the store remembers of names.
func (tx *Tx) SaveKnownNames(known []KnownName) error {
	text, err := json.Marshal(known)
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO settings (name, value) VALUES ('names', $1) ON CONFLICT (name) DO UPDATE SET value = excluded.value`, string(text))
}

// PresentName returns what a name has been changed to, or else the name itself. A worker that began before a rename has the old one.
func (r Reader) PresentName(n Name) (string, error) {
	known, err := r.namesInForce()
	for _, k := range known {
		if k.Kind == n.Kind && slices.Contains(k.Formerly, n.Text) {
			return k.Text, nil
		}
	}
	return n.Text, err
}

// namesInForce is [Reader.KnownNames], read once in a commit that cannot change them.
func (r Reader) namesInForce() (_ []KnownName, err error) {
	if r.tx == nil || r.tx.area == wholeStore {
		return r.KnownNames()
	}
	if r.tx.knownNames == nil {
		r.tx.knownNames, err = r.KnownNames()
	}
	return r.tx.knownNames, err
}

// Unfinished counts the work that refers to a name.
type Unfinished struct {
	Letters, Batches, OwedReceipts, Post int
}

// postOf has the SQL condition for the received letters that refer to the name $1.
var postOf = map[NameKind]string{
	SystemName:   `posts.system = $1`,
	ClientName:   `posts.client = $1`,
	EndpointName: `(routed_to = $1 OR endpoint = $1)`,
}

// Unfinished counts a name's letters with no final status, its batches that are not over, the receipts that it owes
// Digital Post, and its post that no back office has taken and no operator has dismissed.
func (r Reader) Unfinished(n Name) (Unfinished, error) {
	letters, batches, owed := `SELECT 0`, `SELECT 0`, `SELECT 0`
	switch n.Kind {
	case SystemName:
		letters = `SELECT COALESCE(SUM(n), 0) FROM tallies WHERE system = $1 AND ` + unfinished + ` AND ` + uploadComplete
		owed = `SELECT COUNT(*) FROM owed_receipts WHERE system = $1 AND answered_at IS NULL`
	case ClientName:
		letters = r.countInRuns(listedLetters, `client = $1 AND `+unfinished, uploadComplete)
	}
	if n.Kind != EndpointName {
		letters = `SELECT (` + letters + `) + COUNT(*) FROM letters WHERE paper IN ('queued', 'unknown') AND ` + string(n.Kind) + ` = $1`
		batches = `SELECT COUNT(*) FROM batches WHERE ` + string(n.Kind) + ` = $1 AND status IN ('checking', 'held', 'sending')`
	}
	return one(r, func(rows *sql.Rows) (u Unfinished, err error) {
		err = rows.Scan(&u.Letters, &u.Batches, &u.OwedReceipts, &u.Post)
		return u, err
	}, `SELECT (`+letters+`), (`+batches+`), (`+owed+`),
		(`+r.countInRuns(listedReceived, `status <> 'taken' AND `+postOf[n.Kind], `NOT dismissed`)+`)`, n.Text)
}

// UsedSince reports whether something has been stored under a name after an event. It reads only the later events,
// and the two queues that fill with no event.
func (r Reader) UsedSince(n Name, event int64) (bool, error) {
	mentions, queued := postOf[n.Kind], ""
	if n.Kind != EndpointName {
		mentions += ` OR events.` + string(n.Kind) + ` = $1`
	}
	if n.Kind == SystemName {
		queued = ` OR EXISTS (SELECT 1 FROM notices WHERE system = $1) OR EXISTS (SELECT 1 FROM spent_receipts WHERE system = $1)`
	}
	return one(r, scalar[bool], `SELECT EXISTS (SELECT 1 FROM events LEFT JOIN posts ON posts.seq = events.post
		WHERE (`+mentions+`) AND events.seq > $2)`+queued, n.Text, event)
}
