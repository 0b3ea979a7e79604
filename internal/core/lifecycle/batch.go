package lifecycle

import (
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/note"
)

// BatchStatus is how far a batch has come.
type BatchStatus string

// The statuses of batches. No client sees the first two, or their letters.
const (
	Uploading      BatchStatus = "uploading"
	Abandoned      BatchStatus = "abandoned" // its upload was refused or broke off
	Checking       BatchStatus = "checking"  // its recipients are being looked up
	Held           BatchStatus = "held"
	Sending        BatchStatus = "sending"
	Finished       BatchStatus = "finished"
	BatchCancelled BatchStatus = "cancelled"
)

// BatchStatuses lists those that a client can see.
var BatchStatuses = []BatchStatus{Checking, Held, Sending, Finished, BatchCancelled}

// Event returns the type of the event that gives a batch this status.
func (s BatchStatus) Event() EventType { return EventType("batch." + s) }

// batchMoves are all the changes of status that a batch may make.
var batchMoves = []Move[BatchStatus]{
	{"", Uploading, "upload begins"},
	{Uploading, Abandoned, "refused or broken off"},
	{Uploading, Checking, "whole, with lookup"},
	{Uploading, Held, "whole, with hold"},
	{Uploading, Sending, "whole"},
	{Checking, Held, "looked up, with hold"},
	{Checking, Sending, "looked up"},
	{Held, Sending, "released"},
	{Sending, Finished, "every letter is final"},
	{Finished, Sending, "a letter is resent"},
	{Checking, BatchCancelled, "cancel"},
	{Held, BatchCancelled, "cancel"},
	{Sending, BatchCancelled, "cancel"},
	{Finished, BatchCancelled, "cancel, while paper waits"},
}

// Batch is the state of a batch.
type Batch struct {
	Status BatchStatus
	// Hold stops it for approval, and Lookup has its recipients looked up first.
	Hold, Lookup bool
	// Approval is set if its release needs, or has had, someone other than its sender.
	Approval bool
	// Note says what keeps it waiting.
	Note note.Note
	// The work of a status goes through the rows in order: DoneRow is how far it has come, and Due is set
	// while there is more. While the batch is being uploaded, Due is when the upload counts as dead.
	DoneRow int64
	Due     time.Time
}

// AwaitsRelease reports whether the batch is held, or will be once its recipients are looked up.
func (b Batch) AwaitsRelease() bool { return b.Status == Held || b.Status == Checking && b.Hold }

// BatchFact is something that has happened to a batch.
type BatchFact interface{ batchFact() }

type aboutBatch struct{}

func (aboutBatch) batchFact() {}

// The facts.
type (
	// UploadAlive begins an upload, or shows that it goes on. It counts as dead after Lease.
	UploadAlive struct {
		aboutBatch
		Lease time.Duration
	}
	// UploadWhole ends an upload well, and UploadLost badly.
	UploadWhole struct{ aboutBatch }
	UploadLost  struct{ aboutBatch }
	// ReleaseBatch lets a held batch go. One that is being looked up goes when that is done,
	// unless the release is an Approval: the approver must first see the counts that the look-up gives.
	ReleaseBatch struct {
		aboutBatch
		By       string
		Approval bool
	}
	// HoldBatch ends a look-up in a hold, because the batch may not be sent as things are.
	HoldBatch struct {
		aboutBatch
		Why note.Note
	}
	// CancelBatch stops all its letters. With PaperWaits, some have yet to leave on paper.
	// With IfHeld, a batch that has been released is left alone.
	CancelBatch struct {
		aboutBatch
		Why                note.Note
		PaperWaits, IfHeld bool
	}
	// RowsDone means that the work of the status has come to a row, or with 0 to the end.
	RowsDone struct {
		aboutBatch
		Row int64
	}
	// WorkFailed puts that work off.
	WorkFailed struct {
		aboutBatch
		Why  note.Note
		Wait time.Duration
	}
	// LettersCounted says how many of its letters have no final status.
	LettersCounted struct {
		aboutBatch
		Unfinished int
	}
)

// NextBatch applies a fact to a batch. The event has no type if clients are not told of the change.
func NextBatch(b Batch, f BatchFact, now time.Time) (Batch, Event, error) {
	to, why := b.Status, note.Note(nil)
	approved := Sending
	if b.Hold {
		approved = Held
	}
	switch f := f.(type) {
	case UploadAlive:
		b.Due = now.Add(f.Lease)
		err := check(batchMoves, b.Status, Uploading)
		b.Status = Uploading
		return b, Event{}, err
	case UploadWhole:
		to = approved
		if b.Lookup {
			to = Checking
		}
	case UploadLost:
		to = Abandoned
	case ReleaseBatch:
		switch b.Status {
		case BatchCancelled:
			return b, Event{}, fault.New(fault.Conflict, "id", "has been cancelled, so it cannot be released")
		case Checking:
			if f.Approval || b.Approval {
				return b, Event{}, fault.New(fault.Conflict, "id", "is having its recipients looked up; approve it when it is held, and its counts are known")
			}
			b.Hold = false
		case Held:
			to, why, b.Approval = Sending, note.ReleasedBy.With(f.By), b.Approval || f.Approval
		}
	case HoldBatch:
		to, why, b.Hold = Held, f.Why, true
	case CancelBatch:
		if f.IfHeld && !b.AwaitsRelease() && b.Status != BatchCancelled {
			return b, Event{}, fault.New(fault.Conflict, "id", "is not held, so it is left alone")
		}
		if b.Status == Finished && !f.PaperWaits {
			return b, Event{}, fault.New(fault.Conflict, "id", "is finished, so there is nothing to cancel")
		}
		to, why = BatchCancelled, f.Why
	case RowsDone:
		switch {
		case f.Row > 0:
			b.DoneRow, b.Note, b.Due = f.Row, nil, now
		case b.Status == Checking:
			to = approved
		default:
			b.Due = time.Time{}
		}
	case WorkFailed:
		b.Note, b.Due = f.Why, now.Add(f.Wait)
	case LettersCounted:
		if b.Status == Sending && b.Due.IsZero() && f.Unfinished == 0 {
			to = Finished
		} else if b.Status == Finished && f.Unfinished > 0 {
			to = Sending
		}
	}
	if err := check(batchMoves, b.Status, to); err != nil || to == b.Status {
		return b, Event{}, err
	}
	b.Status, b.Note, b.DoneRow, b.Due = to, nil, 0, now
	if to == Held || to == Finished {
		b.Due = time.Time{}
	}
	if to == Held {
		b.Note = why
	}
	if to == Abandoned {
		return b, Event{}, nil
	}
	return b, Event{Type: to.Event(), Note: why}, nil
}
