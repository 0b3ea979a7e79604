package store

import (
	"bytes"
	"database/sql/driver"
	"time"
)

// cell is a column's value in a row that is being written.
type cell struct {
	column  string
	sqlType sqlType
	null    bool
	number  int64
	text    string
	bytes   []byte
}

type sqlType uint8

const (
	sqlNumber sqlType = iota
	sqlText
	sqlFlag
	sqlBytes
)

func number[T int | int64](column string, n T) cell { return cell{column: column, number: int64(n)} }

func text[T ~string](column string, s T) cell {
	return cell{column: column, sqlType: sqlText, text: string(s)}
}

func blob(column string, b []byte) cell {
	return cell{column: column, sqlType: sqlBytes, bytes: b, null: b == nil}
}

func boolean(column string, set bool) cell {
	c := cell{column: column, sqlType: sqlFlag}
	if set {
		c.number = 1
	}
	return c
}

// moment stores a time as [millis] does.
func moment(column string, t time.Time) cell {
	return cell{column: column, number: t.UnixMilli(), null: t.IsZero()}
}

// orNull makes 0 and the empty text NULL.
func (c cell) orNull() cell {
	c.null = c.number == 0 && c.text == ""
	return c
}

func (c cell) forSQLite() driver.Value {
	switch {
	case c.null:
		return nil
	case c.sqlType == sqlText:
		return c.text
	case c.sqlType == sqlBytes:
		return c.bytes
	}
	return c.number
}

func (c cell) equal(other cell) bool {
	return c.null == other.null && c.number == other.number && c.text == other.text && bytes.Equal(c.bytes, other.bytes)
}

// changedCells returns the cells of now that differ from those in the same place before.
// An index is rewritten whenever one of its columns is set, also to the value that it had.
func changedCells(before, now []cell) []cell {
	changed := make([]cell, 0, 8) // room for a usual step, and the Seq
	for i, c := range now {
		if !c.equal(before[i]) {
			changed = append(changed, c)
		}
	}
	return changed
}

// rowWrite is a way to write rows to a table. Rows are put off, so that those with the same columns can share
// a statement: most of a database's work for a row is in starting one. An error in a row thus fails the change only later.
type rowWrite struct {
	table string
	// update is set if the row exists. Its last cell is then its Seq.
	update bool
	// onConflict, if set, ends an insert.
	onConflict string
}

// insert adds a row.
func (tx *Tx) insert(table string, row ...cell) error {
	return tx.writeRow(rowWrite{table: table}, row)
}

// insertNumbered adds a row, and returns its Seq.
func (tx *Tx) insertNumbered(table string, row ...cell) (seq int64, err error) {
	if !tx.store.shared {
		result, err := tx.writeToSQLite(rowWrite{table: table}, [][]cell{row})
		if err != nil {
			return 0, err
		}
		return result.LastInsertId()
	}
	if seq, err = tx.reserveSeq(table); err == nil {
		err = tx.insert(table, append(row, number("seq", seq))...)
	}
	return seq, err
}

// update sets some cells of the row with a Seq.
func (tx *Tx) update(table string, seq int64, cells ...cell) error {
	if len(cells) == 0 {
		return nil
	}
	return tx.writeRow(rowWrite{table: table, update: true}, append(cells, number("seq", seq)))
}

// writeRow puts a row off. Its error is that of an earlier one.
func (tx *Tx) writeRow(how rowWrite, row []cell) error {
	tx.putOffRow(how, row)
	return tx.putOff.err
}

// rowQuery returns the statement that writes n rows like one. It makes each only once. PostgreSQL's takes any number.
func (w *writer) rowQuery(how rowWrite, row []cell, n int) string {
	name := append(append(append(make([]byte, 0, 512), byte(n)), how.table...), how.onConflict...)
	if how.update {
		name = append(name, '=')
	}
	for _, c := range row {
		name = append(append(name, ' '), c.column...)
	}
	query, made := w.rowQueries[string(name)]
	if made {
		return query
	}
	var columns []string
	for _, c := range row {
		columns = append(columns, c.column)
	}
	if w.store.shared {
		query = postgresRowQuery(how, columns, row)
	} else {
		query = sqliteRowQuery(how, columns, n)
	}
	w.rowQueries[string(name)] = query
	return query
}
