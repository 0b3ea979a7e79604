package store

import (
	"database/sql/driver"
	"slices"
	"strings"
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

// changedCells returns the cells of now that differ from those in the same place before. None may be a blob.
// An index is rewritten whenever one of its columns is set, also to the value that it had.
func changedCells(before, now []cell) []cell {
	changed := now[:0]
	for i, c := range now {
		if b := before[i]; c.null != b.null || c.number != b.number || c.text != b.text {
			changed = append(changed, c)
		}
	}
	return changed
}

// rowWrite is a way to write rows to a table. SQLite gets each row at once. PostgreSQL gets all the rows
// that have the same columns in one statement, since most of its work is in starting one.
type rowWrite struct {
	table string
	// update is set if the row exists. Its last cell is then its Seq.
	update bool
	// onConflict, if set, ends an insert.
	onConflict string
}

// insert adds a row.
func (tx *Tx) insert(table string, row ...cell) error {
	_, err := tx.writeRow(rowWrite{table: table}, row)
	return err
}

// insertNumbered adds a row, and returns its Seq.
func (tx *Tx) insertNumbered(table string, row ...cell) (seq int64, err error) {
	if !tx.store.shared {
		return tx.writeRow(rowWrite{table: table}, row)
	}
	if seq, err = tx.reserveSeq(table); err == nil {
		err = tx.insert(table, append(row, number("seq", seq))...)
	}
	return seq, err
}

// update sets some cells of the row with a Seq.
func (tx *Tx) update(table string, seq int64, cells ...cell) (err error) {
	if len(cells) > 0 {
		_, err = tx.writeRow(rowWrite{table: table, update: true}, append(cells, number("seq", seq)))
	}
	return err
}

// writeRow writes a row. For an insert in SQLite, it returns the row's Seq.
func (tx *Tx) writeRow(how rowWrite, row []cell) (int64, error) {
	query := tx.writer.rowQuery(how, row)
	if tx.store.shared {
		tx.putOffRow(how.table, query, row)
		return 0, nil
	}
	args := make([]any, len(row))
	for i, c := range row {
		args[i] = c.forSQLite()
	}
	result, err := tx.run(query, args...)
	if err != nil {
		return 0, err
	}
	return result.LastInsertId()
}

// rowQuery returns the statement that writes rows like one. It makes each only once.
func (w *writer) rowQuery(how rowWrite, row []cell) string {
	name := append(append(make([]byte, 0, 512), how.table...), how.onConflict...)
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
	switch {
	case w.store.shared:
		query = postgresRowQuery(how, columns, row)
	case how.update:
		query = `UPDATE ` + how.table + ` SET ` + strings.Join(columns[:len(row)-1], " = ?, ") + ` = ? WHERE seq = ?`
	default:
		query = `INSERT INTO ` + how.table + ` (` + strings.Join(columns, ", ") + `) VALUES (` +
			strings.Join(slices.Repeat([]string{"?"}, len(row)), ", ") + `) ` + how.onConflict
	}
	w.rowQueries[string(name)] = query
	return query
}
