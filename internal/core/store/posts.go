package store

import (
	"database/sql"
	"encoding/json"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// PostStatus is how far a received letter has come.
type PostStatus string

// The statuses of received letters.
const (
	Scanning    PostStatus = "scanning"
	Delivering  PostStatus = "delivering"
	Mailbox     PostStatus = "mailbox" // it waits for a back office to fetch it
	Taken       PostStatus = "taken"
	Quarantined PostStatus = "quarantined"
)

// PostStatuses lists them all.
var PostStatuses = []PostStatus{Scanning, Delivering, Mailbox, Taken, Quarantined}

// Post is a received letter. All but its Handover is fixed when it arrives.
type Post struct {
	Seq int64
	// ID is UUID, unless the letter is unreadable or another has that id.
	ID, UUID string
	System   string
	SHA256   []byte
	Body     Body
	Received time.Time
	Readable bool
	// Answers is the letter of ours that it answers, and Client sent that.
	Answers, Client string
	Routing         Routing
	Handover
}

// Routing is where a received letter belongs, and why.
type Routing struct {
	Endpoint string `json:"endpoint,omitempty"`
	Unit     *Unit  `json:"unit,omitempty"`
	Reason   string `json:"reason"`
}

// Unit is a unit of the municipality.
type Unit struct {
	UUID string `json:"uuid"`
	Name string `json:"name"`
}

// Handover is the part of a received letter that changes.
type Handover struct {
	Status    PostStatus
	ErrorCode string
	// Conflict is set when other bytes have come under the same UUID.
	Conflict bool
	// Dismissed is set when an operator has dealt with a letter in quarantine.
	Dismissed bool
	Updated   time.Time
	Due       time.Time
	// Endpoint is where it goes now. It is empty while it is scanned.
	Endpoint   string
	Redirected bool
	// Accepted is set when the last attempt got a 2xx.
	Accepted bool
	// Attempts only grows, so it also tells a worker whether its claim still stands.
	Attempts int
	// FirstAttempt is when the flow at this endpoint began. LastAttempt is when the
	// last finished attempt did; zero means that one is owed now.
	FirstAttempt, LastAttempt time.Time
}

// Dispatch starts the flow at an endpoint or, with none, puts the letter in the mailbox.
func (h *Handover) Dispatch(endpoint string, now time.Time) {
	*h = Handover{Status: Delivering, Conflict: h.Conflict, Attempts: h.Attempts + 1, Endpoint: endpoint, Due: now}
	if endpoint == "" {
		h.Status, h.Due = Mailbox, time.Time{}
	}
}

// PostSummary is the personal data kept beside a received letter's body.
type PostSummary struct {
	// Message has no file content. It is nil if the letter is unreadable.
	Message  *memo.Message `json:"message,omitempty"`
	Findings memo.Findings `json:"findings,omitempty"`
	// Files are in the order of the XML.
	Files []PostFile `json:"files,omitempty"`
}

func (s PostSummary) sender() memo.ID {
	if s.Message == nil {
		return ""
	}
	return memo.ID(strings.TrimSpace(string(s.Message.Header.Sender.ID)))
}

// PostFile is a file in a received letter.
type PostFile struct {
	Filename  string `json:"filename"`
	MediaType string `json:"mediaType"`
	Size      int64  `json:"size"`
	// Damaged is set if its base64 breaks off, after Size bytes.
	Damaged bool `json:"damaged,omitempty"`
}

const postColumns = `id, uuid, system, sha256, body, size, received_at, readable, answers, client, routing,
	status, error_code, conflict, updated_at, due_at, endpoint, redirected, accepted, attempts, first_attempt, last_attempt`

const selectPosts = `SELECT seq, ` + postColumns + `, dismissed FROM posts`

func scanPost(rows *sql.Rows) (*Post, error) {
	p, routing := new(Post), []byte(nil)
	if err := rows.Scan(&p.Seq, &p.ID, &p.UUID, &p.System, &p.SHA256, orNull(&p.Body.ID), &p.Body.Size, millis{&p.Received},
		&p.Readable, orNull(&p.Answers), &p.Client, &routing, (*string)(&p.Status), &p.ErrorCode, &p.Conflict, millis{&p.Updated},
		millis{&p.Due}, &p.Endpoint, &p.Redirected, &p.Accepted, &p.Attempts, millis{&p.FirstAttempt}, millis{&p.LastAttempt}, &p.Dismissed); err != nil {
		return nil, err
	}
	return p, json.Unmarshal(routing, &p.Routing)
}

// Posts is raised when post may have become due at an endpoint, or with "" for the scanner.
func Posts(endpoint string) Topic { return Topic{"posts", endpoint} }

// AddPost stores a received letter with its body, and sets its Seq. The caller then saves its Handover.
func (tx *Tx) AddPost(p *Post, summary PostSummary, body *Upload) error {
	if err := tx.keep(body); err != nil {
		return err
	}
	private, k, err := sealJSON(tx, summary, placeOf("posts.summary", p.ID, ""))
	if err != nil {
		return err
	}
	routing, err := json.Marshal(p.Routing)
	if err != nil {
		return err
	}
	p.Body, p.Received = body.Body, tx.Now
	p.Seq, err = one(tx.Reader, scalar[int64], `INSERT INTO posts (`+postColumns+`, routed_to, sender, summary)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, '', FALSE, $7, NULL, '', FALSE, FALSE, 0, NULL, NULL, $13, $14, $15) RETURNING seq`,
		p.ID, p.UUID, p.System, p.SHA256, p.Body.ID, p.Body.Size, at(tx.Now), p.Readable, orNull(&p.Answers), p.Client,
		string(routing), string(p.Status), p.Routing.Endpoint, k.blind(summary.sender()), private)
	return err
}

// SaveHandover stores a received letter's Handover.
func (tx *Tx) SaveHandover(p *Post) error {
	tx.topics[Posts(p.Endpoint)] = true
	p.Updated, p.Dismissed = tx.Now, p.Dismissed && p.Status == Quarantined
	return tx.exec(`UPDATE posts SET status = $2, error_code = $3, conflict = $4, updated_at = $5, due_at = $6, endpoint = $7,
		redirected = $8, accepted = $9, attempts = $10, first_attempt = $11, last_attempt = $12, dismissed = $13 WHERE seq = $1`,
		p.Seq, string(p.Status), p.ErrorCode, p.Conflict, at(p.Updated), at(p.Due), p.Endpoint,
		p.Redirected, p.Accepted, p.Attempts, at(p.FirstAttempt), at(p.LastAttempt), p.Dismissed)
}

// ChangePost stores a received letter's Handover with the event that tells of it.
func (tx *Tx) ChangePost(p *Post, t EventType, d Detail) error {
	if err := tx.SaveHandover(p); err != nil {
		return err
	}
	return tx.AddPostEvent(p, t, d)
}

// PostAt reads a received letter by its Seq.
func (r Reader) PostAt(seq int64) (*Post, error) {
	return one(r, scanPost, selectPosts+` WHERE seq = $1`, seq)
}

// PostsUnder returns all that has come under a messageUUID, oldest first.
func (r Reader) PostsUnder(uuid string) ([]*Post, error) {
	return all(r, scanPost, selectPosts+` WHERE uuid = $1 ORDER BY seq`, uuid)
}

// UnnamedPost finds a system's letter that has no messageUUID, by its hash.
func (r Reader) UnnamedPost(system string, sha256 []byte) (*Post, error) {
	return one(r, scanPost, selectPosts+` WHERE uuid = '' AND system = $1 AND sha256 = $2`, system, sha256)
}

// Post finds a received letter that the view may see, by its id or else its messageUUID.
func (r Reader) Post(v View, id string) (*Post, error) {
	if !memo.IsUUID(id) {
		return nil, ErrNotFound
	}
	var c conditions
	wanted := c.parameter(strings.ToLower(id))
	c.add("(id = " + wanted + " OR uuid = " + wanted + ")")
	c.add(c.received(v))
	query := selectPosts + c.page("id = "+wanted+" DESC, seq", 1)
	return one(r, scanPost, query, c.args...)
}

// PostSummary reads a received letter's personal data.
func (r Reader) PostSummary(p *Post) (s PostSummary, err error) {
	private, err := one(r, scalar[[]byte], `SELECT summary FROM posts WHERE seq = $1`, p.Seq)
	if err != nil {
		return s, err
	}
	return unsealJSON[PostSummary](r, private, placeOf("posts.summary", p.ID, ""))
}

// PostFilter selects received letters. An empty field selects all, except that
// those which are scanning or quarantined come only when Status asks for them.
type PostFilter struct {
	View                      View
	System, Endpoint, Answers string
	Status                    PostStatus
	Sender                    memo.ID
	// Before is the Seq at which the last page ended.
	Before int64
	Limit  int
}

// Posts returns the received letters that fit the filter, newest first.
func (r Reader) Posts(f PostFilter) ([]*Post, error) {
	var c conditions
	c.add(c.received(f.View))
	c.equal("system", f.System)
	if f.Sender != "" {
		c.add(r.matches(&c, "sender", f.Sender))
	}
	c.equal("endpoint", f.Endpoint)
	c.equal("answers", strings.ToLower(f.Answers))
	if c.equal("status", string(f.Status)); f.Status == "" {
		c.add("status NOT IN (?, ?)", string(Scanning), string(Quarantined))
	}
	if f.Before > 0 {
		c.add("seq < ?", f.Before)
	}
	query := selectPosts + c.page("seq DESC", f.Limit)
	return all(r, scanPost, query, c.args...)
}

// nextPost returns the letter that is due first at an endpoint, or with "" at the scanner.
func (r Reader) nextPost(endpoint string) (*Post, error) {
	return one(r, scanPost, selectPosts+` WHERE endpoint = $1 AND due_at IS NOT NULL ORDER BY due_at, seq LIMIT 1`, endpoint)
}

// EndpointsWithQueue returns the endpoints that have post under way.
func (r Reader) EndpointsWithQueue() ([]string, error) {
	return all(r, scalar[string], `SELECT DISTINCT endpoint FROM posts WHERE due_at IS NOT NULL AND endpoint <> ''`)
}

// UntakenPosts returns an endpoint's letters that are under way or in the mailbox, from after a Seq.
func (r Reader) UntakenPosts(endpoint string, after int64, limit int) ([]*Post, error) {
	return all(r, scanPost, selectPosts+` WHERE seq > $2 AND (status = $4 AND endpoint = $1 OR status = $5 AND routed_to = $1) ORDER BY seq LIMIT $3`,
		endpoint, after, limit, string(Delivering), string(Mailbox))
}
