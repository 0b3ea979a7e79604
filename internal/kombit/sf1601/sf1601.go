// Package sf1601 hands paper letters to KOMBIT's print service, KombiPostAfsend on Serviceplatformen.
//
// Nothing says that the service knows a repeat. So [Client.Send] makes one request, on a connection of its own,
// and follows no redirect. Its error says whether the letter may have been taken.
package sf1601

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/sts"
)

const (
	sendPath = "/service/KombiPostAfsend_1/kombi"
	// sendLimit is long, since a request that is broken off leaves its letter unknown.
	sendLimit = 3 * time.Minute
)

// Client calls the print service. It is safe for concurrent use.
type Client struct {
	settings *config.Paper
	calls    *system.Calls
	sts      *sts.Client
	web      *http.Transport

	// turn is held while token is used. It is a channel so that a caller can stop waiting.
	turn  chan struct{}
	token accessToken
}

// New loads the certificates. It makes no call. calls and dial may be nil.
func New(c *config.Paper, calls *system.Calls, dial system.Dialer) (*Client, error) {
	tokens, err := sts.New(sts.Settings{CVR: c.CVR, URL: c.TokenURL, CAFile: c.CAFile, KeyPair: c.KeyPair}, calls, dial)
	if err != nil {
		return nil, err
	}
	web, _, err := sts.NewTransport(c.KeyPair, c.CAFile, dial)
	if err != nil {
		return nil, err
	}
	// A server may close an idle connection just as a letter is written to it. net/http would then send
	// the letter again, or fail in a way that leaves it unknown.
	web.DisableKeepAlives = true
	return &Client{settings: c, calls: calls, sts: tokens, web: web, turn: make(chan struct{}, 1)}, nil
}

// Close ends the attempts to connect that cancelled calls have left behind.
func (c *Client) Close() { c.web.CloseIdleConnections() }

// Send hands in a letter, and signs in first if that is needed. It returns nil if the letter was taken, and else an [*Error].
func (c *Client) Send(ctx context.Context, l Letter) error {
	token, err := c.accessToken(ctx)
	if err != nil {
		return unreached(err)
	}
	call, end := c.calls.Begin(ctx, system.SendPaper, "", l.ID)
	status, err := c.post(call, token, l.request(c.settings.LetterType))
	end(err)
	if status == http.StatusUnauthorized || status == http.StatusForbidden {
		c.forget(token)
	}
	return err
}

// post makes the one request. The status is 0 if there was no answer.
func (c *Client) post(ctx context.Context, token config.Secret, request []byte) (status int, _ error) {
	ctx, cancel := context.WithTimeout(ctx, sendLimit)
	defer cancel()
	body := &upload{rest: bytes.NewReader(request)}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, c.settings.URL+sendPath, system.Watched(ctx, body))
	if err != nil {
		return 0, unreached(err)
	}
	req.ContentLength = int64(len(request))
	req.Header = http.Header{"Content-Type": {"application/xml"}, "Accept": {"application/xml"}, "Authorization": {"Holder-of-key " + string(token)},
		"x-TransaktionsId": {uuid.NewString()}, "x-TransaktionsTid": {time.Now().UTC().Format(time.RFC3339)}}
	resp, err := c.web.RoundTrip(req)
	if err == nil {
		defer resp.Body.Close()
		return resp.StatusCode, judge(resp.StatusCode, readAnswer(resp.Body))
	}
	unsent := body.stop()
	if _, network := errors.AsType[net.Error](err); !network && unsent < len(request) {
		err = errBrokenOff // net/http's own words may quote what the server wrote
	}
	if unsent > 0 {
		return 0, unreached(err)
	}
	return 0, &Error{Outcome: Unknown, why: note.PrintServiceSilent.With(err.Error())}
}

var errBrokenOff = errors.New("the call was broken off")

// upload is a request's body. Until its last byte has been read, the service cannot have the letter.
type upload struct {
	mu      sync.Mutex
	rest    *bytes.Reader
	stopped bool
}

func (u *upload) Read(p []byte) (int, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.stopped {
		return 0, io.ErrClosedPipe
	}
	return u.rest.Read(p)
}

// stop lets no more be read, since net/http may read on after it has failed. It returns how many bytes never left.
func (u *upload) stop() (unsent int) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.stopped = true
	return u.rest.Len()
}
