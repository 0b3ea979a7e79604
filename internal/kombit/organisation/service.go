package organisation

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/sts"
)

const (
	entityID = "http://stoettesystemerne.dk/service/organisation/3"
	// callLimit is longer than the 120 seconds after which the service itself gives up with a 408.
	callLimit = 150 * time.Second
	maxAnswer = 16 << 20
	// maxValues bounds an answer's commas, braces and brackets. Each can take hundreds of bytes once it is decoded.
	maxValues = 200_000
)

var errAnswerTooLarge = fmt.Errorf("its answer is over %d MiB or %d values", maxAnswer>>20, maxValues)

// service calls OrganisationHent, KOMBIT's GraphQL service. One goroutine uses it at a time.
type service struct {
	*config.Organisation
	web     *http.Transport
	calls   *system.Calls
	token   config.Secret
	expires time.Time
	// hurry, if set, is the time limit of a call in place of callLimit.
	hurry time.Duration
}

func newService(o *config.Organisation, dial system.Dialer) (*service, error) {
	web, _, err := sts.NewTransport(o.KeyPair, o.CAFile, dial)
	return &service{Organisation: o, web: web}, err
}

// statusError is an answer other than 200.
type statusError int

func (s statusError) Error() string {
	text := fmt.Sprint("it answered ", int(s))
	if s == http.StatusBadRequest || s == http.StatusUnauthorized || s == http.StatusForbidden {
		text += "; check that the certificate's system has a service agreement on Organisation for this CVR number"
	}
	return text
}

// post makes one call, and follows no redirect.
func post[T any](ctx context.Context, s *service, address string, header http.Header, body io.Reader) (answer T, err error) {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(s.hurry, callLimit))
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, address, body)
	if err != nil {
		return answer, err
	}
	req.Header = header
	req.Header.Set("Accept", "application/json")
	resp, err := s.web.RoundTrip(req)
	if err != nil {
		return answer, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return answer, statusError(resp.StatusCode)
	}
	return decodeAnswer[T](resp.Body)
}

func decodeAnswer[T any](body io.Reader) (answer T, err error) {
	text, err := io.ReadAll(io.LimitReader(body, maxAnswer+1))
	if len(text) > maxAnswer || countBytes(text, ",{[") > maxValues {
		return answer, errAnswerTooLarge
	}
	if err == nil {
		err = json.NewDecoder(bytes.NewReader(text)).Decode(&answer)
	}
	if err != nil {
		return answer, fmt.Errorf("its answer cannot be read: %w", err)
	}
	return answer, nil
}

// countBytes returns how many bytes of text are among those in set.
func countBytes(text []byte, set string) (n int) {
	for _, b := range []byte(set) {
		n += bytes.Count(text, []byte{b})
	}
	return n
}

func (s *service) signIn(ctx context.Context) error {
	if time.Now().Before(s.expires) {
		return nil
	}
	form := url.Values{"grant_type": {"client_credentials"}, "client_id": {entityID}, "scope": {"entityid:" + entityID + ",anvenderkontekst:" + s.CVR}}
	call, end := s.calls.Begin(ctx, system.KombitToken, "", "")
	issued, err := post[struct {
		Token   string      `json:"access_token"`
		Seconds json.Number `json:"expires_in"`
	}](call, s, s.TokenURL, http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}, strings.NewReader(form.Encode()))
	if err == nil && issued.Token == "" {
		err = errors.New("its answer has no access_token")
	}
	end(err)
	if err != nil {
		return fmt.Errorf("the token service: %v", err) // not %w: callers must not take its status for OrganisationHent's
	}
	seconds, _ := issued.Seconds.Float64()
	s.token, s.expires = config.Secret(issued.Token), time.Now().Add(time.Duration(min(seconds, 86400)*.9*float64(time.Second)))
	return nil
}

// request is a GraphQL request.
type request struct {
	Query     string    `json:"query"`
	Variables variables `json:"variables"`
}

type variables struct {
	CVR   string   `json:"cvr,omitempty"`
	First int      `json:"first,omitempty"`
	After string   `json:"after,omitempty"`
	UUID  []string `json:"uuid,omitempty"`
}

// query returns a query's one root field. With a [queryError], it returns what data came too.
func query[T any](ctx context.Context, s *service, r request) (T, error) {
	var field said[T]
	err := s.ask(ctx, r, func(answer response) (err error) {
		field, err = root[T](answer)
		return err
	})
	return field.value, err
}

// ask sends a query, with a token that it gets when needed. If read rejects the answer, the call has failed.
func (s *service) ask(ctx context.Context, r request, read func(response) error) (failure error) {
	body, err := json.Marshal(r)
	if err != nil {
		return err
	}
	if err := s.signIn(ctx); err != nil {
		return err
	}
	ctx, end := s.calls.Begin(ctx, system.KombitQuery, "", strings.Join(r.Variables.UUID, " "))
	defer func() { end(failure) }()
	var answer response
	// A token may be withdrawn before it expires, so after a 401 get a new one and try once more.
	for try := 0; try == 0 || try == 1 && err == statusError(http.StatusUnauthorized); try++ {
		if err := s.signIn(ctx); err != nil {
			return err
		}
		answer, err = post[response](ctx, s, s.GraphQLURL, http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + string(s.token)},
			"x-TransaktionsId": {uuid.NewString()}, "x-TransaktionsTid": {time.Now().UTC().Format(time.RFC3339)}}, bytes.NewReader(body))
		if err == statusError(http.StatusUnauthorized) {
			s.expires = time.Time{}
		}
	}
	if err == nil {
		err = read(answer)
	}
	if err != nil {
		return fmt.Errorf("OrganisationHent: %w", err)
	}
	return nil
}

// RecordCalls has the calls to KOMBIT recorded. It is called before any is made.
func (o *Organisation) RecordCalls(calls *system.Calls) {
	if o.service != nil {
		o.service.calls = calls
	}
}
