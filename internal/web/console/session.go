package console

import (
	"cmp"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"mime"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/formdata"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
)

const cookieName = "postbud"

// secrets seals tokens into cookies, and signs forms.
type secrets struct{ salt func() string }

func (s secrets) aead() cipher.AEAD {
	block, _ := aes.NewCipher(s.sign("key")) // it has 32 bytes
	aead, _ := cipher.NewGCMWithRandomNonce(block)
	return aead
}

func (s secrets) sign(parts ...string) []byte {
	mac := hmac.New(sha256.New, []byte(s.salt()))
	fmt.Fprintf(mac, "console %q", parts)
	return mac.Sum(nil)
}

func (s secrets) seal(purpose, token string, life time.Duration) string {
	plain := binary.BigEndian.AppendUint64(nil, uint64(time.Now().Add(life).Unix()))
	return base64.RawURLEncoding.EncodeToString(s.aead().Seal(nil, nil, append(plain, token...), []byte(purpose)))
}

// open returns the token, or "" if the text is forged, too old or for another purpose.
func (s secrets) open(purpose, text string) string {
	sealed, _ := base64.RawURLEncoding.DecodeString(text)
	plain, err := s.aead().Open(nil, nil, sealed, []byte(purpose))
	if err != nil || time.Now().Unix() >= int64(binary.BigEndian.Uint64(plain)) {
		return ""
	}
	return string(plain[8:])
}

// sealedCookie returns what a cookie holds, sealed with its name as the purpose, or "".
func (v *pageRequest) sealedCookie(name string) string {
	cookie, err := v.Cookie(name)
	if err != nil {
		return ""
	}
	return v.secrets.open(name, cookie.Value)
}

func (v *pageRequest) setCookie(name, path, value string, maxAge int) {
	// Behind a proxy that terminates TLS, only the Origin header or the configuration shows that the browser uses HTTPS.
	origin := cmp.Or(v.Header.Get("Origin"), v.gate.PublicURL())
	secure := v.TLS != nil || strings.HasPrefix(origin, "https:")
	http.SetCookie(v.w, &http.Cookie{Name: name, Value: value, Path: path, MaxAge: maxAge, HttpOnly: true, Secure: secure, SameSite: http.SameSiteLaxMode})
}

// enterSession gives the browser a new session in place of any that it had, and sends it on to a page.
func (v *pageRequest) enterSession(session, next string) error {
	if err := v.endSession(); err != nil {
		return err
	}
	v.setCookie(cookieName, root, v.secrets.seal(cookieName, session, access.SessionLength), 0)
	return v.redirect(destination(next))
}

// endSession voids the session in the browser's cookie, if there is one.
func (v *pageRequest) endSession() error {
	session := v.sealedCookie(cookieName)
	if session == "" {
		return nil
	}
	return v.gate.EndSession(context.WithoutCancel(v.Context()), session) // she may close the browser at once
}

func (v *pageRequest) signOut() error {
	if err := v.endSession(); err != nil {
		return err
	}
	v.setCookie(cookieName, root, "", -1)
	return v.redirect(signInPath + "?signed-out")
}

// askedFor returns the page to come back to after signing in. For a form, that is the page that it was on.
func (v *pageRequest) askedFor() string {
	if v.Method == http.MethodGet {
		return destination(v.URL.RequestURI())
	}
	from, err := url.Parse(v.Referer())
	if err != nil {
		return root
	}
	return destination(from.RequestURI())
}

// signedIn lets only a known client reach a page, and only with a form that we gave it.
func signedIn(page func(*pageRequest) error) func(*pageRequest) error {
	return func(v *pageRequest) error {
		v.token, v.byProxy = strings.CutPrefix(v.Header.Get("Authorization"), "Bearer ")
		if !v.byProxy {
			v.token = v.sealedCookie(cookieName)
		}
		me, err := get[api.Identity](v, "/v1/me")
		if p, ok := errors.AsType[*client.Problem](err); ok && p.Status == http.StatusUnauthorized {
			return v.redirect(leadingTo(signInPath, v.askedFor()))
		} else if err != nil {
			return err
		}
		v.me, v.csrf = &me, base64.RawURLEncoding.EncodeToString(v.secrets.sign("form", me.Client, me.User))
		if v.Method == http.MethodPost {
			if err := v.readForm(); err != nil {
				return err
			}
		}
		return page(v)
	}
}

// readForm reads a form's fields and checks its CSRF token. Of a multipart form it reads only the first part,
// which is that token, so that a forged upload is refused before its files are read.
func (v *pageRequest) readForm() (err error) {
	if media, parameters, _ := mime.ParseMediaType(v.Header.Get("Content-Type")); media == "multipart/form-data" {
		v.parts = formdata.NewReader(http.MaxBytesReader(v.w, v.Body, maxUpload), parameters["boundary"])
		var first *multipart.Part
		if first, err = v.parts.NextPart(); err == nil {
			var value string
			value, err = fieldValue(first)
			v.PostForm = url.Values{first.FormName(): {value}}
		}
	} else {
		v.Body = http.MaxBytesReader(v.w, v.Body, maxForm)
		err = v.ParseForm()
	}
	if err != nil || !hmac.Equal([]byte(v.PostForm.Get("csrf")), []byte(v.csrf)) {
		return refusal(http.StatusForbidden, "The form is too large, or is not one of this console's. Load the page again.")
	}
	return nil
}
