package store

import (
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"testing"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

// Runs of rows get the same values, with gaps, repeats and odd ones among them, as the letters of bulks do.
func TestRowsThatShareStatementsEndAsIfWrittenOneByOne(t *testing.T) {
	type row struct {
		a int64
		b string
	}
	s, random, want := open(t), rand.New(rand.NewPCG(1, 2)), map[int64]row{}
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.exec(`CREATE TABLE trial (seq INTEGER PRIMARY KEY, a INTEGER, b TEXT)`)
	}))
	for round := range 30 {
		ok(t, s.Write(t.Context(), func(tx *Tx) (err error) {
			for range 1 + random.IntN(150) {
				seq := int64(len(want) + 1)
				want[seq] = row{seq, "new"}
				err = errors.Join(err, tx.insert("trial", number("a", seq), text("b", "new"), number("seq", seq)))
			}
			for range 10 {
				seq, value := 1+random.Int64N(int64(len(want))), random.Int64N(3)
				for end := min(seq+40, int64(len(want))); seq <= end; seq += []int64{0, 1, 1, 1, 1, 1, 1, 2}[random.IntN(8)] {
					next := row{value, want[seq].b}
					cells := []cell{number("a", value).orNull()}
					switch random.IntN(12) {
					case 0:
						next.a++
						cells[0] = number("a", next.a)
					case 1:
						next.b = fmt.Sprint(round)
						cells = append(cells, text("b", next.b))
					}
					want[seq], err = next, errors.Join(err, tx.update("trial", seq, cells...))
				}
			}
			return err
		}))
		got := map[int64]row{}
		_, err := all(s.Read(t.Context()), func(rows *sql.Rows) (seq int64, err error) {
			var r row
			err = rows.Scan(&seq, orNull(&r.a), &r.b)
			got[seq] = r
			return seq, err
		}, `SELECT seq, a, b FROM trial`)
		if err != nil || !maps.Equal(got, want) {
			t.Fatalf("round %d: the %d rows differ from the %d written: %v", round, len(got), len(want), err)
		}
	}
}

// After some errors SQLite has ended the transaction, and would commit each later statement by itself.
func TestAStatementThatFailsFailsItsChangeThoughTheErrorIsPassedOver(t *testing.T) {
	s := open(t)
	const wrong = `INSERT INTO settings (name) VALUES ('no value')`
	for name, fail := range map[string]func(*Tx){
		"a change": func(tx *Tx) { _, _ = tx.execChanged(wrong) },
		"a query":  func(tx *Tx) { _, _ = one(tx.Reader, scalar[string], wrong+` RETURNING name`) },
	} {
		for _, area := range []Area{wholeStore, Intake, Inbox} {
			err := s.WriteIn(t.Context(), area, func(tx *Tx) error {
				fail(tx)
				_ = tx.AddEvent(Event{Type: "test"})
				return nil
			})
			if n := count(t, s, "events WHERE type = 'test'"); err == nil || n > 0 {
				t.Fatalf("after %s in %v, %d events were stored: %v", name, area, n, err)
			}
		}
	}
}

func TestANewLetterSeesWhatAnotherAreaChangedEarlierInItsCommit(t *testing.T) {
	s, err := Open(t.Context(), Source{Dir: t.TempDir()}) // only SQLite lets them share one
	ok(t, err)
	defer s.Close()
	l, w := addLetter(t, s, []byte("x")), writer{store: s}
	defer w.disconnect()
	ok(t, w.commitInAreas([]*change{
		{area: Outbox(l.System), apply: func(tx *Tx) error { return tx.Step(l, lifecycle.Cancel{}) }},
		{area: Intake, apply: func(tx *Tx) (err error) {
			l, err = tx.Letter(l.ID)
			return err
		}},
	}))
	if l.Status != lifecycle.Cancelled {
		t.Errorf("it saw the letter as %s", l.Status)
	}
}
