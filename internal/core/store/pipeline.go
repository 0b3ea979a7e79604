package store

import (
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/stdlib"
)

// pipeline is what a change has put off: first the statements, then the rows. It goes to PostgreSQL in one round trip.
type pipeline struct {
	statements pgx.Batch // none for SQLite
	// err is the first that a statement gave. It fails the rest of the change, since it may have ended the transaction.
	err  error
	rows []*rowSet
	// numbered finds those of the rows that have a Seq. Each is there once, so the order of the sets does not matter.
	numbered map[rowID][]cell
	// events wait for the end of a commit that has only its areas; see [Tx.queueEventsInTurn].
	events *rowSet
}

// rowSet is rows that have the same columns, and so the same query.
type rowSet struct {
	rowWrite
	query string
	rows  [][]cell
}

type rowID struct {
	table string
	seq   int64
}

// putOffRow adds a row to the pipeline.
func (tx *Tx) putOffRow(how rowWrite, row []cell) {
	p, query := &tx.putOff, tx.writer.rowQuery(how, row, 1)
	if how.table == "events" && tx.store.shared && tx.area != wholeStore {
		if p.events == nil {
			p.events = &rowSet{query: query}
		}
		p.events.rows = append(p.events.rows, row)
		return
	}
	if last := row[len(row)-1]; last.column == "seq" {
		id := rowID{how.table, last.number}
		if waiting := p.numbered[id]; overwrite(waiting, row) {
			return
		} else if waiting != nil {
			tx.queueRows()
		}
		if p.numbered == nil {
			p.numbered = map[rowID][]cell{}
		}
		p.numbered[id] = row
	}
	i := slices.IndexFunc(p.rows, func(set *rowSet) bool { return set.query == query })
	if i < 0 {
		i, p.rows = len(p.rows), append(p.rows, &rowSet{rowWrite: how, query: query})
	}
	p.rows[i].rows = append(p.rows[i].rows, row)
}

// overwrite puts cells in a row that is waiting, and reports whether it had a place for all.
func overwrite(waiting, cells []cell) bool {
	all := true
	for _, c := range cells {
		if i := slices.IndexFunc(waiting, func(w cell) bool { return w.column == c.column }); i >= 0 {
			waiting[i] = c
		} else {
			all = false
		}
	}
	return all
}

// queueRows turns the waiting rows into statements, so that the next statement comes after them. SQLite runs them at once.
func (tx *Tx) queueRows() {
	p := &tx.putOff
	for _, set := range p.rows {
		if tx.store.shared {
			p.queue(set)
		} else {
			p.err = tx.flushToSQLite(set)
		}
	}
	p.rows, p.numbered = nil, nil
}

func (p *pipeline) queue(set *rowSet) {
	columns := make([]any, len(set.rows[0]))
	for i := range columns {
		columns[i] = set.column(i)
	}
	p.statements.Queue(set.query, columns...)
}

// flush sends what has been put off.
func (tx *Tx) flush() error {
	tx.queueRows()
	if tx.putOff.statements.Len() == 0 {
		return tx.putOff.err
	}
	batch := tx.putOff.statements
	tx.putOff.statements = pgx.Batch{}
	return tx.writer.conn.Raw(func(conn any) error { return conn.(*stdlib.Conn).Conn().SendBatch(tx.ctx, &batch).Close() })
}

var postgresArrays = [...]string{sqlNumber: "bigint[]", sqlText: "text[]", sqlFlag: "boolean[]", sqlBytes: "bytea[]"}

// postgresRowQuery returns a statement that takes an array for each column.
func postgresRowQuery(how rowWrite, columns []string, row []cell) string {
	var arrays, sets []string
	for i, c := range row {
		arrays = append(arrays, fmt.Sprintf("$%d::%s", i+1, postgresArrays[c.sqlType]))
		sets = append(sets, c.column+" = given."+c.column)
	}
	names, given, last := strings.Join(columns, ", "), "unnest("+strings.Join(arrays, ", ")+")", len(row)-1
	if !how.update {
		return fmt.Sprintf(`INSERT INTO %s (%s) SELECT * FROM %s %s`, how.table, names, given, how.onConflict)
	}
	// The last condition keeps a plan that was made for a small table from reading all of it.
	return fmt.Sprintf(`UPDATE %[1]s SET %[2]s FROM %[3]s AS given (%[4]s) WHERE %[1]s.seq = given.seq AND %[1]s.seq = ANY (%[5]s)`,
		how.table, strings.Join(sets[:last], ", "), given, names, arrays[last])
}

// column returns one column of the rows, as an array for pgx.
func (s *rowSet) column(i int) any {
	switch s.rows[0][i].sqlType {
	case sqlText:
		return arrayOf(s, i, func(c *cell) pgtype.Text { return pgtype.Text{String: c.text, Valid: !c.null} })
	case sqlFlag:
		return arrayOf(s, i, func(c *cell) bool { return c.number != 0 })
	case sqlBytes:
		return arrayOf(s, i, func(c *cell) []byte { return c.bytes })
	}
	return arrayOf(s, i, func(c *cell) pgtype.Int8 { return pgtype.Int8{Int64: c.number, Valid: !c.null} })
}

func arrayOf[T any](s *rowSet, i int, value func(*cell) T) pgtype.FlatArray[T] {
	array := make(pgtype.FlatArray[T], len(s.rows))
	for n, row := range s.rows {
		array[n] = value(&row[i])
	}
	return array
}

// reserveSeq returns a Seq for a new row, so that its insert can be put off. It draws many at a time, and those that
// a commit leaves over are never used.
func (tx *Tx) reserveSeq(table string) (seq int64, err error) {
	left, drawn := tx.seqs[table]
	if len(left) == 0 {
		n := 16
		if drawn {
			n = 256
		}
		if left, err = all(tx.Reader, scalar[int64], `SELECT nextval((SELECT pg_get_serial_sequence($1, 'seq')::regclass)) FROM generate_series(1, $2)`, table, n); err != nil {
			return 0, err
		}
	}
	if tx.seqs == nil {
		tx.seqs = map[string][]int64{}
	}
	tx.seqs[table] = left[1:]
	return left[0], nil
}
