package inbox

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/spool"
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
	router router
	doubt  doubter
}

// doubter is asked before bytes are stored that are unreadable, or have a known messageUUID. An error keeps them out.
type doubter func(sha256 []byte) error

// Receive stores a pushed letter, and queues its business receipt. MemoID is Digital Post's id for the
// letter; a push may lack one.
func (in *Inbox) Receive(ctx context.Context, system, memoID string, body io.Reader) error {
	return in.receive(ctx, system, memoID, body, func([]byte) error { return nil })
}

func (in *Inbox) receive(ctx context.Context, system, memoID string, body io.Reader, doubt doubter) error {
	xml, hash := in.Spool.New(), sha256.New()
	defer xml.Close()
	// Read one byte past the limit, so that a letter that is too large is found unreadable. It gets a
	// negative receipt, so Digital Post keeps it.
	if _, err := io.Copy(io.MultiWriter(xml, hash), io.LimitReader(body, memo.MaxReadSize+1)); err != nil {
		return err
	}
	release, err := in.Budget.Work(ctx, budget.Letter(xml.Size()))
	if err != nil {
		return err
	}
	defer release()
	report, err := memo.Validator{SchemaOnly: true}.Validate(xml.Reader())
	if err != nil {
		return err
	}
	a := &arrival{ReceivedLetter: store.ReceivedLetter{System: system, Readable: report.Message != nil},
		ReceivedSummary: store.ReceivedSummary{Message: report.Message, Findings: report.Findings, SHA256: hash.Sum(nil)}, memoID: memoID, doubt: doubt}
	if a.Readable {
		if a.Files, err = listFiles(xml.Reader()); err != nil {
			return err
		}
		a.Findings = append(a.Findings, routing.Addressed(in.Config, system, &a.Message.Header)...)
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

	if a.router, err = in.router(ctx); err != nil {
		return err
	}
	if err := in.keep(ctx, a, xml); err != nil {
		return err
	}
	in.Log.Debug("received", "system", system, "id", a.ID, "status", a.Status, "bytes", xml.Size())
	return nil
}

// largeLetter is the size from which it pays to look for a duplicate before a body is stored.
const largeLetter = 256 << 10

// keep stores a letter that has been read, or notes that it has come again.
func (in *Inbox) keep(ctx context.Context, a *arrival, xml *spool.Buffer) (err error) {
	var first *store.ReceivedLetter
	if xml.Size() >= largeLetter {
		first, _, err = a.earlier(in.Store.Read(ctx))
	}
	var upload *store.Upload
	if err == nil && first == nil {
		upload, err = in.Store.Upload(ctx, xml.Reader())
	}
	if err != nil {
		return err
	} else if upload != nil {
		defer in.Store.Discard(ctx, upload)
	}
	read := a.ReceivedLetter
	add := func(tx *store.Tx) error {
		a.ReceivedLetter = read
		return in.add(tx, a, upload)
	}
	if a.Readable && a.UUID != "" {
		return in.Store.WriteIn(ctx, store.Intake, add)
	}
	return in.Store.Write(ctx, add)
}

// earlier returns the stored letter that this one is a duplicate of, if any, and all stored letters
// with the same UUID. It fails if the letter is in doubt.
func (a *arrival) earlier(r store.Reader) (first *store.ReceivedLetter, sameUUID []*store.ReceivedLetter, err error) {
	// The system may have been renamed since the letter began to arrive, and its earlier copy with it.
	system, err := r.PresentName(store.Name{Kind: store.SystemName, Text: a.System})
	if err != nil {
		return nil, nil, err
	}
	if a.UUID != "" {
		sameUUID, err = r.ReceivedWithUUID(a.UUID)
	} else if first, err = r.ReceivedWithoutUUID(system, a.SHA256); errors.Is(err, store.ErrNotFound) {
		first, err = nil, nil
	}
	if err == nil && (!a.Readable || first != nil || len(sameUUID) > 0) {
		err = a.doubt(a.SHA256)
	}
	for _, p := range sameUUID {
		if same, err := r.ReceivedHasSHA256(p, a.SHA256); err != nil {
			return nil, nil, err
		} else if same && (p.System == system || p.System == a.System) {
			first = p
		}
	}
	return first, sameUUID, err
}

func (in *Inbox) add(tx *store.Tx, a *arrival, upload *store.Upload) error {
	first, sameUUID, err := a.earlier(tx.Reader)
	if err == nil && len(sameUUID) > 0 {
		err = tx.NeedWholeStore() // it may get a new id, and then no index keeps a second copy out
	}
	switch {
	case err != nil:
		return err
	case first != nil:
		a.ReceivedLetter = *first
		err = tx.StepReceived(&a.ReceivedLetter, lifecycle.CameAgain{})
	case upload == nil:
		return errors.New("the letter that this one repeats was removed meanwhile")
	default:
		err = in.addNew(tx, a, upload, sameUUID)
	}
	if err != nil || a.memoID == "" {
		return err
	}
	return a.oweReceipt(tx)
}

// oweReceipt queues the letter's receipt. A torn copy of a letter that is stored whole earns that letter's receipt.
func (a *arrival) oweReceipt(tx *store.Tx) error {
	if !a.Readable {
		if whole, err := tx.ReadableUnder(a.System, a.memoID); err == nil {
			return tx.OweReceipt(whole, a.memoID)
		} else if !errors.Is(err, store.ErrNotFound) {
			return err
		}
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
		if err := a.router.place(tx.Reader, letter, &a.Message.Header); err != nil {
			return err
		}
	}
	if err := tx.AddReceived(letter, a.ReceivedSummary, upload); err != nil {
		return err
	}
	if err := flagConflicts(tx, letter, a.SHA256, sameUUID); err != nil {
		return err
	}
	switch {
	case !letter.Readable:
		return tx.StepReceived(letter, lifecycle.Unsafe{Code: a.Findings.Errors()[0].Code, Why: note.Unreadable.With()})
	case in.Scanner == nil:
		return a.router.release(tx, letter)
	}
	return nil
}

func flagConflicts(tx *store.Tx, letter *store.ReceivedLetter, sha256 []byte, sameUUID []*store.ReceivedLetter) error {
	for _, other := range sameUUID {
		if same, err := tx.ReceivedHasSHA256(other, sha256); err != nil {
			return err
		} else if same {
			continue
		}
		for _, pair := range [][2]*store.ReceivedLetter{{letter, other}, {other, letter}} {
			if err := tx.StepReceived(pair[0], lifecycle.SameUUID{OtherID: pair[1].ID}); err != nil {
				return err
			}
		}
	}
	return nil
}
