package console

import (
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

	"github.com/postbud/postbud/internal/core/formdata"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
)

const (
	cookieName    = "postbud"
	sessionLength = 8 * time.Hour
	// maxToken is what fits in a cookie once it is sealed.
	maxToken = 2900
)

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

func (s secrets) seal(purpose, token string) string {
	plain := binary.BigEndian.AppendUint64(nil, uint64(time.Now().Add(sessionLength).Unix()))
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

// Link returns a path that signs in with a token, and works for sessionLength. No HTTP route creates such a link.
func (c *Console) Link(token string) string {
	return root + "enter?ticket=" + c.secrets.seal("link", token)
}

func (v *pageRequest) enter() error {
	return v.begin(v.secrets.open("link", v.URL.Query().Get("ticket")))
}

func (v *pageRequest) signIn() error {
	v.Body = http.MaxBytesReader(v.w, v.Body, maxForm)
	return v.begin(strings.TrimSpace(v.PostFormValue("token")))
}

// begin starts a session. The cookie holds the token, so the session ends when the token is revoked.
func (v *pageRequest) begin(token string) error {
	v.token = token
	_, err := get[api.Identity](v, "/v1/me")
	if p, ok := errors.AsType[*client.Problem](err); ok {
		v.status = p.Status
		return v.render("sign-in", "Sign in", problemSentence(p))
	} else if err != nil {
		return err
	} else if len(token) > maxToken {
		v.status = http.StatusBadRequest
		return v.render("sign-in", "Sign in", "The token is too long for a cookie. Have a proxy send it as a header.")
	}
	v.setCookie(v.secrets.seal("session", token), 0)
	return v.redirect(root)
}

func (v *pageRequest) signOut() error {
	v.setCookie("", -1)
	return v.redirect(root + "sign-in")
}

func (v *pageRequest) setCookie(value string, maxAge int) {
	// Behind a proxy that terminates TLS, only the Origin header shows that the browser uses HTTPS.
	secure := v.TLS != nil || strings.HasPrefix(v.Header.Get("Origin"), "https:")
	http.SetCookie(v.w, &http.Cookie{Name: cookieName, Value: value, Path: root, MaxAge: maxAge, HttpOnly: true, Secure: secure, SameSite: http.SameSiteLaxMode})
}

// signedIn lets only a known client reach a page, and only with a form that we gave it.
func signedIn(page func(*pageRequest) error) func(*pageRequest) error {
	return func(v *pageRequest) error {
		if token, byProxy := strings.CutPrefix(v.Header.Get("Authorization"), "Bearer "); byProxy {
			v.token = token
		} else if cookie, err := v.Cookie(cookieName); err == nil {
			v.token = v.secrets.open("session", cookie.Value)
		}
		me, err := get[api.Identity](v, "/v1/me")
		if p, ok := errors.AsType[*client.Problem](err); ok && p.Status == http.StatusUnauthorized {
			return v.redirect(root + "sign-in")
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
