package store

import (
	"crypto/rand"
	"database/sql"
	"errors"

	"github.com/postbud/postbud/transport"
)

// Subscription is what is known of a system's subscription of one kind at Digital Post.
type Subscription struct {
	System string
	Kind   transport.SubscriptionKind
	// Revision rises whenever the subscription may have to change.
	Revision int64
	// Claimed is set while Digital Post may have a subscription of the gateway's that is not empty.
	Claimed bool
	Intrusion
	// TakeOver is the id of the subscription that an operator has allowed to be replaced.
	TakeOver string
}

// Intrusion is what something else has done to a subscription. It is zero if nothing has.
type Intrusion struct {
	// ID is the subscription's.
	ID string
	// Foreign is set if it is not the gateway's at all, and Host is then whom it notifies, if anyone.
	Foreign bool
	Host    string
	// Added counts the entries in the gateway's own subscription that the gateway did not put there.
	Added int
}

// Claim is what the gateway has written, or may have written, in a subscription.
type Claim struct {
	URLs    []string `json:"urls"`
	Members []string `json:"members"`
}

// Subscriptions is raised when a system's subscriptions may have to change.
func Subscriptions(system string) Topic { return Topic{"subscriptions", system} }

const selectSubscriptions = `SELECT system, kind, revision, claimed, intruded_id, is_foreign, foreign_host, added, take_over FROM subscriptions`

func scanSubscription(rows *sql.Rows) (s Subscription, err error) {
	err = rows.Scan(&s.System, (*string)(&s.Kind), &s.Revision, &s.Claimed, &s.ID, &s.Foreign, &s.Host, &s.Added, &s.TakeOver)
	return s, err
}

// Subscriptions returns those of all systems.
func (r Reader) Subscriptions() ([]Subscription, error) {
	return all(r, scanSubscription, selectSubscriptions+` ORDER BY system, kind`)
}

// Subscription returns one, which is blank if nothing is known of it.
func (r Reader) Subscription(system string, kind transport.SubscriptionKind) (Subscription, error) {
	s, err := one(r, scanSubscription, selectSubscriptions+` WHERE system = $1 AND kind = $2`, system, string(kind))
	if errors.Is(err, ErrNotFound) {
		return Subscription{System: system, Kind: kind}, nil
	}
	return s, err
}

// Claim returns what [Tx.SaveClaim] last stored for a subscription. A damaged claim is empty, as after a restore:
// the gateway still knows its subscription by the address, and removes none of the members.
func (r Reader) Claim(s Subscription) (Claim, error) {
	var seq int64
	sealed, err := one(r, func(rows *sql.Rows) (sealed []byte, err error) {
		err = rows.Scan(&seq, &sealed)
		return sealed, err
	}, `SELECT seq, claim FROM subscriptions WHERE system = $1 AND kind = $2 AND claim IS NOT NULL`, s.System, string(s.Kind))
	if errors.Is(err, ErrNotFound) {
		return Claim{}, nil
	} else if err != nil {
		return Claim{}, err
	}
	claim, err := unsealJSON[Claim](r, sealed, placeOf("subscriptions.claim", seq, ""))
	if err != nil {
		return Claim{}, r.hasEveryKey()
	}
	return claim, nil
}

// subscriptionRow returns the Seq of a subscription's row, which it makes if there is none.
func (tx *Tx) subscriptionRow(s Subscription) (int64, error) {
	if err := tx.exec(`INSERT INTO subscriptions (system, kind) VALUES ($1, $2) ON CONFLICT DO NOTHING`, s.System, string(s.Kind)); err != nil {
		return 0, err
	}
	return one(tx.Reader, scalar[int64], `SELECT seq FROM subscriptions WHERE system = $1 AND kind = $2`, s.System, string(s.Kind))
}

// SaveClaim stores a subscription's claim, and whether it is Claimed.
func (tx *Tx) SaveClaim(s Subscription, c Claim) error {
	seq, err := tx.subscriptionRow(s)
	if err != nil {
		return err
	}
	sealed, _, err := sealJSON(tx, c, placeOf("subscriptions.claim", seq, ""))
	if err != nil {
		return err
	}
	return tx.exec(`UPDATE subscriptions SET claim = $2, claimed = $3 WHERE seq = $1`, seq, sealed, s.Claimed)
}

// SaveIntrusion stores what a subscription was left with, and ends the leave to take it over that s has.
func (tx *Tx) SaveIntrusion(s Subscription, i Intrusion) error {
	seq, err := tx.subscriptionRow(s)
	if err != nil {
		return err
	}
	return tx.exec(`UPDATE subscriptions SET intruded_id = $2, is_foreign = $3, foreign_host = $4, added = $5,
		take_over = CASE WHEN take_over = $6 THEN '' ELSE take_over END WHERE seq = $1`, seq, i.ID, i.Foreign, i.Host, i.Added, s.TakeOver)
}

// AllowTakeOver lets the subscription that something else has made or added to be replaced. It reports whether there is one.
func (tx *Tx) AllowTakeOver(system string, kind transport.SubscriptionKind) (bool, error) {
	tx.topics[Subscriptions(system)] = true
	return tx.execChanged(`UPDATE subscriptions SET take_over = intruded_id, revision = revision + 1 WHERE system = $1 AND kind = $2 AND intruded_id <> ''`,
		system, string(kind))
}

func (tx *Tx) reviseSubscription(system string, kind transport.SubscriptionKind) error {
	tx.topics[Subscriptions(system)] = true
	return tx.exec(`INSERT INTO subscriptions (system, kind, revision) VALUES ($1, $2, 1)
		ON CONFLICT (system, kind) DO UPDATE SET revision = subscriptions.revision + 1`, system, string(kind))
}

// ForgetSubscriptions removes what is known of a system's subscriptions.
func (tx *Tx) ForgetSubscriptions(system string) error {
	return tx.exec(`DELETE FROM subscriptions WHERE system = $1`, system)
}

// ChangedContactPoints is raised by [Tx.NoteContactPointChange].
var ChangedContactPoints = Topic{kind: "contact points"}

// NoteContactPointChange notes that Digital Post has told of a change to the authority's contact points.
func (tx *Tx) NoteContactPointChange() error {
	tx.topics[ChangedContactPoints] = true
	return tx.exec(`INSERT INTO settings (name, value) VALUES ('contact_point_change', $1) ON CONFLICT (name) DO UPDATE SET value = excluded.value`, rand.Text())
}

// LastContactPointChange returns a text that is another after each such change.
func (r Reader) LastContactPointChange() (string, error) {
	return one(r, scalar[string], `SELECT COALESCE(MAX(value), '') FROM settings WHERE name = 'contact_point_change'`)
}
