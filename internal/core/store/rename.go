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
}

// nameColumns are all of them. What an event says in its detail is history, and keeps the name of its time.
var nameColumns = []nameColumn{
	{kind: SystemName, table: "letters", column: "system"},
	{kind: SystemName, table: "batches", column: "system"},
	{kind: SystemName, table: "transmissions", column: "system"},
	{kind: SystemName, table: "posts", column: "system"},
	{kind: SystemName, table: "events", column: "system"},
	{kind: SystemName, table: "failed_transmissions", column: "system", key: "system, id"},
	{kind: SystemName, table: "spent_receipts", column: "system", key: "system, id"},
	{kind: SystemName, table: "owed_receipts", column: "system", key: "system, memo_id"},
	{kind: SystemName, table: "notices", column: "system", key: "system, memo_id"},
	{kind: SystemName, table: "paused_calls", column: "system", key: "system, kind"},
	{kind: SystemName, table: "streaks", column: "system", key: "system, stage"},
	{kind: SystemName, table: "tallies", column: "system", key: "batch, system, status, error_code", counts: true},
	{kind: SystemName, table: "traffic", column: "system", key: "minute, system, type", counts: true},

	{kind: ClientName, table: "letters", column: "client"},
	{kind: ClientName, table: "batches", column: "client"},
	{kind: ClientName, table: "posts", column: "client"},
	{kind: ClientName, table: "events", column: "client"},
	{kind: ClientName, table: "webhook_failures", column: "client"},
	{kind: ClientName, table: "webhooks", column: "client", key: "client"},
	{kind: ClientName, table: "webhook_calls", column: "client", key: "client, event"},

	{kind: EndpointName, table: "posts", column: "endpoint"},
	{kind: EndpointName, table: "posts", column: "routed_to"},
	{kind: EndpointName, table: "endpoints", column: "name", key: "name"},
}

// Rename moves every row from one name to another, which may have rows already.
func (tx *Tx) Rename(from Name, to string) (err error) {
	tx.topics[everything] = true
	switch from.Kind {
	case SystemName:
		err = tx.resealFailures(from.Text, to)
	case ClientName:
		err = tx.clearClientClashes(from.Text, to)
	case EndpointName:
		err = tx.exec(`UPDATE posts SET routing = replace(routing, $2, $3) WHERE routed_to = $1`,
			from.Text, `{"endpoint":"`+from.Text+`"`, `{"endpoint":"`+to+`"`)
	}
	for _, c := range nameColumns {
		if err == nil && c.kind == from.Kind {
			err = c.move(tx, from.Text, to)
		}
	}
	return err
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

// clearClientClashes lets two clients become one. An Idempotency-Key that both have used stays with the new name's
// request, so a repeat of the other is refused and never sent again. Webhook calls that the new name's cursor has
// yet to reach are queued when it does.
func (tx *Tx) clearClientClashes(from, to string) (err error) {
	for _, table := range []string{"letters", "batches"} {
		err = errors.Join(err, tx.clearSharedKeys(table, from, to))
	}
	return errors.Join(err, tx.exec(`DELETE FROM webhook_calls WHERE client = $1 AND event > (SELECT seen FROM webhooks WHERE client = $2)`, from, to))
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
