package sf1601

import (
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/sandbox"
)

func TestALetterIsTakenAsItWasGiven(t *testing.T) {
	onBench(t, "citizen", func(b bench) {
		b.ok(b.Send(b.Context(), letter))
		got := b.box.PaperLetters()[0]
		if got.ID != letter.ID || got.Title != letter.Title || got.LetterType != "265" || got.Prints != 1 || !bytes.Equal(got.PDF, letter.PDF) ||
			!slices.Equal(got.Address, []string{"Mads Skjern", "Algade", "12B", "2", "tv", "4220", "DK"}) {
			b.Errorf("got %+v", got)
		}
	})
}

func TestEachFaultCostsOneRequestAndHasAnOutcomeThatTheLedgerBearsOut(t *testing.T) {
	for _, c := range []struct {
		fault  sandbox.FaultKind
		want   Outcome
		code   string
		prints int
	}{
		{sandbox.SlowAnswer, taken, "", 1},
		{sandbox.Unauthorized, NotTaken, "http.401", 0},
		{sandbox.Forbidden, NotTaken, "http.403", 0},
		{sandbox.TooManyRequests, NotTaken, "http.429", 0},
		{sandbox.ExpireTokens, NotTaken, "UnauthorizedException", 0},
		{sandbox.RefusePaper, Refused, sandbox.UnlistedCode, 0},
		{sandbox.BadRequest, Refused, sandbox.UnlistedCode, 0},
		{sandbox.BadRequestNoCode, Refused, "http.400", 0},
		{sandbox.ServerError, Unknown, "http.500", 0},
		{sandbox.Unavailable, Unknown, "http.503", 0},
		{sandbox.UnavailableAfterWork, Unknown, "http.503", 1},
		{sandbox.ProxyPage, Unknown, "http.200", 0},
		{sandbox.HalfBody, Unknown, "http.200", 1},
		{sandbox.StallBody, Unknown, "http.200", 1},
		{sandbox.Cut, Unknown, "", 0},
		{sandbox.Stall, Unknown, "", 0},
		{sandbox.LoseAnswer, Unknown, "", 1},
	} {
		onBench(t, string(c.fault), func(b bench) {
			first := letter
			first.ID = "first" // net/http repeats requests only on a connection that has been used
			b.ok(b.Send(b.Context(), first))
			b.box.Inject(sandbox.Fault{Kind: c.fault, On: sandbox.OpSendPaper, Times: 1})
			err := b.Send(b.Context(), letter)
			if got, code := outcomeOf(b.T, err); got != c.want || code != c.code || b.box.Prints(letter.ID) != c.prints {
				b.Errorf("got the outcome %d, the code %q and %d prints, from %v", got, code, b.box.Prints(letter.ID), err)
			}
			b.made(sandbox.OpSendPaper, 2)
			if err != nil && (strings.Contains(err.Error(), "Skjern") || !strings.HasPrefix(string(note.Of(err)[0].Code), "print_service.")) {
				b.Errorf("the error %q has the name, or is not worded as a note", err)
			}
		})
	}
}

func TestOnlyASuccessWithAWholeTrueResultIsTaken(t *testing.T) {
	response := func(inner string) string { return "<kombi_response>" + inner + "</kombi_response>" }
	yes, no := response("<Result>true</Result>"), response("<Result>false</Result>")
	for name, c := range map[string]struct {
		status int
		body   string
		want   Outcome
		code   string
	}{
		"plain":                   {200, yes, taken, ""},
		"created, with a BOM":     {201, "\ufeff<?xml version='1.0' encoding='utf-16'?>\n" + yes + "\n", taken, ""},
		"namespace and a digit":   {200, `<a:kombi_response xmlns:a="urn:a"><a:Result> 1 </a:Result></a:kombi_response>`, taken, ""},
		"Latin-1":                 {200, response("<Result>true</Result><AdvisTekst>p\xe5 vej</AdvisTekst>"), taken, ""},
		"false":                   {200, no, Refused, "refused"},
		"a code":                  {200, response("<Result>0</Result><a><FejlKode>E-12</FejlKode></a>"), Refused, "E-12"},
		"a CPR number for a code": {400, response("<FejlId>310290-1234</FejlId>"), Refused, "http.400"},
		"a street for a code":     {400, response("<FejlId>Algade 12</FejlId>"), Refused, "http.400"},
		"too large":               {413, "", Refused, "http.413"},
		"wrong path":              {404, "<html>", NotTaken, "http.404"},
		"false from a limiter":    {429, no, NotTaken, "http.429"},
		"no body":                 {204, "", Unknown, "http.204"},
		"no Result":               {200, response(""), Unknown, "http.200"},
		"another root":            {200, "<html><Result>true</Result></html>", Unknown, "http.200"},
		"a deeper Result":         {200, response("<a><Result>true</Result></a>"), Unknown, "http.200"},
		"both Results":            {200, response("<Result>true</Result><Result>false</Result>"), Unknown, "http.200"},
		"cut":                     {200, yes[:len(yes)-3], Unknown, "http.200"},
		"too long":                {200, yes + strings.Repeat(" ", maxAnswer), Unknown, "http.200"},
		"true with a refusal":     {400, yes, Unknown, "http.400"},
		"false with a 500":        {500, no, Unknown, "http.500"},
		"see other":               {303, "", Unknown, "http.303"},
		"conflict":                {409, no, Unknown, "http.409"},
	} {
		if got, code := outcomeOf(t, judge(c.status, readAnswer(strings.NewReader(c.body)))); got != c.want || code != c.code {
			t.Errorf("%s: got the outcome %d and the code %q", name, got, code)
		}
	}
	if a := readAnswer(io.MultiReader(strings.NewReader(yes), iotest.ErrReader(io.ErrUnexpectedEOF))); a.yes {
		t.Error("an answer that broke off was believed")
	}
}

// replacePlatform points the client at a server of the test's own.
func (b bench) replacePlatform(handle http.HandlerFunc) {
	c := b.box.Credentials(sandbox.DefaultSystem().Name)
	web, err := tls.LoadX509KeyPair(c.WebCertFile, c.WebKeyFile)
	b.ok(err)
	l, err := b.network.Listen("tcp", "127.0.0.1:0")
	b.ok(err)
	server := &http.Server{Handler: handle}
	go server.Serve(tls.NewListener(l, &tls.Config{Certificates: []tls.Certificate{web}}))
	b.Cleanup(func() { server.Close() })
	b.settings.URL = "https://" + l.Addr().String()
}

func (b bench) fails(l Letter, want Outcome) error {
	b.Helper()
	err := b.Send(b.Context(), l)
	if got, _ := outcomeOf(b.T, err); got != want {
		b.Errorf("got the outcome %d from %v, want %d", got, err, want)
	}
	return err
}

func TestALetterThatDidNotLeaveWholeIsNotTaken(t *testing.T) {
	onBench(t, "no connection", func(b bench) {
		b.ok(b.SignIn(b.Context()))
		b.ok(b.box.Close())
		b.fails(letter, NotTaken)
	})
	onBench(t, "cut in the upload", func(b bench) {
		b.ok(b.SignIn(b.Context()))
		b.web.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
			conn, err := b.network.DialContext(ctx, network, address)
			return &shortLine{conn, 100 << 10}, err
		}
		large := letter
		large.PDF = append([]byte("%PDF-"), make([]byte, 1<<20)...)
		b.fails(large, NotTaken)
		if len(b.box.PaperLetters()) > 0 {
			b.Error("it was printed")
		}
	})
	for _, op := range []sandbox.Operation{sandbox.OpAssertion, sandbox.OpPaperToken} {
		for _, kind := range []sandbox.FaultKind{sandbox.Forbidden, sandbox.ProxyPage, sandbox.Stall} {
			onBench(t, fmt.Sprint(op, " ", kind), func(b bench) {
				b.box.Inject(sandbox.Fault{Kind: kind, On: op, Times: 1})
				b.fails(letter, NotTaken)
				b.made(sandbox.OpSendPaper, 0)
				b.ok(b.Send(b.Context(), letter))
			})
		}
	}
}

// shortLine is a connection that breaks when it has written so many bytes.
type shortLine struct {
	net.Conn
	left int
}

func (l *shortLine) Write(p []byte) (int, error) {
	l.left -= len(p)
	if l.left < 0 {
		l.Close()
	}
	return l.Conn.Write(p)
}

func TestARedirectIsNotFollowed(t *testing.T) {
	onBench(t, "307", func(b bench) {
		b.ok(b.SignIn(b.Context()))
		b.replacePlatform(func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, b.box.PlatformURL()+sendPath, http.StatusTemporaryRedirect)
		})
		b.fails(letter, NotTaken)
		b.made(sandbox.OpSendPaper, 0)
	})
}

func TestAnAnswerThatIsNotHTTPIsNotQuoted(t *testing.T) {
	onBench(t, "an echo", func(b bench) {
		b.ok(b.SignIn(b.Context()))
		b.replacePlatform(func(w http.ResponseWriter, r *http.Request) {
			io.Copy(io.Discard, r.Body)
			conn, _, _ := http.NewResponseController(w).Hijack()
			io.WriteString(conn, "Mads Skjern\r\n\r\n")
			conn.Close()
		})
		if err := b.fails(letter, Unknown); strings.Contains(err.Error(), "Skjern") {
			b.Errorf("got %v", err)
		}
	})
}

func TestTokensAreKeptAndRenewedBeforeTheyEnd(t *testing.T) {
	onBench(t, "a long day", func(b bench) {
		b.box.Inject(sandbox.Fault{Kind: sandbox.DropEvents})
		for range 30 { // 9 hours and a half
			b.ok(b.Send(b.Context(), letter))
			time.Sleep(19 * time.Minute)
		}
		b.made(sandbox.OpAssertion, 2)
		b.made(sandbox.OpPaperToken, 11) // one for three letters, and the ninth ends with its SAML token
	})
	onBench(t, "withdrawn", func(b bench) {
		b.box.Inject(sandbox.Fault{Kind: sandbox.ExpireTokens, Times: 1})
		b.fails(letter, NotTaken) // the access token is refused
		b.fails(letter, NotTaken) // and then the SAML token
		b.ok(b.Send(b.Context(), letter))
		b.made(sandbox.OpAssertion, 2)
	})
}

func TestAnOddAccessToken(t *testing.T) {
	for body, want := range map[string]struct {
		good  bool
		calls int32
	}{
		`{"access_token": "a", "expires_in": "3600"}`: {true, 1},
		`{"access_token": "a", "expires_in": 1e300}`:  {true, 1},
		`{"access_token": "a"}`:                       {true, 2},
		`{"access_token": "a\nb", "expires_in": 60}`:  {false, 2},
		`{"expires_in": 3600}`:                        {false, 2},
	} {
		onBench(t, body, func(b bench) {
			var calls atomic.Int32
			b.replacePlatform(func(w http.ResponseWriter, _ *http.Request) {
				calls.Add(1)
				io.WriteString(w, body)
			})
			_ = b.SignIn(b.Context())
			if err := b.SignIn(b.Context()); (err == nil) != want.good || calls.Load() != want.calls {
				b.Errorf("got %v after %d calls", err, calls.Load())
			}
		})
	}
}
