package store

import (
	"bytes"
	"database/sql"
	"encoding/json"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/memo"
)

// ReceivedLetter is a letter from Digital Post. Only [Tx.StepReceived] changes its state.
type ReceivedLetter struct {
	Seq int64
	// UUID is the messageUUID. ID is the same, unless the letter is unreadable or another letter has
	// that ID; then it is a new UUID.
	ID, UUID            string
	System              string
	Body                Body
	ReceivedAt, Updated time.Time
	Readable            bool
	// Answers is the id of the sent letter that this one replies to, if any, and Client is who sent
	// that letter.
	Answers, Client string
	Routing         Routing
	lifecycle.Received
	// arrivedIn is the change that stores the letter, until that has queued its receipt. No other can see the letter yet.
	arrivedIn *Tx
}

// Routing is where a received letter belongs, and why.
type Routing struct {
	Endpoint string    `json:"endpoint,omitempty"`
	Unit     *Unit     `json:"unit,omitempty"`
	Reason   note.Note `json:"reason"`
}

// stored returns the routing as JSON, with its reason as codes and values.
func (r Routing) stored() ([]byte, error) {
	return json.Marshal(struct {
		Routing
		Reason []note.Clause `json:"reason"`
	}{r, r.Reason})
}

// Unit is a unit of the municipality.
type Unit struct {
	UUID string `json:"uuid"`
	Name string `json:"name"`
}

// ReceivedSummary is the personal data kept beside a received letter's body.
type ReceivedSummary struct {
	// Message has no file content. It is nil if the letter is unreadable.
	Message  *memo.Message `json:"message,omitempty"`
	Findings memo.Findings `json:"findings,omitempty"`
	// Files are in the order of the XML.
	Files []ReceivedFile `json:"files,omitempty"`
	// SHA256 is the hash of the body, which confirms a guess at it.
	SHA256 []byte `json:"-"`
}

func (s ReceivedSummary) sender() memo.ID {
	if s.Message == nil {
		return ""
	}
	return memo.ID(strings.TrimSpace(string(s.Message.Header.Sender.ID)))
}

// ReceivedFile is a file in a received letter.
type ReceivedFile struct {
	Filename  string `json:"filename"`
	MediaType string `json:"mediaType"`
	Size      int64  `json:"size"`
	// Damaged is set if its base64 breaks off, after Size bytes.
	Damaged bool `json:"damaged,omitempty"`
}

const selectReceived = `SELECT seq, id, uuid, system, body, size, received_at, readable, answers, client, routing,
	status, error_code, conflict, updated_at, due_at, endpoint, redirected, accepted, attempts, first_attempt, last_attempt, dismissed FROM posts`

func scanReceived(rows *sql.Rows) (*ReceivedLetter, error) {
	letter, routing := new(ReceivedLetter), []byte(nil)
	if err := rows.Scan(&letter.Seq, &letter.ID, &letter.UUID, &letter.System, orNull(&letter.Body.ID), &letter.Body.Size, millis{&letter.ReceivedAt},
		&letter.Readable, orNull(&letter.Answers), &letter.Client, &routing, (*string)(&letter.Status), &letter.ErrorCode, &letter.Conflict, millis{&letter.Updated},
		millis{&letter.Due}, &letter.Endpoint, &letter.Redirected, &letter.Accepted, &letter.Attempts, millis{&letter.FirstAttempt}, millis{&letter.LastAttempt}, &letter.Dismissed); err != nil {
		return nil, err
	}
	return letter, json.Unmarshal(routing, &letter.Routing)
}

// InboxQueue is raised when a received letter may have become due at an endpoint or, if endpoint is
// "", for a virus scan or for routing.
func InboxQueue(endpoint string) Topic { return Topic{"posts", endpoint} }

// AddReceived stores a received letter with its body, and sets its Seq and its state.
func (tx *Tx) AddReceived(letter *ReceivedLetter, summary ReceivedSummary, body *Upload) error {
	if err := tx.keepUpload(body); err != nil {
		return err
	}
	private, k, err := sealJSON(tx, summary, placeOf("posts.summary", letter.ID, ""))
	if err != nil {
		return err
	}
	routing, err := letter.Routing.stored()
	if err != nil {
		return err
	}
	letter.Body, letter.ReceivedAt, letter.Updated, letter.arrivedIn = body.Body, tx.Now, tx.Now, tx
	state := (&ReceivedLetter{Updated: tx.Now, Received: lifecycle.Received{Status: lifecycle.Scanning}}).stateCells()
	letter.Seq, err = tx.insertNumbered("posts", append(state,
		text("id", letter.ID), text("uuid", letter.UUID), text("system", letter.System), text("body", letter.Body.ID), number("size", letter.Body.Size),
		moment("received_at", tx.Now), boolean("readable", letter.Readable), text("answers", letter.Answers).orNull(), text("client", letter.Client),
		text("routing", string(routing)), text("routed_to", letter.Routing.Endpoint), blob("sender", k.searchValue([]byte(summary.sender()))), blob("summary", private),
		blob("sha256", k.seal(summary.SHA256, placeOf("posts.sha256", letter.ID, ""))), blob("sha256_search", k.searchValue(summary.SHA256)))...)
	if err != nil {
		return err
	}
	return tx.StepReceived(letter, lifecycle.Stored{Routing: letter.Routing.Reason})
}

// SaveRouting stores a received letter's Routing, Answers and Client.
func (tx *Tx) SaveRouting(letter *ReceivedLetter) error {
	routing, err := letter.Routing.stored()
	if err != nil {
		return err
	}
	return tx.exec(`UPDATE posts SET routing = $2, routed_to = $3, answers = $4, client = $5 WHERE seq = $1`,
		letter.Seq, string(routing), letter.Routing.Endpoint, orNull(&letter.Answers), letter.Client)
}

// ReceivedAt reads a received letter by its Seq.
func (r Reader) ReceivedAt(seq int64) (*ReceivedLetter, error) {
	return one(r, scanReceived, selectReceived+` WHERE seq = $1`, seq)
}

// ReceivedWithUUID returns all that has come under a messageUUID, oldest first.
func (r Reader) ReceivedWithUUID(uuid string) ([]*ReceivedLetter, error) {
	return all(r, scanReceived, selectReceived+` WHERE uuid = $1 ORDER BY seq`, uuid)
}

// ReceivedWithoutUUID finds a system's letter that has no messageUUID, by its hash.
func (r Reader) ReceivedWithoutUUID(system string, sha256 []byte) (*ReceivedLetter, error) {
	var c conditions
	c.add("uuid = '' AND system = ?", system)
	c.add(r.matches(&c, "sha256_search", sha256))
	return one(r, scanReceived, selectReceived+c.where(), c.args...)
}

// ReceivedHasSHA256 reports whether a received letter's body has the given hash.
func (r Reader) ReceivedHasSHA256(letter *ReceivedLetter, sha256 []byte) (bool, error) {
	stored, err := r.readSealed("posts", "sha256", letter.ID)
	return bytes.Equal(stored, sha256), err
}

// ReadableUnder finds a system's readable letter by Digital Post's id for it: its messageUUID, or the id of a receipt that is owed for it.
func (r Reader) ReadableUnder(system, memoID string) (*ReceivedLetter, error) {
	return one(r, scanReceived, selectReceived+` WHERE seq IN (SELECT seq FROM posts WHERE uuid = $3 AND system = $1
		UNION SELECT post FROM owed_receipts WHERE system = $1 AND memo_id = $2) AND readable ORDER BY seq LIMIT 1`, system, memoID, strings.ToLower(memoID))
}

// ReceivedLetter finds a received letter that the view may see, by its id or else its messageUUID.
func (r Reader) ReceivedLetter(v View, id string) (*ReceivedLetter, error) {
	if !memo.IsUUID(id) {
		return nil, ErrNotFound
	}
	var c conditions
	wanted := c.parameter(strings.ToLower(id))
	c.add("(id = " + wanted + " OR uuid = " + wanted + ")")
	c.add(unindexed(c.visibleReceived(v)))
	query := selectReceived + c.page("id = "+wanted+" DESC, seq", 1)
	return one(r, scanReceived, query, c.args...)
}

// ReceivedSummary reads a received letter's personal data.
func (r Reader) ReceivedSummary(letter *ReceivedLetter) (ReceivedSummary, error) {
	return one(r, func(rows *sql.Rows) (s ReceivedSummary, err error) {
		var private, hash []byte
		if err := rows.Scan(&private, &hash); err != nil {
			return s, err
		}
		if s, err = unsealJSON[ReceivedSummary](r, private, placeOf("posts.summary", letter.ID, "")); err == nil {
			s.SHA256, err = r.unseal(hash, placeOf("posts.sha256", letter.ID, ""))
		}
		return s, err
	}, `SELECT summary, sha256 FROM posts WHERE seq = $1`, letter.Seq)
}

// nextReceived returns the letter that is due first at an endpoint or, if endpoint is "", for a virus
// scan.
func (r Reader) nextReceived(endpoint string) (*ReceivedLetter, error) {
	return one(r, scanReceived, selectReceived+` WHERE endpoint = $1 AND due_at IS NOT NULL ORDER BY due_at, seq LIMIT 1`, endpoint)
}

// UntakenLetters returns an endpoint's letters that are under way or in the mailbox, from after a Seq.
func (r Reader) UntakenLetters(endpoint string, after int64, limit int) ([]*ReceivedLetter, error) {
	l := newList(limit)
	l.oldestFirst = true
	l.between(after, 0)
	name := l.parameter(endpoint)
	l.ofRuns("(status = 'delivering' AND endpoint = " + name + " OR status = 'mailbox' AND routed_to = " + name + ")")
	return readPage(r, l, scanReceived, selectReceived, l.merged(r, listedReceived))
}
