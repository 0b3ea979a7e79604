package store

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// slowPreparer takes a second for each statement.
type slowPreparer struct {
	*sql.DB
	made atomic.Int32
}

func (p *slowPreparer) PrepareContext(ctx context.Context, query string) (*sql.Stmt, error) {
	select {
	case <-time.After(time.Second):
		p.made.Add(1)
		return p.DB.PrepareContext(ctx, query)
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func TestReadersThatMeetShareOneStatementThoughTheFirstGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		on := &slowPreparer{DB: openAt(t, Source{Dir: t.TempDir()}).db}
		shared := newStatements(on)
		var readers sync.WaitGroup
		for _, patience := range []time.Duration{time.Second / 2, time.Second / 4, time.Hour, time.Hour, time.Hour} {
			readers.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), patience)
				defer cancel()
				began := time.Now()
				statement, err := shared.prepare(ctx, `SELECT 1`)
				if patience == time.Hour && err == nil {
					err = statement.QueryRow().Scan(new(int))
				} else if errors.Is(err, context.DeadlineExceeded) && time.Since(began) == patience {
					err = nil
				}
				if err != nil {
					t.Errorf("a reader with %v to wait, after %v: %v", patience, time.Since(began), err)
				}
			})
			synctest.Wait()
		}
		readers.Wait()
		if n := on.made.Load(); n != 1 {
			t.Errorf("the query was prepared %d times", n)
		}
	})
}
