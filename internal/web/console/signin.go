package console

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
)

const (
	signInPath = root + "sign-in"
	// signInTime is how long a person may take at the identity provider.
	signInTime = 15 * time.Minute
	// maxSignInForm has room for a JWT with a thousand groups.
	maxSignInForm = 64 << 10
	// maxDestination keeps the page that she asked for small enough for a cookie.
	maxDestination = 1000
)

// signInPage is the data of the page "sign-in".
type signInPage struct {
	// ProviderLink begins a sign-in with a work account. It is empty if there is no identity provider.
	ProviderLink string
	Next         string
	Problem      string
	SignedOut    bool
	// TriedToken is set if Problem is about a token.
	TriedToken bool
}

// destination returns next if it is a page of the console, and else the console's first page.
func destination(next string) string {
	u, err := url.Parse(next)
	if err != nil || !strings.HasPrefix(next, root) || !strings.HasPrefix(path.Clean(u.Path), root) || strings.Contains(u.Path, `\`) || len(next) > maxDestination {
		return root
	}
	return u.RequestURI()
}

// leadingTo returns the address of a step of signing in, which ends on the page next.
func leadingTo(step, next string) string {
	if next == root {
		return step
	}
	return step + "?next=" + url.QueryEscape(next)
}

func (v *pageRequest) showSignIn(page signInPage) error {
	page.Next = destination(page.Next)
	if v.gate.HasSignIn() {
		// The provider sends her back to the public address, so the sign-in must leave its cookie there.
		page.ProviderLink = leadingTo(v.gate.PublicURL()+signInPath+"/provider", page.Next)
	}
	return v.render("sign-in", "Sign in", page)
}

func (v *pageRequest) signInForm() error {
	query := v.URL.Query()
	failure := signInFailures[query.Get("failed")]
	v.status = cmp.Or(failure.status, http.StatusOK)
	return v.showSignIn(signInPage{Next: query.Get("next"), Problem: failure.words, SignedOut: query.Has("signed-out")})
}

// Link returns a path that signs in with a token, and works as long as a session. No HTTP route creates such a link.
func (c *Console) Link(token string) string {
	return root + "enter?ticket=" + c.secrets.seal("link", token, access.SessionLength)
}

func (v *pageRequest) signInByLink() error {
	return v.signInWith(v.secrets.open("link", v.URL.Query().Get("ticket")), root)
}

func (v *pageRequest) signInByToken() error {
	v.Body = http.MaxBytesReader(v.w, v.Body, maxSignInForm)
	return v.signInWith(strings.TrimSpace(v.PostFormValue("token")), v.PostFormValue("next"))
}

func (v *pageRequest) signInWith(token, next string) error {
	v.token = token
	_, err := get[api.Identity](v, "/v1/me") // so that the client's rate limit applies
	if p, ok := errors.AsType[*client.Problem](err); ok {
		v.status = p.Status
		return v.showSignIn(signInPage{Next: next, Problem: problemSentence(p), TriedToken: true})
	} else if err != nil {
		return err
	}
	session, err := v.gate.StartSession(v.Context(), token)
	if err != nil {
		return err
	}
	return v.enterSession(session, next)
}

// pendingSignIn is what a browser keeps, sealed, while it is at the identity provider.
type pendingSignIn struct {
	access.Challenge
	Next string
}

// pendingCookie returns the name of the cookie with a pendingSignIn. Each has its own, so that two tabs can sign in at once.
func pendingCookie(state string) string { return cookieName + "-" + state }

func (v *pageRequest) goToProvider() error {
	next := destination(v.URL.Query().Get("next"))
	address, challenge, err := v.gate.BeginSignIn(v.Context())
	if err != nil {
		return v.explainSignIn(err, next)
	}
	pending, err := json.Marshal(pendingSignIn{challenge, next})
	if err != nil {
		return err
	}
	name := pendingCookie(challenge.State)
	v.setCookie(name, access.RedirectPath, v.secrets.seal(name, string(pending), signInTime), int(signInTime.Seconds()))
	return v.redirect(address)
}

var errNotBegunHere = errors.New("this browser has no such sign-in under way")

func (v *pageRequest) returnFromProvider() error {
	answer := v.URL.Query()
	name := pendingCookie(answer.Get("state"))
	var pending pendingSignIn
	if json.Unmarshal([]byte(v.sealedCookie(name)), &pending) != nil {
		return v.explainSignIn(errNotBegunHere, root)
	}
	v.setCookie(name, access.RedirectPath, "", -1)
	if answer.Get("code") == "" {
		v.log.Warn("a sign-in failed", "error", fmt.Sprintf("the provider answered %.40q", answer.Get("error")))
		return v.explainSignIn(access.ErrNotConfirmed, pending.Next)
	}
	session, err := v.gate.FinishSignIn(v.Context(), pending.Challenge, answer.Get("code"))
	if err != nil {
		return v.explainSignIn(err, pending.Next)
	}
	return v.enterSession(session, pending.Next)
}

// signInFailure is a way in which a sign-in with a work account fails.
type signInFailure struct {
	cause  error
	status int
	words  string
}

// signInFailures has each by its name in the sign-in page's address.
var signInFailures = map[string]signInFailure{
	"late":      {errNotBegunHere, http.StatusBadRequest, "The sign-in took too long, or was begun in another browser. Try again."},
	"no-access": {access.ErrNoClient, http.StatusForbidden, "Your work account has no access to Postbud. Ask your IT department for access, and then sign in again."},
	"refused":   {access.ErrNotConfirmed, http.StatusUnauthorized, "The sign-in was not completed. Try again, and tell your IT department if it keeps happening."},
	"down":      {access.ErrProviderDown, http.StatusServiceUnavailable, "Your workplace's sign-in service does not answer. Try again in a few minutes."},
}

// explainSignIn leads back to the sign-in page, which says what failed, also when it is loaded again in another language.
func (v *pageRequest) explainSignIn(err error, next string) error {
	for name, failure := range signInFailures {
		if errors.Is(err, failure.cause) {
			return v.redirect(signInPath + "?" + url.Values{"failed": {name}, "next": {next}}.Encode())
		}
	}
	return err
}
