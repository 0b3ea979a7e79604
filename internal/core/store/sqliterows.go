package store

import (
	"database/sql"
	"slices"
	"strings"
)

// mostInserted is the most rows of one insert. Fewer go in a quarter as many, and so on, so that there are few statements to keep.
const mostInserted = 64

// flushToSQLite writes a set of rows in as few statements as it can.
func (tx *Tx) flushToSQLite(set *rowSet) error {
	for rows := set.rows; len(rows) > 0; {
		n := mostInserted
		if set.update {
			n = changedAlike(rows)
		}
		for n > len(rows) {
			n /= 4
		}
		if _, err := tx.writeToSQLite(set.rowWrite, rows[:n]); err != nil {
			return err
		}
		rows = rows[n:]
	}
	return nil
}

// changedAlike counts the first rows that get the same values and have Seqs in a row, as the letters of a bulk mostly do.
func changedAlike(rows [][]cell) (n int) {
	first, seq := rows[0], len(rows[0])-1
	for n < len(rows) && rows[n][seq].number == first[seq].number+int64(n) && slices.EqualFunc(rows[n][:seq], first[:seq], cell.equal) {
		n++
	}
	return n
}

// writeToSQLite inserts rows, or updates rows that are [changedAlike], in one statement and at once.
func (tx *Tx) writeToSQLite(how rowWrite, rows [][]cell) (sql.Result, error) {
	if how.update && len(rows) > 1 {
		last := rows[len(rows)-1]
		rows = [][]cell{rows[0], last[len(last)-1:]}
	}
	args := make([]any, 0, len(rows)*len(rows[0]))
	for _, row := range rows {
		for i := range row {
			args = append(args, row[i].forSQLite())
		}
	}
	return tx.runAtOnce(tx.writer.rowQuery(how, rows[0], len(rows)), args...)
}

// sqliteRowQuery returns the statement for n rows. An update of several takes the first Seq and the last.
func sqliteRowQuery(how rowWrite, columns []string, n int) string {
	if !how.update {
		values := `, (?` + strings.Repeat(", ?", len(columns)-1) + `)`
		return `INSERT INTO ` + how.table + ` (` + strings.Join(columns, ", ") + `) VALUES` + strings.Repeat(values, n)[1:] + ` ` + how.onConflict
	}
	update := `UPDATE ` + how.table + ` SET ` + strings.Join(columns[:len(columns)-1], " = ?, ") + ` = ? WHERE seq `
	if n == 1 {
		return update + `= ?`
	}
	return update + `BETWEEN ? AND ?`
}
