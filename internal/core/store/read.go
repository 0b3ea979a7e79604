package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

// Reader has the queries that change nothing. Those of a [Tx] see its own changes.
type Reader struct {
	ctx        context.Context
	statements *statements
	store      *Store
	tx         *Tx // nil outside a change
}

// readLimit ends a query whose connection to PostgreSQL has gone silent.
const readLimit = 30 * time.Second

func (r Reader) prepare(query string) (*sql.Stmt, error) {
	if r.tx != nil && r.tx.area != Intake {
		if err := r.tx.flush(); err != nil {
			return nil, err
		}
	}
	if r.tx != nil && r.tx.putOff.err != nil {
		return nil, r.tx.putOff.err
	}
	return r.statements.prepare(r.ctx, query)
}

// failed notes the error of a query, so that it fails the rest of the change, if there is one.
func (r Reader) failed(err error) error {
	if r.tx != nil && err != nil {
		r.tx.putOff.err = err
	}
	return err
}

// Read returns a reader of what has been committed. It holds no transaction.
func (s *Store) Read(ctx context.Context) Reader { return Reader{ctx, s.reads, s, nil} }

// statements prepares each query once, and keeps it. Values are passed as parameters, so there are few
// distinct queries.
type statements struct {
	on       preparer
	mu       sync.Mutex
	prepared map[string]*prepared
}

// prepared is a query's statement. Callers take turns to make it, so that none makes a second one:
// closing that would wait for whatever its connection has gone on to do.
type prepared struct {
	statement atomic.Pointer[sql.Stmt]
	turn      chan struct{}
}

type preparer interface {
	PrepareContext(context.Context, string) (*sql.Stmt, error)
}

func newStatements(on preparer) *statements {
	return &statements{on: on, prepared: map[string]*prepared{}}
}

func (s *statements) prepare(ctx context.Context, query string) (*sql.Stmt, error) {
	s.mu.Lock()
	p := s.prepared[query]
	if p == nil {
		p = &prepared{turn: make(chan struct{}, 1)}
		s.prepared[query] = p
	}
	s.mu.Unlock()
	if statement := p.statement.Load(); statement != nil {
		return statement, nil
	}
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if statement := p.statement.Load(); statement != nil {
		return statement, nil
	}
	statement, err := s.on.PrepareContext(ctx, query)
	p.statement.Store(statement)
	return statement, err
}

func (s *statements) close() {
	for _, p := range s.prepared {
		if statement := p.statement.Load(); statement != nil {
			statement.Close()
		}
	}
}

// all returns every row of a query. No cursor outlives the call.
func all[T any](r Reader, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	if err := r.ctx.Err(); err != nil {
		return nil, err
	}
	if !r.store.shared {
		r.ctx = context.Background() // watching a context costs more than most queries
	} else if r.tx == nil {
		var cancel context.CancelFunc
		r.ctx, cancel = context.WithTimeout(r.ctx, readLimit)
		defer cancel()
	}
	statement, err := r.prepare(query)
	if err != nil {
		return nil, r.failed(err)
	}
	rows, err := statement.QueryContext(r.ctx, args...)
	if err != nil {
		return nil, r.failed(err)
	}
	defer rows.Close()
	var result []T
	for rows.Next() {
		item, err := scan(rows)
		if err != nil {
			return nil, err
		}
		result = append(result, item)
	}
	return result, r.failed(rows.Err())
}

// one returns the first row of a query, or ErrNotFound.
func one[T any](r Reader, scan func(*sql.Rows) (T, error), query string, args ...any) (first T, err error) {
	rows, err := all(r, scan, query, args...)
	if err != nil {
		return first, err
	}
	if len(rows) == 0 {
		return first, ErrNotFound
	}
	return rows[0], nil
}

func scalar[T any](rows *sql.Rows) (value T, err error) {
	err = rows.Scan(&value)
	return value, err
}

func scanTime(rows *sql.Rows) (t time.Time, err error) {
	err = rows.Scan(millis{&t})
	return t, err
}

// millis stores a time as milliseconds, and the zero time as NULL.
type millis struct{ *time.Time }

func at(t time.Time) millis { return millis{&t} }

func (m millis) Value() (driver.Value, error) {
	if m.IsZero() {
		return nil, nil
	}
	return m.UnixMilli(), nil
}

func (m millis) Scan(src any) error {
	if n, ok := src.(int64); ok {
		*m.Time = time.UnixMilli(n).UTC()
	}
	return nil
}

// optional stores a zero value as NULL.
type optional[T int64 | string] struct{ value *T }

func orNull[T int64 | string](value *T) optional[T] { return optional[T]{value} }

func (o optional[T]) Value() (driver.Value, error) {
	var zero T
	if *o.value == zero {
		return nil, nil
	}
	return *o.value, nil
}

func (o optional[T]) Scan(src any) error {
	var n sql.Null[T]
	err := n.Scan(src)
	*o.value = n.V
	return err
}

// conditions builds a WHERE clause. Values only ever travel as parameters.
type conditions struct {
	terms []string
	args  []any
}

// add adds an SQL condition, in which each ? stands for the next of values.
func (c *conditions) add(term string, values ...any) {
	for _, value := range values {
		term = strings.Replace(term, "?", c.parameter(value), 1)
	}
	c.terms = append(c.terms, term)
}

// parameter adds a value, and returns its placeholder.
func (c *conditions) parameter(value any) string {
	c.args = append(c.args, value)
	return "$" + strconv.Itoa(len(c.args))
}

// equal adds "column = value", unless the value is empty.
func (c *conditions) equal(column, value string) {
	if value != "" {
		c.add(column+" = ?", value)
	}
}

// where returns the clause.
func (c *conditions) where() string {
	return " WHERE " + strings.Join(append(c.terms, "TRUE"), " AND ")
}

// page returns the clause, the order and the limit.
func (c *conditions) page(order string, limit int) string {
	return c.where() + " ORDER BY " + order + " LIMIT " + c.parameter(limit)
}
