package store

import (
	"errors"
	"hash/fnv"
)

// Area is a part of the store that a change keeps within; see [Store.WriteIn]. The zero Area is the whole store.
type Area struct{ kind, name string }

var (
	wholeStore Area
	// Intake is for a change that only adds letters, sent or received. It takes no lock, and its queries may miss what it
	// and the changes beside it add. Two that add the same UUID or Idempotency-Key meet in a unique index.
	Intake = Area{kind: "intake"}
	// Inbox holds the received letters, their owed receipts and the endpoints.
	Inbox = Area{kind: "inbox"}
)

// Outbox holds a system's letters, batches, transmissions, receipts and pauses.
func Outbox(system string) Area { return Area{"outbox", system} }

// Webhook holds a client's webhook calls.
func Webhook(client string) Area { return Area{"webhook", client} }

// lock returns the number of the area's lock in PostgreSQL. Two areas that share one only wait for each other.
func (a Area) lock() int32 {
	hash := fnv.New32a()
	hash.Write([]byte(a.kind + " " + a.name))
	return int32(hash.Sum32() >> 1)
}

// postgresWriters is how many commits a node has under way at once. SQLite allows one.
const postgresWriters = 6

// writerFor returns the queue of the writer that serves an area. The changes of one area wait together, and so share commits.
func (s *Store) writerFor(a Area) chan<- *change {
	switch {
	case !s.shared || a == wholeStore:
		return s.writers[0]
	case a == Intake:
		return s.writers[1]
	case a == Inbox:
		return s.writers[2]
	}
	return s.writers[3+int(a.lock())%(postgresWriters-3)]
}

var errOutsideArea = errors.New("the change needs more than its area")

// need fails unless the change under way has an area to itself. The change is then run again, with the whole store.
func (tx *Tx) need(a Area) error {
	if tx.area == wholeStore || tx.area == a {
		return nil
	}
	tx.strayed = true // in case the error is passed over
	return errOutsideArea
}

// NeedWholeStore is for a change that finds it cannot keep within its area. The change returns its error.
func (tx *Tx) NeedWholeStore() error { return tx.need(wholeStore) }
