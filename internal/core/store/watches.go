package store

import (
	"cmp"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

// ContactChanged tells a client, and no one else, that a contact which it watches has another registration.
const ContactChanged EventType = "contact.changed"

// Registration is what a contact can receive.
type Registration struct {
	Status      string `json:"status"`
	DigitalPost bool   `json:"digitalPost"`
	NemSMS      bool   `json:"nemSms"`
}

// Watch is a client's wish to hear when a contact's registration changes.
type Watch struct {
	Seq                int64
	ID, System, Client string
	Created            time.Time
	Watched
	// ContactID is Digital Post's id of the contact. It is empty while the registry has none.
	ContactID string
	// Damaged is set if its personal part cannot be read. Watched is then zero.
	Damaged bool
	// revision rises with each notification and each reading, so that an old reading cannot undo either.
	revision int64
}

// Watched is the personal part of a watch.
type Watched struct {
	Number    memo.ID     `json:"number"`
	Type      memo.IDType `json:"type"`
	Reference string      `json:"reference"`
	// Registration is the one that the client was last told of.
	Registration Registration `json:"registration"`
}

// Watches is raised when a system's watches may have become due.
func Watches(system string) Topic { return Topic{"watches", system} }

// readWatches returns the watches that fit the end of a query. A damaged one is no error, so that it holds up no other.
func (r Reader) readWatches(where string, args ...any) ([]Watch, error) {
	watches, err := all(r, func(rows *sql.Rows) (w Watch, err error) {
		var sealed, contact []byte
		if err := rows.Scan(&w.Seq, &w.ID, &w.System, &w.Client, millis{&w.Created}, &w.revision, &sealed, &contact); err != nil {
			return w, err
		}
		if watched, err := unsealJSON[Watched](r, sealed, placeOf("watches.watched", w.ID, "")); err == nil {
			w.Watched = watched
		} else {
			w.Damaged = true
		}
		w.ContactID = r.contactOfWatch(w.ID, contact)
		return w, nil
	}, `SELECT seq, id, system, client, created_at, revision, watched, contact FROM watches`+where, args...)
	if slices.ContainsFunc(watches, func(w Watch) bool { return w.Damaged }) {
		err = r.hasEveryKey()
	}
	return watches, err
}

// contactOfWatch returns "" for an id that is damaged. The next comparison then finds the contact again by its number.
func (r Reader) contactOfWatch(id string, sealed []byte) string {
	contact, _ := r.unseal(sealed, placeOf("watches.contact", id, ""))
	return string(contact)
}

// sealWatch returns the columns watched, party, contact and contact_search.
func (tx *Tx) sealWatch(w Watch) (watched, party, contact, contactSearch []byte, err error) {
	watched, k, err := sealJSON(tx, w.Watched, placeOf("watches.watched", w.ID, ""))
	if err != nil {
		return nil, nil, nil, nil, err
	}
	contact, contactSearch = k.sealSearchable([]byte(w.ContactID), placeOf("watches.contact", w.ID, ""))
	return watched, k.searchValue([]byte(w.Number)), contact, contactSearch, nil
}

// AddWatches stores new watches, each of which has its ID.
func (tx *Tx) AddWatches(system string, watches []Watch, compareAt time.Time) error {
	if len(watches) == 0 {
		return nil
	}
	for _, w := range watches {
		watched, party, contact, contactSearch, err := tx.sealWatch(w)
		if err != nil {
			return err
		}
		if err := tx.insert("watches", text("id", w.ID), text("system", system), text("client", w.Client), moment("created_at", w.Created), moment("compare_at", compareAt),
			blob("watched", watched), blob("party", party), blob("contact", contact), blob("contact_search", contactSearch)); err != nil {
			return err
		}
	}
	tx.topics[Watches(system)] = true
	return tx.reviseSubscription(system, transport.ContactChanges)
}

// HasMoreWatchesThan reports whether a system has more than n watches.
func (r Reader) HasMoreWatchesThan(system string, n int) (bool, error) {
	// Counting takes time, and is needless until that many have been made.
	return one(r, scalar[bool], `SELECT CASE WHEN COALESCE((SELECT MAX(seq) FROM watches), 0) <= $2 THEN FALSE
		ELSE (SELECT COUNT(*) FROM watches WHERE system = $1) > $2 END`, system, n)
}

// WatchesOf returns every client's watches of one CPR or CVR number, through one system. It leaves out the damaged.
func (r Reader) WatchesOf(system string, number memo.ID) ([]Watch, error) {
	var c conditions
	c.add(r.matches(&c, "party", []byte(number)))
	// The system is tested here, so that the database takes the index of numbers.
	watches, err := r.readWatches(c.where(), c.args...)
	return slices.DeleteFunc(watches, func(w Watch) bool { return w.System != system || w.Damaged }), err
}

// ClientsWatches returns a client's watches from after a Seq, oldest first.
func (r Reader) ClientsWatches(client string, after int64, limit int) ([]Watch, error) {
	return r.readWatches(` WHERE client = $1 AND seq > $2 ORDER BY seq LIMIT $3`, client, after, limit)
}

// DeleteWatch removes a client's watch, or returns ErrNotFound.
func (tx *Tx) DeleteWatch(client, id string) error {
	system, err := one(tx.Reader, scalar[string], `SELECT system FROM watches WHERE id = $1 AND client = $2`, id, client)
	if err != nil {
		return err
	}
	return errors.Join(tx.reviseSubscription(system, transport.ContactChanges), tx.exec(`DELETE FROM watches WHERE id = $1`, id))
}

// WatchedContacts returns Digital Post's ids of the contacts that are watched through a system. An id may be repeated.
func (r Reader) WatchedContacts(system string) (ids []string, err error) {
	for after := int64(0); ; {
		page, err := all(r, func(rows *sql.Rows) (string, error) {
			var id string
			var sealed []byte
			err := rows.Scan(&after, &id, &sealed)
			return r.contactOfWatch(id, sealed), err
		}, `SELECT seq, id, contact FROM watches WHERE system = $1 AND seq > $2 AND contact IS NOT NULL AND dormant_since IS NULL ORDER BY seq LIMIT 5000`, system, after)
		if err != nil || len(page) == 0 {
			return ids, cmp.Or(err, r.hasEveryKey())
		}
		ids = append(ids, slices.DeleteFunc(page, func(id string) bool { return id == "" })...)
	}
}

// NextComparison returns when a system's watches are first and last due to be compared with a search, or zero.
func (r Reader) NextComparison(system string) (first, last time.Time, err error) {
	const due = `FROM watches WHERE system = $1 AND compare_at IS NOT NULL`
	_, err = one(r, func(rows *sql.Rows) (struct{}, error) { return struct{}{}, rows.Scan(millis{&first}, millis{&last}) },
		`SELECT (SELECT MIN(compare_at) `+due+`), (SELECT MAX(compare_at) `+due+`)`, system)
	return first, last, err
}

// HurryComparisons has all of a system's watches compared by a time.
func (tx *Tx) HurryComparisons(system string, by time.Time) error {
	return tx.exec(`UPDATE watches SET compare_at = $2 WHERE system = $1 AND compare_at > $2`, system, at(by))
}

// WatchesToCompare returns some of the watches that are due to be compared with a search.
func (r Reader) WatchesToCompare(system string, limit int) ([]Watch, error) {
	return r.readWatches(` WHERE system = $1 AND compare_at <= $2 ORDER BY compare_at LIMIT $3`, system, at(time.Now()), limit)
}

// watchesPerStatement is how many rows one statement marks as compared.
const watchesPerStatement = 50

// Compared notes when some watches are next to be compared. If they differed from the search, their contacts are to be read.
func (tx *Tx) Compared(watches []Watch, differed bool, next time.Time) (err error) {
	for some := range slices.Chunk(watches, watchesPerStatement) {
		var c conditions
		change := "damaged = FALSE, compare_at = " + c.parameter(at(next))
		if differed {
			change += ", read_at = COALESCE(read_at, " + c.parameter(at(tx.Now)) + ")"
			tx.topics[Watches(some[0].System)] = true
		}
		seqs := make([]string, len(some))
		for i, w := range some {
			seqs[i] = c.parameter(w.Seq)
		}
		err = errors.Join(err, tx.exec(`UPDATE watches SET `+change+` WHERE seq IN (`+strings.Join(seqs, ", ")+`) AND dormant_since IS NULL`, c.args...))
	}
	return err
}

// NoteContactChange has a contact read again for its watches, through whichever system. It does nothing if there are none.
func (tx *Tx) NoteContactChange(contactID string) error {
	var c conditions
	c.add(tx.matches(&c, "contact_search", []byte(contactID)))
	watches, err := tx.readWatches(c.where(), c.args...)
	for _, w := range watches {
		tx.topics[Watches(w.System)] = true
		err = errors.Join(err, tx.exec(`UPDATE watches SET read_at = $2, revision = revision + 1 WHERE seq = $1 AND dormant_since IS NULL`, w.Seq, at(tx.Now)))
	}
	return err
}

// NextContactToRead returns the watch whose contact is first due to be read, and when. It is ErrNotFound if there is none.
func (r Reader) NextContactToRead(system string) (w Watch, due time.Time, err error) {
	seq, err := one(r, func(rows *sql.Rows) (seq int64, err error) {
		err = rows.Scan(&seq, millis{&due})
		return seq, err
	}, `SELECT seq, read_at FROM watches WHERE system = $1 AND read_at IS NOT NULL ORDER BY read_at LIMIT 1`, system)
	if err != nil {
		return w, due, err
	}
	watches, err := r.readWatches(` WHERE seq = $1`, seq)
	if len(watches) == 0 {
		return w, due, cmp.Or(err, ErrNotFound)
	}
	return watches[0], due, err
}

// SetAside notes that a watch is damaged, and leaves it until a comparison, in case it has been mended by then.
func (tx *Tx) SetAside(w Watch, until time.Time) error {
	return tx.exec(`UPDATE watches SET damaged = TRUE, read_at = NULL, compare_at = $2 WHERE seq = $1 AND dormant_since IS NULL`, w.Seq, at(until))
}

// PostponeReading puts off the reading of a watch's contact.
func (tx *Tx) PostponeReading(w Watch, until time.Time) error {
	return tx.exec(`UPDATE watches SET read_at = $3, failed_reads = failed_reads + 1 WHERE seq = $1 AND revision = $2 AND read_at IS NOT NULL`, w.Seq, w.revision, at(until))
}

// SaveReading stores what a watch's contact was found to be, with an event if that is news to its client. It does
// nothing if the watch is dormant or gone, or has been notified or read since w was.
func (tx *Tx) SaveReading(w Watch, contactID string, found Registration) error {
	was := w
	w.ContactID, w.Registration = contactID, found
	watched, party, contact, contactSearch, err := tx.sealWatch(w)
	if err != nil {
		return err
	}
	saved, err := tx.execChanged(`UPDATE watches SET read_at = NULL, failed_reads = 0, revision = revision + 1, watched = $3, party = $4, contact = $5, contact_search = $6
		WHERE seq = $1 AND revision = $2 AND dormant_since IS NULL`, w.Seq, w.revision, watched, party, contact, contactSearch)
	if saved && contactID != was.ContactID {
		err = tx.reviseSubscription(w.System, transport.ContactChanges)
	}
	if err != nil || !saved || found == was.Registration {
		return err
	}
	return tx.AddEvent(Event{Type: ContactChanged, System: w.System, Client: w.Client,
		Detail: Detail{WatchID: w.ID, Reference: w.Reference, Registration: &found, Previous: &was.Registration}})
}

// WatchGroup is the watches of one client through one system.
type WatchGroup struct {
	System, Client string
	Count          int
}

// WatchGroups counts the watches that are dormant, or those that are not.
func (r Reader) WatchGroups(dormant bool) ([]WatchGroup, error) {
	return r.watchGroups(`dormant_since ` + map[bool]string{true: "IS NOT NULL", false: "IS NULL"}[dormant])
}

// UnreadableWatches counts the watches whose contact has failed to be read ten times running.
func (r Reader) UnreadableWatches() ([]WatchGroup, error) {
	return r.watchGroups(`read_at IS NOT NULL AND failed_reads >= 10`)
}

// DamagedWatches counts the watches that are set aside.
func (r Reader) DamagedWatches() ([]WatchGroup, error) { return r.watchGroups(`damaged`) }

func (r Reader) watchGroups(condition string) ([]WatchGroup, error) {
	return all(r, func(rows *sql.Rows) (g WatchGroup, err error) {
		err = rows.Scan(&g.System, &g.Client, &g.Count)
		return g, err
	}, `SELECT system, client, COUNT(*) FROM watches WHERE `+condition+` GROUP BY system, client ORDER BY system, client`)
}

// SetDormant stops a group's watches, or starts them again with a comparison.
func (tx *Tx) SetDormant(g WatchGroup, dormant bool) error {
	change := `dormant_since = NULL, compare_at = $3 WHERE dormant_since IS NOT NULL`
	if dormant {
		change = `dormant_since = $3, compare_at = NULL, read_at = NULL WHERE dormant_since IS NULL`
	}
	tx.topics[Watches(g.System)] = true
	return errors.Join(tx.reviseSubscription(g.System, transport.ContactChanges),
		tx.exec(`UPDATE watches SET `+change+` AND system = $1 AND client = $2`, g.System, g.Client, at(tx.Now)))
}

// ForgetWatches removes the dormant watches of a client or a system.
func (tx *Tx) ForgetWatches(n Name) error {
	return tx.exec(fmt.Sprintf(`DELETE FROM watches WHERE dormant_since IS NOT NULL AND %s = $1`, n.Kind), n.Text)
}
