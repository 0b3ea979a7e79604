package delivery_test

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestEndpointGetsTheMemoAsDigitalPostPushesIt(t *testing.T) {
	Run(t, WithEndpoints("", "token: token-of-job"), func(w *World) {
		job, m := w.BackOffice(JobPort, 201), JobLetter()
		m.Body.Main.Files[0].Content = memo.Bytes(bytes.Repeat(PDF, 3000)) // many chunks in the store
		sent := "\ufeff" + XMLOf(m) + "\r\n<!-- as it came -->"
		w.Sandbox.Deliver(Borgerservice.Name, []byte(sent))
		w.Pass(48 * time.Hour)

		got := job.OnlyVisit()
		Equal(w, "the request", got.Method+" "+got.RequestURI+" "+got.Proto, "POST /memos?kontaktpunkt=1&memo-message-uuid="+m.Header.UUID+" HTTP/1.1")
		Equal(w, "Content-Type", got.Header.Get("Content-Type"), "application/xml")
		Equal(w, "Content-Length", got.Header.Get("Content-Length"), fmt.Sprint(len(sent)))
		Equal(w, "Authorization", got.Header.Get("Authorization"), "Bearer token-of-job")
		Equal(w, "the bytes are the same", string(got.Body) == sent, true)
		w.ReceivedIs(m.Header.UUID, "taken")
	})
}

func TestEndpointGetsJSONWithEveryFile(t *testing.T) {
	Run(t, WithEndpoints("format: json", ""), func(w *World) {
		esdh, m := w.BackOffice(ESDHPort, 204), Incoming()
		m.Body.Main.Files = append(m.Body.Main.Files, memo.File{MediaType: "text/plain", Filename: "bilag æ.txt", Language: "da", Content: memo.Bytes([]byte("x"))})
		id := w.Deliver(m)

		got := esdh.OnlyVisit()
		Equal(w, "Content-Type", got.Header.Get("Content-Type"), "application/json")
		w.OK(OpenAPI().Validate("#/components/schemas/InboxItem", got.Body))
		var item struct {
			ID, Subject string
			NextAttempt time.Time
			Sender      struct{ CPR string }
			Files       []struct {
				Filename string
				Content  []byte
			}
		}
		w.OK(json.Unmarshal(got.Body, &item))
		Equal(w, "the letter", fmt.Sprint(item.ID, item.Subject, item.Sender.CPR), id+Subject+Citizen)
		Equal(w, "the files", fmt.Sprintf("%s", item.Files), fmt.Sprintf("[{afgørelse.pdf %s} {bilag æ.txt x}]", PDF))
		Equal(w, "the next attempt", item.NextAttempt, time.Time{})
		w.ReceivedIs(id, "taken")
	})
}

func TestEndpointMayDemandMutualTLS(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		c, roots := w.Sandbox.Credentials(Borgerservice.Name), x509.NewCertPool()
		ours := Must(tls.LoadX509KeyPair(c.CertFile, c.KeyFile))
		roots.AppendCertsFromPEM(Must(os.ReadFile(c.CertFile)))
		esdh := w.SecureBackOffice(ESDHPort, 200, &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: roots,
			Certificates: []tls.Certificate{Must(tls.LoadX509KeyPair(c.WebCertFile, c.WebKeyFile))}})
		deliverWith := func(keys string) string {
			w.Config = strings.Replace(WithEndpoints(keys, "").Config, "http:", "https:", 1)
			w.Restart()
			return w.Deliver(Incoming())
		}
		trust, prove := fmt.Sprintf("ca_file: %q", c.CAFile), fmt.Sprintf("cert_file: %q, password: %q", c.P12File, c.P12Password)

		w.ReceivedIs(deliverWith(prove), "delivering")
		Contains(w, "with an unknown CA", w.Operator.FeedOf("inbox.attempt_failed")[0].Note, "certificate")
		w.ReceivedIs(deliverWith(trust), "delivering")
		w.ReceivedIs(deliverWith(trust+", "+prove), "taken")
		Equal(w, "our certificate was shown", esdh.OnlyVisit().TLS.PeerCertificates[0].Equal(ours.Leaf), true)
	})
}

func TestEndpointReceiptsOnDigitalPostsOwnPath(t *testing.T) {
	Run(t, WithEndpoints("await_receipt: true", ""), func(w *World) {
		esdh := w.BackOffice(ESDHPort, 200)
		inJSON, inXML := w.Deliver(Incoming()), w.Deliver(Incoming())
		w.Pass(9 * time.Hour)
		w.ReceivedIs(inJSON, "delivering")
		Equal(w, "a 2xx alone is a success", w.TargetState("endpoints", "esdh").LastSuccess, time.Time{})

		w.Caller("nobody").ReceiptLikeDigitalPost(inJSON, ReceiptCompleted).Is(401)
		w.Office.ReceiptLikeDigitalPost(strings.ToUpper(inJSON), ReceiptCompleted).Is(200)
		w.Office.ReceiptLikeDigitalPost(inJSON, ReceiptCompleted).Is(200)
		// Only the error message counts (10.8.5).
		w.Office.Do("POST", "/apis/v1/memos/"+inXML+"/receipt/", "<Receipt><receiptStatus>INVALID</receiptStatus></Receipt>").Is(200)
		w.Pass(9 * 24 * time.Hour)
		esdh.PushedAt(inJSON, 0, 8*time.Hour)
		esdh.PushedAt(inXML, 0, 8*time.Hour)
		esdh.ToldAt("inbox.taken", 9*time.Hour, 9*time.Hour)
		Equal(w, "the last success", w.TargetState("endpoints", "esdh").LastSuccess.Sub(esdh.Began), 9*time.Hour)
	})
}

func TestEndpointMayReceiptBeforeItAnswers(t *testing.T) {
	for status, success := range map[int]bool{200: true, 500: false} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			Run(t, WithEndpoints("await_receipt: true", ""), func(w *World) {
				esdh := w.BackOffice(ESDHPort, status)
				esdh.Does(func(answer http.ResponseWriter, _ *http.Request) {
					time.Sleep(7 * time.Second) // past a renewal of the lease
					answer.WriteHeader(status)
				})
				id := w.Deliver(Incoming())
				w.Office.ReceiptLikeDigitalPost(id, ReceiptCompleted).Is(200)
				w.Pass(9 * 24 * time.Hour)
				esdh.PushedAt(id, 0)
				w.ReceivedIs(id, "taken")
				Equal(w, "a full success", !w.TargetState("endpoints", "esdh").LastSuccess.IsZero(), success)
			})
		})
	}
}

func TestEndpointThatReportsAVirusGetsNoMoreAttempts(t *testing.T) {
	for name, keys := range map[string]string{"awaited": "await_receipt: true", "after a 2xx settled it": ""} {
		t.Run(name, func(t *testing.T) {
			Run(t, WithEndpoints("", keys), func(w *World) {
				esdh, job := w.BackOffice(ESDHPort, 200), w.BackOffice(JobPort, 200)
				id := w.Deliver(JobLetter())
				w.Office.ReceiptLikeDigitalPost(id, ReceiptOfVirus).Is(200)
				w.Office.ReceiptLikeDigitalPost(id, ReceiptOfVirus).Is(200)
				w.Operator.Do("POST", "/v1/endpoints/job/retry", "").Is(200)
				w.Pass(10 * 24 * time.Hour)
				job.PushedAt(id, 0)
				esdh.PushedAt(id)
				job.ToldAt("inbox.quarantined", 0)
				job.ToldAt("endpoint.warning")
				Equal(w, "the code", w.Operator.Received(id).ErrorCode, "virus.detected")
				w.Other.Get("/v1/inbox/" + id + "/files/0").Is(403)

				w.Operator.Do("POST", "/v1/inbox/"+id+"/retry", "").Is(200) // a false alarm
				w.Pass(0)
				job.PushedAt(id, 0, 10*24*time.Hour)
			})
		})
	}
}

func TestEndpointThatHangsHoldsUpNoOther(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		esdh, job := w.BackOffice(ESDHPort, 200), w.BackOffice(JobPort, 200)
		job.Hangs()
		for range 12 {
			w.Deliver(JobLetter())
		}
		esdh.PushedAt(w.Deliver(Incoming()), 0)
		w.Pass(time.Minute)
		failed := w.Operator.FeedOf("inbox.attempt_failed")
		Equal(w, "failed attempts", len(failed), 12)
		Equal(w, "the first gave up after", failed[0].Time.Sub(job.Began), 10*time.Second)
		Contains(w, "the note", failed[0].Note, "did not answer within 10s")
	})
}

func TestEndpointThatIsSlowerThanTheLeaseGetsTheLetterOnce(t *testing.T) {
	Run(t, WithEndpoints("timeout: 5m", ""), func(w *World) {
		esdh := w.BackOffice(ESDHPort, 200)
		esdh.Does(func(http.ResponseWriter, *http.Request) { time.Sleep(2 * time.Minute) })
		id := w.Deliver(Incoming())
		w.Pass(time.Hour)
		esdh.PushedAt(id, 0)
		esdh.ToldAt("inbox.taken", 2*time.Minute)
	})
}

func TestEndpointRedirectIsNotFollowed(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		esdh, elsewhere := w.BackOffice(ESDHPort, 200), w.BackOffice(JobPort, 200)
		for i, status := range []int{302, 307} {
			esdh.Does(http.RedirectHandler(fmt.Sprintf("http://127.0.0.1:%d/", JobPort), status).ServeHTTP)
			w.ReceivedIs(w.Deliver(Incoming()), "delivering")
			Contains(w, "the note", w.Operator.FeedOf("inbox.attempt_failed")[i].Note, "redirects are not followed")
		}
		Equal(w, "calls elsewhere", len(elsewhere.Visited()), 0)
	})
}

func TestEndpointsNegativeReceiptKeepsTheLetterWhetherItComesBeforeOrAfterIts2xx(t *testing.T) {
	const negative = `"receiptStatus": "INVALID", "errorCode": "case.not.found", "errorMessage": "no such case"`
	for _, early := range []bool{false, true} {
		t.Run(fmt.Sprint("early ", early), func(t *testing.T) {
			s := WithEndpoints("", "")
			s.Config += "retention: {content: 24h}\n"
			Run(t, s, func(w *World) {
				esdh := w.BackOffice(ESDHPort, 200)
				if early {
					esdh.Does(func(_ http.ResponseWriter, r *http.Request) {
						w.Office.ReceiptLikeDigitalPost(r.URL.Query().Get("memo-message-uuid"), negative)
					})
				}
				id := w.Deliver(Incoming())
				if !early {
					w.Office.ReceiptLikeDigitalPost(id, negative).Is(200)
				}
				w.ConcernsAre("warning refused")
				w.Pass(50 * time.Hour)
				w.ReceivedIs(id, "mailbox")
				esdh.Answers(200)
				w.Operator.Do("POST", "/v1/inbox/"+id+"/retry", "").Is(200)
				w.Pass(0)
				w.ReceivedIs(id, "taken")
				w.ConcernsAre("")
			})
		})
	}
}
