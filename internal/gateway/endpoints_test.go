package gateway

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/memo"
)

// The ports of the back office's servers.
const (
	esdhPort = 7001 + iota
	jobPort
	hookPort
)

// withEndpoints has the default endpoint esdh, and job, which gets the message code JOB.
// Each gets more keys. Nothing polls, so days pass quickly.
func withEndpoints(esdh, job string) setup {
	return setup{receive: "push", pushReceipts: true, config: fmt.Sprintf(`endpoints:
  - {name: esdh, url: "http://127.0.0.1:%d/memos", default: true, %s}
  - {name: job, url: "http://127.0.0.1:%d/memos?kontaktpunkt=1", %s}
routes:
  - {message_code: JOB, endpoint: job}
`, esdhPort, esdh, jobPort, job)}
}

func jobLetter() *memo.Message {
	m := incoming()
	m.Header.MessageCode = "JOB"
	return m
}

// backOffice is a server that notes each call, and answers as it is told to.
type backOffice struct {
	*world
	began  time.Time
	mu     sync.Mutex
	visits []visit
	handle http.HandlerFunc
}

type visit struct {
	*http.Request
	after time.Duration
	body  []byte
}

func (w *world) backOffice(port, status int) *backOffice {
	return w.secureBackOffice(port, status, nil)
}

func (w *world) secureBackOffice(port, status int, secure *tls.Config) *backOffice {
	b := &backOffice{world: w, began: time.Now()}
	b.answers(status)
	l := must(w.network.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)))
	if secure != nil {
		l = tls.NewListener(l, secure)
	}
	server := &http.Server{Handler: b, ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)}
	go server.Serve(l)
	w.Cleanup(func() { server.Close() })
	return b
}

func (b *backOffice) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	b.mu.Lock()
	b.visits = append(b.visits, visit{r, time.Since(b.began), body})
	handle := b.handle
	b.mu.Unlock()
	handle(w, r)
}

func (b *backOffice) does(handle http.HandlerFunc) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.handle = handle
}

func (b *backOffice) answers(status int) {
	b.does(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
}

func (b *backOffice) hangs() {
	b.does(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
}

func (b *backOffice) visited() []visit {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.visits)
}

func (b *backOffice) onlyVisit() visit {
	b.Helper()
	visits := b.visited()
	if len(visits) != 1 {
		b.Fatalf("got %d calls, want 1", len(visits))
	}
	return visits[0]
}

// pushedAt checks the time of every push of a letter, counted from the server's start.
func (b *backOffice) pushedAt(id string, want ...time.Duration) {
	b.Helper()
	var got []time.Duration
	for _, v := range b.visited() {
		if v.URL.Query().Get("memo-message-uuid") == id {
			got = append(got, v.after)
		}
	}
	equal(b.world, "the pushes", fmt.Sprint(got), fmt.Sprint(want))
}

// toldAt checks the time of every event of a type, counted from the server's start.
func (b *backOffice) toldAt(eventType string, want ...time.Duration) {
	b.Helper()
	var got []time.Duration
	for _, e := range b.operator.feedOf(eventType) {
		got = append(got, e.Time.Sub(b.began))
	}
	equal(b.world, eventType, fmt.Sprint(got), fmt.Sprint(want))
}

type targetState struct {
	Name                                                                    string
	Waiting                                                                 int
	NextAttempt, FailingSince, LastSuccess, DeactivatedAt, BlacklistedUntil time.Time
}

func (w *world) targetState(kind, name string) targetState {
	w.Helper()
	states := decode[items[targetState]](w.operator.get("/v1/" + kind).is(200)).Items
	return states[slices.IndexFunc(states, func(s targetState) bool { return s.Name == name })]
}

func (w *world) postIs(id, status string) {
	w.Helper()
	equal(w, "the letter's status", w.operator.received(id).Status, status)
}

// receiptLikeDigitalPost calls as a system that was written for Digital Post, with the client's token as its API key.
func (c *caller) receiptLikeDigitalPost(id, fields string) answer {
	c.Helper()
	return c.do("POST", "/apis/v1/memos/"+id+"/receipt",
		fmt.Sprintf(`{"transmissionId": %q, "messageUUID": %q, "timeStamp": "2000-01-01T00:00:00Z", %s}`, uuid.NewString(), id, fields),
		"Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("system-id:"+c.token)))
}

const (
	receiptCompleted = `"receiptStatus": "COMPLETED"`
	receiptOfVirus   = `"receiptStatus": "INVALID", "errorCode": "virus.detected", "errorMessage": "Virus fundet"`
)

func TestEndpointGetsTheMemoAsDigitalPostPushesIt(t *testing.T) {
	run(t, withEndpoints("", "token: token-of-job"), func(w *world) {
		job, m := w.backOffice(jobPort, 201), jobLetter()
		m.Body.Main.Files[0].Content = memo.Bytes(bytes.Repeat(pdf, 3000)) // many chunks in the store
		sent := "\ufeff" + xmlOf(m) + "\r\n<!-- as it came -->"
		w.box.Deliver(borgerservice.Name, []byte(sent))
		w.pass(48 * time.Hour)

		got := job.onlyVisit()
		equal(w, "the request", got.Method+" "+got.RequestURI+" "+got.Proto, "POST /memos?kontaktpunkt=1&memo-message-uuid="+m.Header.UUID+" HTTP/1.1")
		equal(w, "Content-Type", got.Header.Get("Content-Type"), "application/xml")
		equal(w, "Content-Length", got.Header.Get("Content-Length"), fmt.Sprint(len(sent)))
		equal(w, "Authorization", got.Header.Get("Authorization"), "Bearer token-of-job")
		equal(w, "the bytes are the same", string(got.body) == sent, true)
		w.postIs(m.Header.UUID, "taken")
	})
}

func TestEndpointGetsJSONWithEveryFile(t *testing.T) {
	run(t, withEndpoints("format: json", ""), func(w *world) {
		esdh, m := w.backOffice(esdhPort, 204), incoming()
		m.Body.Main.Files = append(m.Body.Main.Files, memo.File{MediaType: "text/plain", Filename: "bilag æ.txt", Language: "da", Content: memo.Bytes([]byte("x"))})
		id := w.deliver(m)

		got := esdh.onlyVisit()
		equal(w, "Content-Type", got.Header.Get("Content-Type"), "application/json")
		w.ok(openAPI().validate("#/components/schemas/InboxItem", got.body))
		var item struct {
			ID, Subject string
			NextAttempt time.Time
			Sender      struct{ CPR string }
			Files       []struct {
				Filename string
				Content  []byte
			}
		}
		w.ok(json.Unmarshal(got.body, &item))
		equal(w, "the letter", fmt.Sprint(item.ID, item.Subject, item.Sender.CPR), id+subject+citizen)
		equal(w, "the files", fmt.Sprintf("%s", item.Files), fmt.Sprintf("[{afgørelse.pdf %s} {bilag æ.txt x}]", pdf))
		equal(w, "the next attempt", item.NextAttempt, time.Time{})
		w.postIs(id, "taken")
	})
}

func TestEndpointMayDemandMutualTLS(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		c, roots := w.box.Credentials(borgerservice.Name), x509.NewCertPool()
		ours := must(tls.LoadX509KeyPair(c.CertFile, c.KeyFile))
		roots.AppendCertsFromPEM(must(os.ReadFile(c.CertFile)))
		esdh := w.secureBackOffice(esdhPort, 200, &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: roots,
			Certificates: []tls.Certificate{must(tls.LoadX509KeyPair(c.WebCertFile, c.WebKeyFile))}})
		deliverWith := func(keys string) string {
			w.config = strings.Replace(withEndpoints(keys, "").config, "http:", "https:", 1)
			w.restart()
			return w.deliver(incoming())
		}
		trust, prove := fmt.Sprintf("ca_file: %q", c.CAFile), fmt.Sprintf("cert_file: %q, password: %q", c.P12File, c.P12Password)

		w.postIs(deliverWith(prove), "delivering")
		contains(w, "with an unknown CA", w.operator.feedOf("inbox.attempt_failed")[0].Note, "certificate")
		w.postIs(deliverWith(trust), "delivering")
		w.postIs(deliverWith(trust+", "+prove), "taken")
		equal(w, "our certificate was shown", esdh.onlyVisit().TLS.PeerCertificates[0].Equal(ours.Leaf), true)
	})
}

func TestEndpointReceiptsOnDigitalPostsOwnPath(t *testing.T) {
	run(t, withEndpoints("await_receipt: true", ""), func(w *world) {
		esdh := w.backOffice(esdhPort, 200)
		inJSON, inXML := w.deliver(incoming()), w.deliver(incoming())
		w.pass(9 * time.Hour)
		w.postIs(inJSON, "delivering")
		equal(w, "a 2xx alone is a success", w.targetState("endpoints", "esdh").LastSuccess, time.Time{})

		w.caller("nobody").receiptLikeDigitalPost(inJSON, receiptCompleted).is(401)
		w.office.receiptLikeDigitalPost(strings.ToUpper(inJSON), receiptCompleted).is(200)
		w.office.receiptLikeDigitalPost(inJSON, receiptCompleted).is(200)
		// Only the error message counts (10.8.5).
		w.office.do("POST", "/apis/v1/memos/"+inXML+"/receipt/", "<Receipt><receiptStatus>INVALID</receiptStatus></Receipt>").is(200)
		w.pass(9 * 24 * time.Hour)
		esdh.pushedAt(inJSON, 0, 8*time.Hour)
		esdh.pushedAt(inXML, 0, 8*time.Hour)
		esdh.toldAt("inbox.taken", 9*time.Hour, 9*time.Hour)
		equal(w, "the last success", w.targetState("endpoints", "esdh").LastSuccess.Sub(esdh.began), 9*time.Hour)
	})
}

func TestEndpointMayReceiptBeforeItAnswers(t *testing.T) {
	for status, success := range map[int]bool{200: true, 500: false} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			run(t, withEndpoints("await_receipt: true", ""), func(w *world) {
				esdh := w.backOffice(esdhPort, status)
				esdh.does(func(answer http.ResponseWriter, _ *http.Request) {
					time.Sleep(7 * time.Second) // past a renewal of the lease
					answer.WriteHeader(status)
				})
				id := w.deliver(incoming())
				w.office.receiptLikeDigitalPost(id, receiptCompleted).is(200)
				w.pass(9 * 24 * time.Hour)
				esdh.pushedAt(id, 0)
				w.postIs(id, "taken")
				equal(w, "a full success", !w.targetState("endpoints", "esdh").LastSuccess.IsZero(), success)
			})
		})
	}
}

func TestEndpointThatReportsAVirusGetsNoMoreAttempts(t *testing.T) {
	for name, keys := range map[string]string{"awaited": "await_receipt: true", "after a 2xx settled it": ""} {
		t.Run(name, func(t *testing.T) {
			run(t, withEndpoints("", keys), func(w *world) {
				esdh, job := w.backOffice(esdhPort, 200), w.backOffice(jobPort, 200)
				id := w.deliver(jobLetter())
				w.office.receiptLikeDigitalPost(id, receiptOfVirus).is(200)
				w.office.receiptLikeDigitalPost(id, receiptOfVirus).is(200)
				w.operator.do("POST", "/v1/endpoints/job/retry", "").is(200)
				w.pass(10 * 24 * time.Hour)
				job.pushedAt(id, 0)
				esdh.pushedAt(id)
				job.toldAt("inbox.quarantined", 0)
				job.toldAt("endpoint.warning")
				equal(w, "the code", w.operator.received(id).ErrorCode, "virus.detected")
				w.other.get("/v1/inbox/" + id + "/files/0").is(403)

				w.operator.do("POST", "/v1/inbox/"+id+"/retry", "").is(200) // a false alarm
				w.pass(0)
				job.pushedAt(id, 0, 10*24*time.Hour)
			})
		})
	}
}

func TestEndpointThatHangsHoldsUpNoOther(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		esdh, job := w.backOffice(esdhPort, 200), w.backOffice(jobPort, 200)
		job.hangs()
		for range 12 {
			w.deliver(jobLetter())
		}
		esdh.pushedAt(w.deliver(incoming()), 0)
		w.pass(time.Minute)
		failed := w.operator.feedOf("inbox.attempt_failed")
		equal(w, "failed attempts", len(failed), 12)
		equal(w, "the first gave up after", failed[0].Time.Sub(job.began), 10*time.Second)
		contains(w, "the note", failed[0].Note, "did not answer within 10s")
	})
}

func TestEndpointThatIsSlowerThanTheLeaseGetsTheLetterOnce(t *testing.T) {
	run(t, withEndpoints("timeout: 5m", ""), func(w *world) {
		esdh := w.backOffice(esdhPort, 200)
		esdh.does(func(http.ResponseWriter, *http.Request) { time.Sleep(2 * time.Minute) })
		id := w.deliver(incoming())
		w.pass(time.Hour)
		esdh.pushedAt(id, 0)
		esdh.toldAt("inbox.taken", 2*time.Minute)
	})
}

func TestEndpointRedirectIsNotFollowed(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		esdh, elsewhere := w.backOffice(esdhPort, 200), w.backOffice(jobPort, 200)
		for i, status := range []int{302, 307} {
			esdh.does(http.RedirectHandler(fmt.Sprintf("http://127.0.0.1:%d/", jobPort), status).ServeHTTP)
			w.postIs(w.deliver(incoming()), "delivering")
			contains(w, "the note", w.operator.feedOf("inbox.attempt_failed")[i].Note, "redirects are not followed")
		}
		equal(w, "calls elsewhere", len(elsewhere.visited()), 0)
	})
}

func TestEndpointsAreSteeredOnlyByOperators(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		w.office.get("/v1/endpoints").is(403)
		w.office.get("/v1/webhooks").is(403)
		for _, path := range []string{"/v1/endpoints/none/retry", "/v1/endpoints/none/reactivate", "/v1/webhooks/office/retry"} {
			w.office.do("POST", path, "").is(403)
			w.operator.do("POST", path, "").is(404)
		}
	})
}
