package callback_test

import (
	"crypto/tls"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestALetterInAFormIsTakenWithoutTheForm(t *testing.T) {
	Run(t, Setup{Receive: "push", Options: sandbox.Options{MultipartPush: true}}, func(w *World) {
		text := XMLOf(Incoming())
		id := w.Arrive(text)
		w.KeptAsItCame(id, text)
		Equal(w, "receipted", w.AtDigitalPost(id).Receipted, true)
		Contains(w, "garbage", w.AtDigitalPost(w.Arrive("garbage")).ErrorMessage, "cannot be read")
	})
}

func TestAnAnsweredPushIsOnDiskAndAnUnstoredOneIsNotAnswered(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		m := Incoming()
		w.Line.Cut(true)
		w.AsDigitalPost(CallbackRequest("borgerservice/memos/", "application/xml", XMLOf(m))).Is(200)
		w.Crash()
		w.KeptAsItCame(m.Header.UUID, XMLOf(m))

		// A large letter needs the spool.
		w.OK(os.RemoveAll(filepath.Join(w.Dir, "data", "tmp")))
		large := WithAttachment(Incoming(), "bilag.txt", "text/plain", strings.Repeat("x", 2<<20))
		id := w.Arrive(XMLOf(large))
		Equal(w, "receipts", w.AtDigitalPost(id).Receipts, 0)
		w.Restart()
		w.Pass(10 * time.Minute)
		Equal(w, "receipted on the technical schedule", w.AtDigitalPost(id).Receipted, true)
	})
}

func TestAPushIsFinishedAlthoughDigitalPostHangsUp(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		c, m := w.Sandbox.Credentials(Borgerservice.Name), WithAttachment(Incoming(), "bilag.txt", "text/plain", strings.Repeat("x", 2<<20))
		secure := w.CallbackLine(c.CallerCertFile, c.CallerKeyFile).TLSClientConfig
		secure.ServerName = "localhost"
		conn := tls.Client(Must(w.Network.DialContext(w.Context(), "tcp", "127.0.0.1:8443")), secure)
		w.OK(CallbackRequest("borgerservice/memos", "application/xml", XMLOf(m)).Write(conn))
		conn.Close()
		w.Pass(time.Second)
		w.KeptAsItCame(m.Header.UUID, XMLOf(m))
	})
}

func TestBadCallbacksAreRefusedWithTheCause(t *testing.T) {
	Run(t, Setup{Receive: "publish_subscribe"}, func(w *World) {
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
			{"borgerservice/receipts", "application/json", `{"cpr": ` + Citizen, 400, "not a receipt"},
		} {
			w.AsDigitalPost(CallbackRequest(c.path, c.contentType, c.body)).Refused(c.status, c.words)
		}
		for _, route := range []string{"memos", "notifications", "receipts"} {
			r := CallbackRequest("borgerservice/"+route, "application/xml", "x")
			r.ContentLength = memo.MaxReadSize + 1
			r.Header.Set("Expect", "100-continue")
			c := w.Sandbox.Credentials(Borgerservice.Name)
			line := w.CallbackLine(c.CallerCertFile, c.CallerKeyFile)
			line.ExpectContinueTimeout, line.DisableKeepAlives = time.Minute, false
			w.RoundTrip(line, r).Refused(413, "bytes")
			line.CloseIdleConnections()
		}
		w.Pass(time.Minute)
		Equal(w, "letters kept", len(w.Operator.InboxList("?status=quarantined")), 0)
	})
}

func TestANotificationsURLIsNeverFollowed(t *testing.T) {
	Run(t, Setup{Receive: "publish_subscribe"}, func(w *World) {
		elsewhere := Must(w.Network.Listen("tcp", "127.0.0.1:7001"))
		defer elsewhere.Close()
		go func() {
			if conn, err := elsewhere.Accept(); err == nil {
				w.Error("the URL was followed")
				conn.Close()
			}
		}()
		// The sandbox's own notifications miss, and so does the list.
		w.Sandbox.SetCallback(Borgerservice.Name, CallbackURL+"/nowhere")
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpListMemos})
		for _, form := range []string{`https://127.0.0.1:7001/memos/%s`, `{"url": "https:\/\/127.0.0.1:7001\/memos\/%s"}`,
			`<n><url>https://127.0.0.1:7001/apis/v1/memos/%s</url></n>`, `{"id": "%s"}`} {
			id := w.Sandbox.Deliver(Borgerservice.Name, []byte(XMLOf(Incoming())))
			w.AsDigitalPost(CallbackRequest("borgerservice/notifications", "text/plain", fmt.Sprintf(form, id))).Is(200)
			w.Pass(time.Second)
			Equal(w, form+" leads to a receipt", w.AtDigitalPost(id).Receipted, true)
		}

		w.Sandbox.ClearFaults()
		id := w.Sandbox.Deliver(Borgerservice.Name, []byte(XMLOf(Incoming())))
		w.AsDigitalPost(CallbackRequest("borgerservice/notifications", "text/plain", "there is post")).Is(200)
		w.Pass(time.Second)
		Equal(w, "one with no id has the letters listed", w.AtDigitalPost(id).Receipted, true)
	})
}

func TestPushedReceiptsSettleLettersAlsoWhenTheyComeTwice(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DuplicateReceipts})
		id, exempt := w.Office.Send(), w.Office.Post(LetterTo(sandbox.ExemptCPR))
		w.Pass(time.Minute)
		w.DeliveredOnce(id)
		Equal(w, "completions", strings.Count(w.Office.Letter(id).Timeline(), "completed"), 1)
		Equal(w, "the exempt citizen's letter", w.Office.Letter(exempt).Status, "rejected")
		Equal(w, "receipts not taken", w.Sandbox.WaitingReceipts(Borgerservice.Name), 0)
		Equal(w, "polls", len(w.Calls(sandbox.OpListReceipts)), 0)
	})
}

func TestWhatIsPushedWhileTheGatewayIsDownComesLater(t *testing.T) {
	Run(t, Setup{Receive: "push", PushReceipts: true}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		sent := w.Office.Send(`"urgent": true`)
		w.Pass(time.Minute)
		w.Stop()
		w.Sandbox.ClearFaults()
		received := w.Arrive(XMLOf(Incoming()))
		w.Start()
		Equal(w, "status", w.Office.Letter(sent).Status, "sent")
		w.Pass(6 * time.Hour)
		w.DeliveredOnce(sent)
		Equal(w, "receipted", w.AtDigitalPost(received).Receipted, true)
	})
}

func TestACallToAMistypedPathIsLoggedWithoutThePath(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		w.AsDigitalPost(CallbackRequest("borgerservice/memo/"+Citizen, "application/xml", "")).Is(404)
		Contains(w, "the log", w.Logged.String(), "no such path")
		get := CallbackRequest("borgerservice/memos", "", "")
		get.Method = "GET"
		w.AsDigitalPost(get).Is(405)
		Contains(w, "the log", w.Logged.String(), "the method is not POST")
		w.MetricsAre(`callbacks_total{result="refused"} 2`)
	})
}
