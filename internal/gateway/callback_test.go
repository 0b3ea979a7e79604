package gateway

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

// callbackLine reaches the callback listener with a client certificate, if there are files.
func (w *world) callbackLine(certFile, keyFile string) *http.Transport {
	secure := &tls.Config{RootCAs: must(system.Roots(config.Path(w.box.Credentials(borgerservice.Name).CAFile)))}
	if certFile != "" {
		secure.Certificates = []tls.Certificate{must(tls.LoadX509KeyPair(certFile, keyFile))}
	}
	return &http.Transport{DialContext: w.network.DialContext, TLSClientConfig: secure, DisableKeepAlives: true}
}

func callbackRequest(path, contentType, body string) *http.Request {
	r := must(http.NewRequest("POST", callbackURL+"/digital-post/"+path, strings.NewReader(body)))
	r.Header.Set("Content-Type", contentType)
	return r
}

func (w *world) asDigitalPost(r *http.Request) answer {
	w.Helper()
	c := w.box.Credentials(borgerservice.Name)
	return w.roundTrip(w.callbackLine(c.CallerCertFile, c.CallerKeyFile), r)
}

// callbackAdmits reports whether a letter that is pushed with a certificate is taken.
func (w *world) callbackAdmits(certFile, keyFile string) bool {
	m := incoming()
	resp, err := w.callbackLine(certFile, keyFile).RoundTrip(callbackRequest("borgerservice/memos", "application/xml", xmlOf(m)))
	if err == nil {
		resp.Body.Close()
	}
	stored := w.office.get("/v1/inbox/"+m.Header.UUID).status == 200
	equal(w, "answered at all", err == nil, stored)
	return stored
}

func TestOperatorsSeeThatPushedPostIsTurnedAway(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		c := w.box.Credentials(borgerservice.Name)
		w.callbackAdmits("", "")
		w.callbackAdmits(c.CertFile, c.KeyFile)
		w.asDigitalPost(callbackRequest("nobody/memos", "application/xml", "")).is(404)
		w.concernsAre("")
		w.callbackAdmits(c.CertFile, c.KeyFile)
		w.concernsAre("critical callback")
		w.deliver(incoming())
		w.concernsAre("")
		w.metricsAre(`callbacks_total{result="unpinned"} 2`, `callbacks_total{result="refused"} 1`, `callbacks_total{result="ok"} 1`)
	})
}

func TestOnlyAPinnedCertificateGetsIn(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		c := w.box.Credentials(borgerservice.Name)
		for _, row := range []struct {
			name          string
			pins          []string
			caller, other bool
		}{
			{"one", []string{c.CallerCertFile}, true, false},
			{"the issuers", []string{c.CAFile, w.issuersFile(c.CertFile)}, false, false},
			{"the old and the new", []string{c.CallerCertFile, c.CertFile}, true, true},
			{"the new", []string{c.CertFile}, false, true},
		} {
			w.callback = "pinned_certs: ['" + strings.Join(row.pins, "', '") + "']"
			w.restart()
			equal(w, row.name+": no certificate", w.callbackAdmits("", ""), false)
			equal(w, row.name+": Digital Post's", w.callbackAdmits(c.CallerCertFile, c.CallerKeyFile), row.caller)
			equal(w, row.name+": another", w.callbackAdmits(c.CertFile, c.KeyFile), row.other)
		}
		contains(w, "the log", w.log.String(), "is not in pinned_certs")
	})
}

// issuersFile writes a chain without its first certificate.
func (w *world) issuersFile(chain string) string {
	_, issuers, _ := strings.Cut(string(must(os.ReadFile(chain))), "-----END CERTIFICATE-----")
	file := filepath.Join(w.dir, "issuers.pem")
	w.ok(os.WriteFile(file, []byte(issuers), 0o600))
	return file
}

func TestOnlyAllowedAddressesGetIn(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		c := w.box.Credentials(borgerservice.Name)
		for allowed, want := range map[string]bool{"127.0.0.2": false, "127.0.0.2, 127.0.0.1": true, "127.0.0.0/8": true} {
			w.callback = "allowed_addresses: [" + allowed + "]"
			w.restart()
			equal(w, allowed, w.callbackAdmits(c.CallerCertFile, c.CallerKeyFile), want)
		}
	})
}

func TestTheCallbackDoesNotStartWithoutAPin(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		w.callback = "pinned_certs: []"
		file := filepath.Join(w.dir, "unpinned.yaml")
		w.ok(os.WriteFile(file, []byte(w.configuration()), 0o600))
		_, err := config.Load(file)
		contains(w, "the error", fmt.Sprint(err), "pinned_certs")
	})
}

func TestALetterInAFormIsTakenWithoutTheForm(t *testing.T) {
	run(t, setup{receive: "push", sandbox: sandbox.Options{MultipartPush: true}}, func(w *world) {
		text := xmlOf(incoming())
		id := w.arrive(text)
		w.keptAsItCame(id, text)
		equal(w, "receipted", w.atDigitalPost(id).Receipted, true)
		contains(w, "garbage", w.atDigitalPost(w.arrive("garbage")).ErrorMessage, "cannot be read")
	})
}

func TestAnAnsweredPushIsOnDiskAndAnUnstoredOneIsNotAnswered(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		m := incoming()
		w.line.cut(true)
		w.asDigitalPost(callbackRequest("borgerservice/memos/", "application/xml", xmlOf(m))).is(200)
		w.crash()
		w.keptAsItCame(m.Header.UUID, xmlOf(m))

		// A large letter needs the spool.
		w.ok(os.RemoveAll(string(w.gateway.spool)))
		large := withAttachment(incoming(), "bilag.txt", "text/plain", strings.Repeat("x", 2<<20))
		id := w.arrive(xmlOf(large))
		equal(w, "receipts", w.atDigitalPost(id).Receipts, 0)
		w.restart()
		w.pass(10 * time.Minute)
		equal(w, "receipted on the technical schedule", w.atDigitalPost(id).Receipted, true)
	})
}

func TestAPushIsFinishedAlthoughDigitalPostHangsUp(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		c, m := w.box.Credentials(borgerservice.Name), withAttachment(incoming(), "bilag.txt", "text/plain", strings.Repeat("x", 2<<20))
		secure := w.callbackLine(c.CallerCertFile, c.CallerKeyFile).TLSClientConfig
		secure.ServerName = "localhost"
		conn := tls.Client(must(w.network.DialContext(w.Context(), "tcp", "127.0.0.1:8443")), secure)
		w.ok(callbackRequest("borgerservice/memos", "application/xml", xmlOf(m)).Write(conn))
		conn.Close()
		w.pass(time.Second)
		w.keptAsItCame(m.Header.UUID, xmlOf(m))
	})
}

func TestBadCallbacksAreRefusedWithTheCause(t *testing.T) {
	run(t, setup{receive: "publish_subscribe"}, func(w *world) {
		const form = "multipart/form-data; boundary=b"
		for _, c := range []struct {
			path, contentType, body string
			status                  int
			words                   string
		}{
			{"nobody/memos", "application/xml", "<a/>", 404, "Administrativ Adgang"},
			{"borgerservice/memos", "application/xml", "", 400, "neither a body"},
			{"borgerservice/memos", form, "--b--\r\n", 400, "missing from the form"},
			{"borgerservice/memos", form, "--b\r\nContent-Disposition: form-data; name=file\r\n\r\n<memo:Mess", 400, "cut short"},
			{"borgerservice/receipts", "application/json", `{"cpr": ` + citizen, 400, "not a receipt"},
		} {
			w.asDigitalPost(callbackRequest(c.path, c.contentType, c.body)).refused(c.status, c.words)
		}
		for _, route := range []string{"memos", "notifications", "receipts"} {
			r := callbackRequest("borgerservice/"+route, "application/xml", "x")
			r.ContentLength = memo.MaxReadSize + 1
			r.Header.Set("Expect", "100-continue")
			c := w.box.Credentials(borgerservice.Name)
			line := w.callbackLine(c.CallerCertFile, c.CallerKeyFile)
			line.ExpectContinueTimeout, line.DisableKeepAlives = time.Minute, false
			w.roundTrip(line, r).refused(413, "bytes")
			line.CloseIdleConnections()
		}
		w.pass(time.Minute)
		equal(w, "letters kept", len(w.operator.inboxList("?status=quarantined")), 0)
	})
}

func TestANotificationsURLIsNeverFollowed(t *testing.T) {
	run(t, setup{receive: "publish_subscribe"}, func(w *world) {
		elsewhere := must(w.network.Listen("tcp", "127.0.0.1:7001"))
		defer elsewhere.Close()
		go func() {
			if conn, err := elsewhere.Accept(); err == nil {
				w.Error("the URL was followed")
				conn.Close()
			}
		}()
		// The sandbox's own notifications miss, and so does the list.
		w.box.SetCallback(borgerservice.Name, callbackURL+"/nowhere")
		w.box.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpListMemos})
		for _, form := range []string{`https://127.0.0.1:7001/memos/%s`, `{"url": "https:\/\/127.0.0.1:7001\/memos\/%s"}`,
			`<n><url>https://127.0.0.1:7001/apis/v1/memos/%s</url></n>`, `{"id": "%s"}`} {
			id := w.box.Deliver(borgerservice.Name, []byte(xmlOf(incoming())))
			w.asDigitalPost(callbackRequest("borgerservice/notifications", "text/plain", fmt.Sprintf(form, id))).is(200)
			w.pass(time.Second)
			equal(w, form+" leads to a receipt", w.atDigitalPost(id).Receipted, true)
		}

		w.box.ClearFaults()
		id := w.box.Deliver(borgerservice.Name, []byte(xmlOf(incoming())))
		w.asDigitalPost(callbackRequest("borgerservice/notifications", "text/plain", "there is post")).is(200)
		w.pass(time.Second)
		equal(w, "one with no id has the letters listed", w.atDigitalPost(id).Receipted, true)
	})
}

func TestPushedReceiptsSettleLettersAlsoWhenTheyComeTwice(t *testing.T) {
	run(t, setup{pushReceipts: true}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.DuplicateReceipts})
		id, exempt := w.office.send(), w.office.post(letterTo(sandbox.ExemptCPR))
		w.pass(time.Minute)
		w.deliveredOnce(id)
		equal(w, "completions", strings.Count(w.office.letter(id).timeline(), "completed"), 1)
		equal(w, "the exempt citizen's letter", w.office.letter(exempt).Status, "rejected")
		equal(w, "receipts not taken", w.box.WaitingReceipts(borgerservice.Name), 0)
		equal(w, "polls", len(w.calls(sandbox.OpListReceipts)), 0)
	})
}

func TestWhatIsPushedWhileTheGatewayIsDownComesLater(t *testing.T) {
	run(t, setup{receive: "push", pushReceipts: true}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		sent := w.office.send(`"urgent": true`)
		w.pass(time.Minute)
		w.stop()
		w.box.ClearFaults()
		received := w.arrive(xmlOf(incoming()))
		w.start()
		equal(w, "status", w.office.letter(sent).Status, "sent")
		w.pass(6 * time.Hour)
		w.deliveredOnce(sent)
		equal(w, "receipted", w.atDigitalPost(received).Receipted, true)
	})
}
