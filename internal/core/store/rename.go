package store

import (
	"database/sql"
	"errors"
	"fmt"
	"strings"
)

// nameColumn is a column that holds a configured name.
type nameColumn struct {
	kind          NameKind
	table, column string
	// key is the table's primary key, if the column is part of it.
	key string
	// counts is set if rows with the same key add up their n. Otherwise the row of the new name stays.
	counts bool
	// listed are list indexes that have the column, and between them every row in which it is set.
	listed []listIndex
	// prepare, if set, does what must be done before the rows are moved.
	prepare func(tx *Tx, from, to string) error
}

// nameColumns are all of them. What an event says in its detail is history, and keeps the name of its time.
var nameColumns = []nameColumn{
	{kind: SystemName, table: "letters", column: "system", listed: []listIndex{listedLetters}},
	{kind: SystemName, table: "batches", column: "system"},
	{kind: SystemName, table: "transmissions", column: "system"},
	{kind: SystemName, table: "posts", column: "system", listed: []listIndex{listedReceived}},
	{kind: SystemName, table: "events", column: "system", listed: []listIndex{listedLetterEvents, listedReceivedEvents, listedOtherEvents}},
	{kind: SystemName, table: "failed_transmissions", column: "system", key: "system, id", prepare: (*Tx).resealFailures},
	{kind: SystemName, table: "spent_receipts", column: "system", key: "system, id"},
	{kind: SystemName, table: "owed_receipts", column: "system", key: "system, memo_id"},
	{kind: SystemName, table: "notices", column: "system", key: "system, memo_id"},
	{kind: SystemName, table: "paused_calls", column: "system", key: "system, kind"},
	{kind: SystemName, table: "streaks", column: "system", key: "system, stage"},
	{kind: SystemName, table: "watches", column: "system"},
	{kind: SystemName, table: "subscriptions", column: "system", key: "system, kind"},
	{kind: SystemName, table: "tallies", column: "system", key: "batch, system, status, error_code", counts: true},
	{kind: SystemName, table: "traffic", column: "system", key: "minute, system, type", counts: true},

	{kind: ClientName, table: "letters", column: "client", listed: []listIndex{listedLetters}, prepare: (*Tx).clearSharedLetterKeys},
	{kind: ClientName, table: "batches", column: "client", listed: []listIndex{listedBatches}, prepare: (*Tx).clearSharedBatchKeys},
	{kind: ClientName, table: "posts", column: "client", listed: []listIndex{listedReceived}},
	{kind: ClientName, table: "events", column: "client", listed: []listIndex{listedLetterEvents, listedOtherEvents}},
	{kind: ClientName, table: "webhook_failures", column: "client"},
	{kind: ClientName, table: "watches", column: "client"},
	{kind: ClientName, table: "webhooks", column: "client", key: "client", prepare: (*Tx).dropUnreachedCalls},
	{kind: ClientName, table: "webhook_calls", column: "client", key: "client, event"},

	{kind: EndpointName, table: "posts", column: "endpoint", listed: []listIndex{listedReceived}},
	{kind: EndpointName, table: "posts", column: "routed_to", listed: []listIndex{listedReceived}, prepare: (*Tx).renameInRouting},
	{kind: EndpointName, table: "endpoints", column: "name", key: "name"},
}

// Rename moves every row from one name to another, which may have rows already. It reads a large table only if that has the old name.
func (tx *Tx) Rename(from Name, to string) error {
	tx.topics[everything] = true
	for _, c := range nameColumns {
		if c.kind != from.Kind {
			continue
		}
		found, err := c.mayHave(tx.Reader, from.Text)
		if found && c.listed != nil {
			tx.liftTimeLimit()
		}
		if err == nil && found && c.prepare != nil {
			err = c.prepare(tx, from.Text, to)
		}
		if err == nil && found {
			err = c.move(tx, from.Text, to)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// mayHave reports false if the column's list indexes show that no row has a name.
func (c nameColumn) mayHave(r Reader, name string) (bool, error) {
	for _, ix := range c.listed {
		if found, err := one(r, scalar[bool], `SELECT EXISTS (`+r.runs(ix, c.column+` = $1`)+`)`, name); found || err != nil {
			return found, err
		}
	}
	return len(c.listed) == 0, nil
}

func (c nameColumn) move(tx *Tx, from, to string) (err error) {
	if c.key != "" {
		// twin selects the row that has the same key as the outer row, but for the name, which is $1.
		twin := fmt.Sprintf(`FROM %s AS twin WHERE twin.%s = $1`, c.table, c.column)
		for part := range strings.SplitSeq(c.key, ", ") {
			if part != c.column {
				twin += fmt.Sprintf(` AND twin.%s = %s.%[1]s`, part, c.table)
			}
		}
		if c.counts {
			err = tx.exec(fmt.Sprintf(`UPDATE %s SET n = n + COALESCE((SELECT twin.n %s), 0) WHERE %s = $2`, c.table, twin, c.column), from, to)
		}
		err = errors.Join(err, tx.exec(fmt.Sprintf(`DELETE FROM %s WHERE EXISTS (SELECT 1 %s) AND %s = $2`, c.table, twin, c.column), to, from))
	}
	return errors.Join(err, tx.exec(fmt.Sprintf(`UPDATE %s SET %s = $2 WHERE %[2]s = $1`, c.table, c.column), from, to))
}

// resealFailures binds the messages of a system's failed transmissions to its new name. No other sealed value is bound to a name.
func (tx *Tx) resealFailures(from, to string) error {
	type failure struct {
		id      string
		message []byte
	}
	const column = "failed_transmissions.error_message"
	k, err := tx.presentKey()
	if err != nil {
		return err
	}
	failures, err := all(tx.Reader, func(rows *sql.Rows) (f failure, err error) {
		if err = rows.Scan(&f.id, &f.message); err == nil {
			f.message, err = tx.unseal(f.message, placeOf(column, from, f.id))
		}
		return f, err
	}, `SELECT id, error_message FROM failed_transmissions WHERE system = $1`, from)
	for _, f := range failures {
		err = errors.Join(err, tx.exec(`UPDATE failed_transmissions SET error_message = $3 WHERE system = $1 AND id = $2`,
			from, f.id, k.seal(f.message, placeOf(column, to, f.id))))
	}
	return err
}

func (tx *Tx) renameInRouting(from, to string) error {
	return tx.exec(`UPDATE posts SET routing = replace(routing, $2, $3) WHERE routed_to = $1`, from, `{"endpoint":"`+from+`"`, `{"endpoint":"`+to+`"`)
}

// dropUnreachedCalls removes the webhook calls that the new name's cursor has yet to reach. They are queued when it does.
func (tx *Tx) dropUnreachedCalls(from, to string) error {
	return tx.exec(`DELETE FROM webhook_calls WHERE client = $1 AND event > (SELECT seen FROM webhooks WHERE client = $2)`, from, to)
}

// When two clients become one, an Idempotency-Key that both have used stays with the new name's
// request, so a repeat of the other is refused and never sent again.
func (tx *Tx) clearSharedLetterKeys(from, to string) error {
	return tx.clearSharedKeys("letters", from, to)
}
func (tx *Tx) clearSharedBatchKeys(from, to string) error {
	return tx.clearSharedKeys("batches", from, to)
}

// clearSharedKeys takes from one client's rows each Idempotency-Key that another client has used too. It unseals
// the keys to compare them, since during a rotation the same key has two search values.
func (tx *Tx) clearSharedKeys(table, from, to string) error {
	for after := int64(0); ; {
		type row struct {
			id     string
			sealed []byte
		}
		rows, err := all(tx.Reader, func(rows *sql.Rows) (r row, err error) {
			err = rows.Scan(&after, &r.id, &r.sealed)
			return r, err
		}, `SELECT seq, id, idempotency_key FROM `+table+` WHERE client = $1 AND seq > $2 AND idempotency_key IS NOT NULL ORDER BY seq LIMIT 1000`, to, after)
		if err != nil || len(rows) == 0 {
			return err
		}
		for _, r := range rows {
			key, err := tx.unseal(r.sealed, placeOf(table+".idempotency_key", r.id, ""))
			if err != nil {
				return err
			}
			c := tx.clientsRows(from, "key_search", key)
			if err := tx.exec(`UPDATE `+table+` SET idempotency_key = NULL, key_search = NULL`+c.where(), c.args...); err != nil {
				return err
			}
		}
	}
}
