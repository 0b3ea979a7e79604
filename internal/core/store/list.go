package store

import (
	"cmp"
	"database/sql"
	"fmt"
	"math"
	"slices"
	"strings"
)

// A list costs what its page costs, however much is stored, and whatever the database believes about its tables.
//
// Filters and views ask about columns that have few values, such as status, system and client. A list index
// has those columns and then seq. Rows that agree in all of them form a run, which is in the order of seq.
// A query hops from run to run, takes a page from each run that fits, and keeps the best of those pages.
// So one index serves every combination of its columns, rare or common, in one statement.

// listIndex is such an index. The last of its columns is text.
type listIndex struct {
	table, name, columns string
	// rows is the SQL condition of a partial index.
	rows string
}

const letterRun = "status, error_code, system, client"

var (
	listedLetters        = listIndex{"letters", "letters_listed", letterRun, "TRUE"}
	listedOverdueLetters = listIndex{"letters", "letters_listed_overdue", letterRun, "overdue"}
	listedPaperLetters   = listIndex{"letters", "letters_listed_on_paper", "paper, " + letterRun, "paper IS NOT NULL"}
	listedReceived       = listIndex{"posts", "posts_listed", "status, system, client, routed_to, endpoint", "TRUE"}
	listedBatches        = listIndex{"batches", "batches_listed", "status, hold, system, client", "TRUE"}
	listedLetterEvents   = listIndex{"events", "events_listed_of_letters", "system, client", "letter IS NOT NULL"}
	listedReceivedEvents = listIndex{"events", "events_listed_of_posts", "system", "post IS NOT NULL"}
	listedOtherEvents    = listIndex{"events", "events_listed_others", "type, system, client", "letter IS NULL AND post IS NULL"}
)

// steadyPlans are settings for each PostgreSQL session. A plan that is made while a table is small, or from stale
// statistics, is kept while the table grows, so it must use the indexes. No query is long enough to repay compiling it.
const steadyPlans = `SET enable_seqscan = off; SET jit = off`

// indexed returns a table for a FROM clause, and tells SQLite which index to read. PostgreSQL takes no such hint.
func (r Reader) indexed(table, index string) string {
	if r.store.shared {
		return table
	}
	return table + " INDEXED BY " + index
}

// unindexed returns the SQL condition that all of terms hold, in a form for which no database uses an index.
func unindexed(terms ...string) string {
	return "CASE WHEN " + allOf(terms) + " THEN TRUE ELSE FALSE END"
}

func allOf(terms []string) string { return cmp.Or(strings.Join(terms, " AND "), "TRUE") }

// runs returns a query for the columns of each run that fits some conditions on those columns.
func (r Reader) runs(ix listIndex, fits ...string) string {
	last := "last." + strings.ReplaceAll(ix.columns, ", ", ", last.")
	beyond := fmt.Sprintf("(%s) > (%s)", ix.columns, last)
	if !r.store.shared {
		// For >, SQLite would step through the whole of the last run. Without +, it seeks by the first column only.
		beyond = fmt.Sprintf("(%s) >= (%s || char(1))", ix.columns, strings.ReplaceAll(last, "last.", "+last."))
	}
	first := func(where string) string {
		return fmt.Sprintf("(SELECT seq FROM %s WHERE %s AND %s ORDER BY %s LIMIT 1)", r.indexed(ix.table, ix.name), ix.rows, where, ix.columns)
	}
	return fmt.Sprintf(`WITH RECURSIVE heads (head) AS (SELECT %[1]s
			UNION ALL SELECT (SELECT %[2]s FROM %[3]s AS last WHERE last.seq = head) FROM heads WHERE head IS NOT NULL)
		SELECT %[4]s FROM %[5]s WHERE %[6]s`, first("TRUE"), first(beyond), ix.table, ix.columns, r.eachHead(ix), unindexed(fits...))
}

// eachHead returns the FROM clause that reads the first row of each run, by its seq and in no other way.
func (r Reader) eachHead(ix listIndex) string {
	if r.store.shared {
		return fmt.Sprintf("heads, LATERAL (SELECT * FROM %[1]s WHERE seq = head LIMIT 1) AS %[1]s", ix.table)
	}
	return fmt.Sprintf("heads CROSS JOIN %[1]s ON %[1]s.seq = head", ix.table)
}

// list builds the query for a page of rows. Its own conditions are tested on each row that is read.
type list struct {
	*conditions
	// run has the conditions on the columns of the list index, which are tested once for each run.
	run []string
	// The rows lie between these Seqs.
	after, before int64
	oldestFirst   bool
	limit         string
}

func newList(limit int) *list {
	c := new(conditions)
	return &list{conditions: c, before: math.MaxInt64, limit: c.parameter(limit)}
}

// sibling returns a list with the same span, limit and conditions on rows, for another part of the same statement.
func (l *list) sibling() *list {
	return &list{conditions: l.conditions, after: l.after, before: l.before, oldestFirst: l.oldestFirst, limit: l.limit}
}

// ofRuns adds a condition on the columns of the list index.
func (l *list) ofRuns(term string) { l.run = append(l.run, term) }

// runsWith adds "column = value" for a column of the list index, unless the value is empty.
func (l *list) runsWith(column, value string) {
	if value != "" {
		l.ofRuns(column + " = " + l.parameter(value))
	}
}

// between keeps to the rows after one Seq and before another. An end that is 0 is open.
func (l *list) between(after, before int64) {
	l.after = max(l.after, after)
	if before > 0 {
		l.before = min(l.before, before)
	}
}

// span returns the SQL condition on seq.
func (l *list) span() string {
	return "seq > " + l.parameter(l.after) + " AND seq < " + l.parameter(l.before)
}

// order returns the clauses that sort by some columns, and end the page.
func (l *list) order(columns ...string) string {
	direction := " DESC"
	if l.oldestFirst {
		direction = ""
	}
	return " ORDER BY " + strings.Join(columns, direction+", ") + direction + " LIMIT " + l.limit
}

// inRun returns a query for the Seqs of the rows in the run that is called run, and the columns by which it is to be sorted.
func (r Reader) inRun(ix listIndex) (query string, order []string) {
	columns := strings.Split(ix.columns, ", ")
	first, order := r.leading(columns[0], "run."+columns[0])
	query = "SELECT seq FROM " + r.indexed(ix.table, ix.name) + " WHERE " + ix.rows + " AND " + first
	for _, column := range columns[1:] {
		query += " AND " + column + " = run." + column
	}
	return query, order
}

// leading returns the SQL condition that an index's first column has a value, and the columns by which to sort
// its rows into the order of seq. PostgreSQL is asked for an order that only that index has, or it might walk the
// primary key instead. With a plain =, it would drop the column from the order.
func (r Reader) leading(column, value string) (term string, order []string) {
	if r.store.shared {
		return column + " = ANY (ARRAY[" + value + "])", []string{column, "seq"}
	}
	return column + " = " + value, []string{"seq"}
}

// forEachRun returns a query for all the Seqs that another gives for each run that fits.
func (r Reader) forEachRun(ix listIndex, seqs string, fits ...string) string {
	runs := "SELECT picked.seq AS seq FROM (" + r.runs(ix, fits...) + ") AS run"
	if r.store.shared {
		return runs + ", LATERAL (" + seqs + ") AS picked"
	}
	// SQLite has no LATERAL, but a function's argument may refer to the run.
	return strings.Replace(runs, "picked.seq", "picked.value", 1) + ", json_each((SELECT json_group_array(seq) FROM (" + seqs + "))) AS picked"
}

// countInRuns returns a query for how many rows fit a condition, in the runs that fit another.
func (r Reader) countInRuns(ix listIndex, runs, rows string) string {
	seqs, _ := r.inRun(ix)
	return "SELECT COALESCE(SUM((SELECT COUNT(*) FROM (" + seqs + " AND " + unindexed(rows) + ") AS counted)), 0) FROM (" + r.runs(ix, runs) + ") AS run"
}

// merged returns a query for the Seqs of the page, from the runs of a list index.
func (l *list) merged(r Reader, ix listIndex) string {
	return l.unsorted(r, ix) + l.order("1")
}

// unsorted returns a query for the Seqs of a page from each run.
func (l *list) unsorted(r Reader, ix listIndex) string {
	page, order := r.inRun(ix)
	return r.forEachRun(ix, page+" AND "+l.span()+" AND "+unindexed(l.terms...)+l.order(order...), l.run...)
}

// found returns a query for the Seqs of the page, from among the few rows that an index finds for a condition.
func (l *list) found(r Reader, table, index, key string) string {
	return "SELECT seq FROM " + r.indexed(table, index) + " WHERE " + key + " AND " + unindexed(slices.Concat(l.run, l.terms, []string{l.span()})...) + l.order("seq + 0")
}

// withReference returns a query for the Seqs of the page, from among the rows that have a reference, which may be many.
func (l *list) withReference(r Reader, table, reference string) string {
	key, order := r.leading("reference", l.parameter(reference))
	return "SELECT seq FROM " + r.indexed(table, table+"_by_reference") + " WHERE " + key + " AND " + l.span() +
		" AND " + unindexed(slices.Concat(l.run, l.terms)...) + l.order(order...)
}

// readPage reads the rows whose Seqs some of a list's queries give. Selection is the SELECT and FROM of their table.
func readPage[T any](r Reader, l *list, scan func(*sql.Rows) (T, error), selection string, seqs ...string) ([]T, error) {
	union := "SELECT seq FROM (" + strings.Join(seqs, ") AS part UNION ALL SELECT seq FROM (") + ") AS part"
	return all(r, scan, selection+" WHERE "+r.amongResult("seq", union)+l.order("seq"), l.args...)
}

// amongResult returns the SQL condition that an indexed column has one of the few values that a query gives.
// PostgreSQL might answer IN by reading the whole table.
func (r Reader) amongResult(column, query string) string {
	if r.store.shared {
		return column + " = ANY (ARRAY(" + query + "))"
	}
	return column + " IN (" + query + ")"
}
