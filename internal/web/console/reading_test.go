package console_test

import (
	"bytes"
	"fmt"
	"mime/multipart"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/testkit/clamdtest"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestAnApproverSeesAnyRowOfWhatWaitsForHerAndItsSenderCannotRelease(t *testing.T) {
	Run(t, Setup{PushReceipts: true, Clients: colleagues}, func(w *World) {
		numbered := func(subject string) string { return strings.Replace(NDJSON(1), Subject, subject, 1) }
		id := w.Caller("clerks").StartBatch("mode=valid-only", "{}\n"+numbered("Andet")+"{}\n"+numbered("Fjerde")+"{}\n")
		sender, approver := w.SignIn("clerks"), w.SignIn("heads")
		page := sender.Open("batches/" + id).Is(200).Shows("Someone other than the sender")
		Equal(w, "the sender has a button to release", bytes.Contains(page.Body, []byte("do/release")), false)
		sender.Press("release", id).Is(403)

		Equal(w, "the approver starts at", approver.Open("").Header.Get("Location"), "/console/approvals")
		approver.Open("approvals").Shows(id)
		approver.Open("batches/"+id).Shows("clerks asks you", "Andet", "<iframe", "letter?row=4", "Approve and send 2 letters")
		approver.Open("batches/"+id+"/letter?row=4").Is(200).Shows("Fjerde", "letter?row=2")
		approver.Open("batches/" + id + "/letter?row=3").Is(200).Shows("has no letter")
		approver.Press("release", id).Is(303)
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 2)
		approver.Open("approvals").Shows("Nothing waits for you")
		w.SignIn("operator").Open("audit?action=batch_release").Shows("heads", id)
	})
}

func TestContentIsFramedSoThatItNeverRunsInTheConsolesOrigin(t *testing.T) {
	Run(t, Setup{Receive: "push", Config: withClamd}, func(w *World) {
		clamd := Must(w.Network.Listen("tcp", clamdAddress))
		defer clamd.Close()
		go clamdtest.Fake(clamd, virus)
		m := Incoming()
		for _, f := range [][3]string{{"a.html", "text/html", "<script>æ</script>"}, {"b.html", "text/html", "<meta charset=latin1>\xe6"}, {"c.svg", "image/svg+xml", "<svg/>"}} {
			WithAttachment(m, f[0], f[1], f[2])
		}
		v, path := w.SignIn("operator"), "inbox/"+w.Deliver(m)
		v.Open(path).Shows(path + "/files/0/view")
		for n, want := range []string{"application/pdf inline default-src 'none'", "text/html; charset=utf-8 inline sandbox", "text/html inline sandbox", "image/svg+xml attachment sandbox"} {
			h := v.Open(fmt.Sprint(path, "/files/", n, "/view")).Is(200).Header
			first := func(name string) string { return strings.Split(h.Get(name), ";")[0] }
			Equal(w, "the file is served as", h.Get("Content-Type")+" "+first("Content-Disposition")+" "+first("Content-Security-Policy"), want)
			Equal(w, "sniffing", h.Get("X-Content-Type-Options"), "nosniff")
		}
		Equal(w, "audited readings", len(w.Operator.FeedOf("audit.inbox_read")), 4)

		path = "inbox/" + w.Deliver(WithAttachment(Incoming(), "virus.txt", "text/plain", virus))
		Equal(w, "quarantine is framed", bytes.Contains(v.Open(path).Is(200).Body, []byte("<iframe")), false)
		v.Open(path + "/files/0/view").Is(403)
	})
}

func TestAnAnswerIsSentOnceAndJoinsItsThread(t *testing.T) {
	Run(t, Setup{Receive: "push", PushReceipts: true, Clients: colleagues}, func(w *World) {
		question := w.Office.Send(`"reply": true`)
		w.Pass(time.Minute)
		received := Must(w.Sandbox.Reply(question))
		w.Pass(0)
		answer := func(v *Visitor, key, text, attachment string) Answer {
			var body bytes.Buffer
			form := multipart.NewWriter(&body)
			for _, field := range [][2]string{{"csrf", v.CSRF}, {"key", key}, {"text", text}} {
				w.OK(form.WriteField(field[0], field[1]))
			}
			Must(Must(form.CreateFormFile("attachments", attachment)).Write(PDF))
			w.OK(form.Close())
			return v.Request("POST", "inbox/"+received, body.String(), "Content-Type", form.FormDataContentType())
		}
		v, key := w.SignIn("office"), uuid.NewString()
		answer(v, key, " \r\n", "bilag.pdf").Is(422).Shows("Write an answer first")
		answer(v, key, "Kære <Mads>", "bilag.exe").Is(422).Shows("An attachment cannot be sent", "Kære &lt;Mads&gt;")
		for range 2 {
			answer(v, key, "Kære Mads", "bilag.pdf").Is(303)
		}
		Contains(w, "under four eyes", answer(w.SignIn("clerks"), key, "Hej", "bilag.pdf").Header.Get("Location"), "answer-held")
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 2)
		sent := Decode[Items[Letter]](w.Office.Get("/v1/messages?answers=" + received)).Items[0].ID
		w.DeliveredOnce(sent)
		v.Open("inbox/"+received).Shows("letters/"+question, "letters/"+sent)
		v.Open("letters/"+question).Shows("inbox/"+received, "letters/"+sent)
		v.Open("letters/"+sent).Shows("inbox/"+received, "letters/"+question)
	})
}
