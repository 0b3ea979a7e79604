package store

import (
	"encoding/json"
	"errors"
	"reflect"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/receipts"
)

// Step applies a fact to a letter, and stores all that follows from it. Nothing else changes a letter's state.
func (tx *Tx) Step(l *Letter, f lifecycle.Fact) error {
	if err := tx.need(Outbox(l.System)); err != nil {
		return err
	}
	streaks, err := tx.streaksOf(l.System)
	if err != nil {
		return err
	}
	var notBefore time.Time
	if l.DeliverOn != "" {
		notBefore, _ = l.DeliverOn.Time() // it was checked at intake
	}
	result, err := lifecycle.Next(l.Letter, f, lifecycle.Situation{
		Now: tx.Now, NotBefore: notBefore.UTC(), HandedIn: l.Created, Started: tx.store.opened, CallersUUID: l.CallersUUID, Streaks: streaks.now})
	if err != nil {
		return err
	}
	streaks.now = result.Streaks
	if result.SystemFault != nil {
		streaks.fault = result.SystemFault
	}
	if !reflect.DeepEqual(l.Letter, result.Letter) {
		err = tx.saveState(l, result.Letter)
	}
	if err == nil && result.Words != nil {
		err = tx.saveErrorMessage(l, *result.Words)
	}
	return errors.Join(err, tx.tell(l, result.Events))
}

// Takes reports whether a letter's state allows a request, such as a retry. It changes nothing.
func (l *Letter) Takes(f lifecycle.Fact) bool {
	_, err := lifecycle.Next(l.Letter, f, lifecycle.Situation{Now: time.Now(), HandedIn: l.Created, CallersUUID: l.CallersUUID})
	return err == nil
}

func (tx *Tx) saveState(l *Letter, next lifecycle.Letter) error {
	if err := tx.saveFollowUp(l, next.FollowUp); err != nil {
		return err
	}
	before, paper := l.stateCells(), l.Paper
	err := tx.adopt(l, next)
	if err == nil && (paper.Status != "" || l.Paper.Status != "") {
		err = tx.savePaper(l, paper)
	}
	if err != nil {
		return err
	}
	now := l.stateCells()
	return tx.update("letters", l.Seq, changedCells(before[:], now[:])...)
}

// stateCells returns the cells that hold a letter's state, but for its state on paper. An array needs no allocation.
func (l *Letter) stateCells() [13]cell {
	return [...]cell{text("status", l.Status), text("error_code", l.ErrorCode), moment("updated_at", l.Updated), moment("due_at", l.Due),
		number("transmission", l.Transmission()).orNull(), number("bulk_limit", l.BulkLimit), number("failures", l.Failures),
		moment("check_at", l.CheckAt), moment("queued_at", l.QueuedAt), moment("waiting_since", l.WaitingSince),
		boolean("overdue", l.Overdue), boolean("wakeable", l.Wakeable), text("history", l.history)}
}

// adopt gives a letter its next state, counts it, and wakes the workers that it has work for.
func (tx *Tx) adopt(l *Letter, next lifecycle.Letter) error {
	l.Letter, l.Updated = next, tx.Now
	delete(tx.preloaded, l.ID)
	tx.recount(l, l.countKey())
	if !l.Due.IsZero() {
		tx.topics[Queue(l.System, l.Urgent)] = true
	}
	if !l.CheckAt.IsZero() {
		tx.topics[EventLog(l.System)] = true
	}
	history, err := json.Marshal(l.History)
	l.history = string(history)
	return err
}

func (tx *Tx) tell(l *Letter, events []lifecycle.Event) (err error) {
	for _, e := range events {
		err = errors.Join(err, tx.AddEvent(Event{Type: e.Type, System: l.System, Client: l.Client, Letter: l.Seq, Detail: Detail{
			MessageID: l.ID, Reference: l.Reference, Status: string(e.Status), ErrorCode: e.Code, TransmissionID: e.TransmissionID,
			Traceparent: e.Traceparent, Note: e.Note, NextAttempt: e.NextAttempt, JudgedAt: e.JudgedAt, OutcomeAt: e.OutcomeAt, Repeat: e.Repeat, Waited: e.Waited}}))
	}
	return err
}

// saveErrorMessage stores Digital Post's explanation of why it refused a letter.
func (tx *Tx) saveErrorMessage(l *Letter, message receipts.Text) error {
	k, err := tx.presentKey()
	if err != nil {
		return err
	}
	return tx.update("letters", l.Seq, blob("error_message", k.seal([]byte(message), placeOf("letters.error_message", l.ID, ""))))
}

// StepBatch applies a fact to a batch, and stores the batch with its event. Nothing else changes a batch's state.
func (tx *Tx) StepBatch(b *Batch, f lifecycle.BatchFact) error { return tx.StepBatchBy(b, f, Person{}) }

// StepBatchBy is [Tx.StepBatch] for a person's request. Its event names her.
func (tx *Tx) StepBatchBy(b *Batch, f lifecycle.BatchFact, by Person) error {
	if err := tx.need(Outbox(b.System)); err != nil {
		return err
	}
	next, e, err := lifecycle.NextBatch(b.Batch, f, tx.Now)
	if err != nil || reflect.DeepEqual(b.Batch, next) {
		return err
	}
	b.Batch, b.Updated, tx.topics[Batches] = next, tx.Now, true
	err = tx.exec(`UPDATE batches SET row_count = $2, hold = $3, status = $4, note = $5,
		updated_at = $6, done_row = $7, due_at = $8, approval = $9 WHERE seq = $1`,
		b.Seq, b.Rows, b.Hold, string(b.Status), b.Note, at(b.Updated), b.DoneRow, at(b.Due), b.Approval)
	if err != nil || e.Type == "" {
		return err
	}
	return tx.AddEvent(Event{Type: e.Type, System: b.System, Client: b.Client, Batch: b.Seq,
		Detail: Detail{BatchID: b.ID, Reference: b.Reference, Status: string(b.Status), Note: e.Note, User: by.User, UserName: by.Name}})
}

// CountUnfinished tells a batch how many of its letters have no final status, so that it can finish.
func (tx *Tx) CountUnfinished(b *Batch) error {
	n, err := one(tx.Reader, scalar[int], `SELECT COALESCE(SUM(n), 0) FROM tallies WHERE batch = $1 AND status IN ('queued', 'sent')`, b.Seq)
	if err != nil {
		return err
	}
	return tx.StepBatch(b, lifecycle.LettersCounted{Unfinished: n})
}

func (l *ReceivedLetter) stateCells() []cell {
	return []cell{text("status", l.Status), text("error_code", l.ErrorCode), boolean("conflict", l.Conflict), moment("updated_at", l.Updated),
		moment("due_at", l.Due), text("endpoint", l.Endpoint), boolean("redirected", l.Redirected), boolean("accepted", l.Accepted),
		number("attempts", l.Attempts), moment("first_attempt", l.FirstAttempt), moment("last_attempt", l.LastAttempt), boolean("dismissed", l.Dismissed)}
}

// StepReceived applies a fact to a received letter, and stores all that follows from it. Nothing else changes its state.
func (tx *Tx) StepReceived(letter *ReceivedLetter, f lifecycle.ReceivedFact) error {
	if letter.arrivedIn != tx {
		if err := tx.need(Inbox); err != nil {
			return err
		}
	}
	before, stored := letter.Received, letter.stateCells()
	result, err := lifecycle.NextReceived(before, f, tx.Now)
	if err != nil {
		return err
	}
	if result.Received != before {
		letter.Received, letter.Updated, tx.topics[InboxQueue(result.Endpoint)] = result.Received, tx.Now, true
		err = tx.update("posts", letter.Seq, changedCells(stored, letter.stateCells())...)
	}
	if result.ReceiptReady && letter.arrivedIn != tx {
		err = errors.Join(err, tx.releaseReceipts(letter))
	}
	if result.Succeeded {
		err = errors.Join(err, tx.exec(`INSERT INTO endpoints (name, succeeded_at) VALUES ($1, $2)
			ON CONFLICT (name) DO UPDATE SET succeeded_at = excluded.succeeded_at`, before.Endpoint, at(tx.Now)))
	}
	if e := result.Event; e.Type != "" {
		err = errors.Join(err, tx.AddInboxEvent(letter, e.Type, Detail{ErrorCode: e.Code, Note: e.Note, NextAttempt: e.NextAttempt}))
	}
	return err
}
