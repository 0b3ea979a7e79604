package inbox

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/routing"
	"github.com/postbud/postbud/memo"
)

// arrival is a letter that has been read, and is about to be stored.
type arrival struct {
	store.ReceivedLetter
	store.ReceivedSummary
	// memoID is Digital Post's id for the letter, under which its receipt is sent.
	memoID string
	router routing.Router
}

// Receive stores a letter, and queues its business receipt. MemoID is Digital Post's id for the
// letter; a push may lack one.
func (in *Inbox) Receive(ctx context.Context, system, memoID string, body io.Reader) error {
	xml, hash := in.Spool.New(), sha256.New()
	defer xml.Close()
	// Read one byte past the limit, so that a letter that is too large is found unreadable. It gets a
	// negative receipt, so Digital Post keeps it.
	if _, err := io.Copy(io.MultiWriter(xml, hash), io.LimitReader(body, memo.MaxReadSize+1)); err != nil {
		return err
	}
	report, err := memo.Validator{SchemaOnly: true}.Validate(xml.Reader())
	if err != nil {
		return err
	}
	a := &arrival{ReceivedLetter: store.ReceivedLetter{System: system, SHA256: hash.Sum(nil), Readable: report.Message != nil},
		ReceivedSummary: store.ReceivedSummary{Message: report.Message, Findings: report.Findings}, memoID: memoID}
	if a.Readable {
		if a.Files, err = listFiles(xml.Reader()); err != nil {
			return err
		}
	}
	if a.Readable && memo.IsUUID(strings.TrimSpace(a.Message.Header.UUID)) {
		a.UUID = strings.TrimSpace(a.Message.Header.UUID)
	} else if memo.IsUUID(memoID) {
		a.UUID = memoID
	}
	a.memoID, a.UUID = cmp.Or(memoID, a.UUID), strings.ToLower(a.UUID)
	if xml.Size() == 0 && a.memoID == "" {
		return fault.New(fault.Malformed, "", "there is neither a body nor a memo-message-uuid")
	}

	a.router.Config = in.Config
	if in.Organisation != nil {
		if a.router.Chart, err = in.Organisation.Chart(in.Store.Read(ctx)); err != nil {
			return err
		}
	}
	// Look for a duplicate first, so that its body is not stored for nothing.
	var upload *store.Upload
	if first, _, err := a.earlier(in.Store.Read(ctx)); err != nil {
		return err
	} else if first == nil {
		if upload, err = in.Store.Upload(ctx, xml.Reader()); err != nil {
			return err
		}
		defer in.Store.Discard(ctx, upload)
	}
	if err := in.Store.Write(ctx, func(tx *store.Tx) error { return in.add(tx, a, upload) }); err != nil {
		return err
	}
	in.Log.Debug("received", "system", system, "id", a.ID, "status", a.Status, "bytes", xml.Size())
	return nil
}

// earlier returns the stored letter that this one is a duplicate of, if any, and all stored letters
// with the same UUID.
func (a *arrival) earlier(r store.Reader) (first *store.ReceivedLetter, sameUUID []*store.ReceivedLetter, err error) {
	// The system may have been renamed since the letter began to arrive, and its earlier copy with it.
	system, err := r.PresentName(store.Name{Kind: store.SystemName, Text: a.System})
	if err != nil {
		return nil, nil, err
	}
	if a.UUID == "" {
		if first, err = r.ReceivedWithoutUUID(system, a.SHA256); errors.Is(err, store.ErrNotFound) {
			return nil, nil, nil
		}
		return first, nil, err
	}
	sameUUID, err = r.ReceivedWithUUID(a.UUID)
	for _, p := range sameUUID {
		if (p.System == system || p.System == a.System) && bytes.Equal(p.SHA256, a.SHA256) {
			first = p
		}
	}
	return first, sameUUID, err
}

func (in *Inbox) add(tx *store.Tx, a *arrival, upload *store.Upload) error {
	first, sameUUID, err := a.earlier(tx.Reader)
	switch {
	case err != nil:
		return err
	case first != nil:
		a.ReceivedLetter = *first
		if a.Status == store.Quarantined && a.ErrorCode == scanLimitExceeded {
			a.Status, a.ErrorCode, a.Due = store.Scanning, "", tx.Now // scan again: clamd's limit may have been raised
		}
		err = tx.ChangeReceived(&a.ReceivedLetter, store.InboxDuplicate, store.Detail{})
	case upload == nil:
		return errors.New("the letter that this one repeats was removed meanwhile")
	default:
		err = in.addNew(tx, a, upload, sameUUID)
	}
	if err != nil || a.memoID == "" {
		return err
	}
	return tx.OweReceipt(&a.ReceivedLetter, a.memoID)
}

func (in *Inbox) addNew(tx *store.Tx, a *arrival, upload *store.Upload, sameUUID []*store.ReceivedLetter) error {
	letter := &a.ReceivedLetter
	// An unreadable letter gets a new id, so that a readable one that follows can have the UUID as its
	// id.
	letter.ID = letter.UUID
	if letter.UUID == "" || !letter.Readable || slices.ContainsFunc(sameUUID, func(n *store.ReceivedLetter) bool { return n.ID == letter.UUID }) {
		letter.ID = uuid.NewString()
	}
	letter.Routing.Reason = note.NotRouted.With()
	if letter.Readable {
		if l, err := Answered(tx.Reader, in.Config, letter.System, &a.Message.Header); err != nil {
			return err
		} else if l != nil {
			letter.Answers, letter.Client = l.ID, l.Client
		}
		letter.Routing = a.router.Route(letter.System, &a.Message.Header, letter.Client)
	}
	letter.Status, letter.Due = store.Scanning, tx.Now
	if err := tx.AddReceived(letter, a.ReceivedSummary, upload); err != nil {
		return err
	}
	if err := tx.ChangeReceived(letter, store.InboxReceived, store.Detail{Note: letter.Routing.Reason}); err != nil {
		return err
	}
	if err := flagConflicts(tx, letter, sameUUID); err != nil {
		return err
	}
	switch {
	case !letter.Readable:
		return quarantine(tx, letter, a.Findings.Errors()[0].Code, note.Unreadable.With())
	case in.Scanner == nil:
		return release(tx, letter)
	}
	return nil
}

// Answered returns the sent letter that a received letter replies to: the latest of ours in its
// thread. It returns nil if there is none.
func Answered(r store.Reader, c *config.Config, system string, h *memo.Header) (*store.Letter, error) {
	for _, entry := range slices.Backward(h.ReplyData[max(0, len(h.ReplyData)-20):]) {
		for _, id := range []string{entry.ReplyUUID, entry.MessageUUID} {
			l, err := r.Letter(strings.TrimSpace(id))
			if errors.Is(err, store.ErrNotFound) {
				continue
			} else if err != nil {
				return nil, err
			}
			// One gateway may serve several authorities, which may write to each other. So skip the
			// received letter itself, and letters that another authority sent.
			if from := c.System(l.System); !strings.EqualFold(l.ID, strings.TrimSpace(h.UUID)) && from != nil && from.CVR == c.System(system).CVR {
				return l, nil
			}
		}
	}
	return nil, nil
}

func flagConflicts(tx *store.Tx, letter *store.ReceivedLetter, sameUUID []*store.ReceivedLetter) error {
	for _, other := range sameUUID {
		if bytes.Equal(other.SHA256, letter.SHA256) {
			continue
		}
		letter.Conflict, other.Conflict = true, true
		for _, pair := range [][2]*store.ReceivedLetter{{letter, other}, {other, letter}} {
			if err := tx.ChangeReceived(pair[0], store.InboxConflict, store.Detail{Note: note.SameUUID.With(pair[1].ID)}); err != nil {
				return err
			}
		}
	}
	return nil
}

func quarantine(tx *store.Tx, letter *store.ReceivedLetter, code string, why note.Note) error {
	letter.InboxProgress = store.InboxProgress{Status: store.Quarantined, ErrorCode: code, Conflict: letter.Conflict, Attempts: letter.Attempts}
	return tx.ChangeReceived(letter, store.InboxQuarantined, store.Detail{ErrorCode: code, Note: why})
}

// release lets the back office have a letter.
func release(tx *store.Tx, letter *store.ReceivedLetter) error {
	letter.Dispatch(letter.Routing.Endpoint, tx.Now)
	if err := tx.ChangeReceived(letter, store.InboxAvailable, store.Detail{}); err != nil || letter.Answers == "" {
		return err
	}
	l, err := tx.Letter(letter.Answers)
	if errors.Is(err, store.ErrNotFound) {
		return nil // retention has removed the sent letter
	} else if err != nil {
		return err
	}
	return tx.AddLetterEvent(l, store.LetterAnswered, store.Detail{AnswerID: letter.ID})
}
