package world

import (
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"github.com/postbud/postbud/internal/gateway"
)

// Visitor is a browser that follows no redirect.
type Visitor struct {
	*World
	Cookie, CSRF string
}

// SignIn signs in to the console with a client's token.
func (w *World) SignIn(client string) *Visitor {
	w.Helper()
	v := &Visitor{World: w}
	return v.Enter(v.Submit("sign-in", "token", Token(client)))
}

// Enter takes on the session that an answer to a sign-in has started.
func (v *Visitor) Enter(signedIn Answer) *Visitor {
	v.Helper()
	cookies := signedIn.Is(303).Header.Values("Set-Cookie")
	v.Cookie, _, _ = strings.Cut(cookies[len(cookies)-1], ";")
	v.CSRF = string(regexp.MustCompile(`name="csrf" value="(.+?)"`).FindSubmatch(v.Open("no-such-page").Body)[1])
	return v
}

// Request asks for a page below /console/. Headers come in pairs.
func (v *Visitor) Request(method, page, body string, headers ...string) Answer {
	req := Must(http.NewRequest(method, v.Gateway.URL(gateway.API)+"/console/"+page, strings.NewReader(body)))
	req.Header.Set("Cookie", v.Cookie)
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	a := v.RoundTrip(&http.Transport{DialContext: v.Network.DialContext, DisableKeepAlives: true}, req)
	checkDanish(a)
	return a
}

// Open gets a page.
func (v *Visitor) Open(page string) Answer { return v.Request("GET", page, "") }

// Submit posts a form with one field and the session's CSRF token.
func (v *Visitor) Submit(page, name, value string) Answer {
	return v.Request("POST", page, url.Values{"csrf": {v.CSRF}, name: {value}}.Encode())
}

// Press presses the button of an action, such as "pause", on the thing with an id.
func (v *Visitor) Press(action, id string) Answer { return v.Submit("do/"+action+"/"+id, "", "") }

// Shows checks that the body holds each of the texts.
func (a Answer) Shows(words ...string) Answer {
	a.Helper()
	for _, w := range words {
		Contains(a.World, "the page", string(a.Body), w)
	}
	return a
}
