package sandbox_test

import (
	"crypto/tls"
	"io"
	"log"
	"net/http"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/memnet"
)

const (
	hour = time.Hour
	day  = 24 * hour
	// noAnswer makes a recipient hang until the caller gives up.
	noAnswer = 0
)

// recipient is a system's callback listener, which pins the sandbox's certificate.
type recipient struct {
	began time.Time

	mu     sync.Mutex
	status int
	calls  []callback
}

type callback struct {
	after               time.Duration
	target, contentType string
	body                []byte
}

// withRecipient runs a test on a controlled clock, with the first system called back at a recipient.
func withRecipient(t *testing.T, options sandbox.Options, test func(*testing.T, *client, *recipient)) {
	synctest.Test(t, func(t *testing.T) {
		var network memnet.Network
		options.Listen, options.Dial = network.Listen, network.DialContext
		c := start(t, options)
		c.transport.DialContext = network.DialContext

		credentials := c.box.Credentials(systemName)
		web, err := tls.LoadX509KeyPair(credentials.WebCertFile, credentials.WebKeyFile)
		check(t, err)
		pin, err := tls.LoadX509KeyPair(credentials.CallerCertFile, credentials.CallerKeyFile)
		check(t, err)
		listener, err := network.Listen("tcp", "127.0.0.1:8443")
		check(t, err)
		r := &recipient{began: time.Now(), status: 200}
		server := &http.Server{ErrorLog: log.New(io.Discard, "", 0), Handler: http.HandlerFunc(func(w http.ResponseWriter, call *http.Request) {
			equal(t, "the caller is the pinned one", call.TLS.PeerCertificates[0].Equal(pin.Leaf), true)
			r.serve(w, call)
		})}
		go server.Serve(tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{web}, ClientAuth: tls.RequireAnyClientCert}))
		defer server.Close()
		c.control(204, "PUT", "/systems/"+systemName+"/callback", `{"base": "https://127.0.0.1:8443/dp"}`)
		test(t, c, r)
	})
}

func receiving(protocol string) sandbox.Options {
	system := sandbox.DefaultSystem()
	system.Receive = protocol
	return sandbox.Options{Systems: []sandbox.System{system, {Name: "jobcenter", CVR: "87654321"}}}
}

func (r *recipient) serve(w http.ResponseWriter, call *http.Request) {
	body, _ := io.ReadAll(call.Body)
	r.mu.Lock()
	r.calls = append(r.calls, callback{time.Since(r.began), call.URL.RequestURI(), call.Header.Get("Content-Type"), body})
	status := r.status
	r.mu.Unlock()
	if status == noAnswer {
		<-call.Context().Done()
		return
	}
	w.WriteHeader(status)
}

func (r *recipient) answerWith(status int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.status = status
}

// after lets time pass, and returns every call so far.
func (r *recipient) after(d time.Duration) []callback {
	time.Sleep(d)
	synctest.Wait()
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.calls)
}

func expectTimes(t *testing.T, calls []callback, want ...time.Duration) {
	t.Helper()
	var got []time.Duration
	for _, call := range calls {
		got = append(got, call.after)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("got calls after %v, want %v", got, want)
	}
}

func (c *client) giveReceipt(status int, id, body string) {
	c.t.Helper()
	c.expect(status, c.request("POST", "/memos/"+id+"/receipt", "application/json", []byte(body)))
}

func (c *client) expectListed(query string, want ...string) {
	c.t.Helper()
	if got := decode[struct{ Content []string }](c.t, c.call(200, "GET", "/memos/"+query)).Content; !slices.Equal(got, want) {
		c.t.Fatalf("got the list %q, want %q", got, want)
	}
}

func (c *client) delivery(id string) sandbox.Delivery {
	c.t.Helper()
	return decode[sandbox.Delivery](c.t, c.control(200, "GET", "/deliveries/"+id, ""))
}
