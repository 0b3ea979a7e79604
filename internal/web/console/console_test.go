package console_test

import (
	"bytes"
	"fmt"
	"mime/multipart"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// mail submits the mailing form. Files are given as field, name and content. One with no name is a plain field.
func mail(v *Visitor, files ...[3]string) Answer { return submitFiles(v, "mailing", files...) }

func submitFiles(v *Visitor, page string, files ...[3]string) Answer {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	Must(0, form.WriteField("csrf", v.CSRF))
	Must(0, form.WriteField("subject", "Til {{Navn}}"))
	for _, f := range files {
		if f[1] == "" {
			Must(0, form.WriteField(f[0], f[2]))
			continue
		}
		fmt.Fprint(Must(form.CreateFormFile(f[0], f[1])), f[2])
	}
	Must(0, form.Close())
	return v.Request("POST", page, body.String(), "Content-Type", form.FormDataContentType())
}

func TestAConsoleSessionNeedsATokenAndEndsWithItOrWithTime(t *testing.T) {
	Run(t, Setup{PushReceipts: true, Clients: ClientWith("leaver", "borgerservice", "read")}, func(w *World) {
		stranger := &Visitor{World: w, Cookie: "postbud=" + Token("operator")}
		for _, page := range []string{"", "letters", "inbox/" + w.Office.Send() + "/memo", "mailing"} {
			Contains(w, "a stranger is sent to", stranger.Open(page).Is(303).Header.Get("Location"), "/console/sign-in")
		}
		stranger.Submit("sign-in", "token", "guess").Is(401).Shows("No client has that token")
		cookie := stranger.Submit("sign-in", "token", Token("office")).Header.Get("Set-Cookie")
		Contains(w, "the cookie", cookie, "HttpOnly; SameSite=Lax")
		stranger.Open("enter?ticket=" + cookie[len("postbud="):strings.Index(cookie, ";")]).Is(401)
		stranger.Request("GET", "letters", "", "Authorization", "Bearer "+Token("office")).Is(200)

		stayer, leaver := w.SignIn("operator"), w.SignIn("leaver")
		w.Clients = ""
		w.Restart()
		Contains(w, "the policy", stayer.Open("").Is(200).Header.Get("Content-Security-Policy"), "default-src 'none'")
		leaver.Open("letters").Is(303)
		w.Pass(8 * time.Hour)
		stayer.Open("").Is(303)
	})
}

func TestTheConsoleRefusesForgedFormsAndWhatTheScopesDoNotAllow(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		operator, office, others := w.SignIn("operator"), w.SignIn("office"), w.Other.Send(`"system": "borgerservice"`)
		operator.Request("POST", "do/pause/borgerservice", "").Is(403)
		operator.Request("POST", "do/pause/borgerservice", "csrf="+office.CSRF).Is(403)
		operator.Request("POST", "do/pause/borgerservice", "csrf="+operator.CSRF, "Sec-Fetch-Site", "cross-site").Is(403)
		operator.Open("do/pause/borgerservice").Is(404)
		mail((&Visitor{World: w, Cookie: operator.Cookie, CSRF: "forged"})).Is(403)
		office.Press("pause", "borgerservice").Is(403).Shows("scope operate")
		office.Press("withdraw", others).Is(404)
		office.Open("letters/" + others).Is(404)
		office.Open("letters/..%2Fendpoints").Is(404)
		office.Open("endpoints").Is(403)
		Equal(w, "audit events", len(w.Operator.FeedOf("audit.")), 0)
	})
}

func TestTheConsoleShowsStrangersTextAsTextAndMasksNumbers(t *testing.T) {
	Run(t, Setup{Receive: "pull"}, func(w *World) {
		const hostile = `<img src=x onerror=alert(1)> om 310290 – 1234`
		m := Incoming()
		m.Header.Label, m.Header.Sender.Label = hostile, hostile
		received, rejected := w.Deliver(m), w.Office.Post(LetterTo(sandbox.ExemptCPR, `"reference": "<img src=x>"`))
		w.Pass(time.Minute)
		v := w.SignIn("operator")
		for _, page := range []Answer{v.Open("inbox"), v.Open("inbox/" + received), v.Open("letters"), v.Open("letters/" + rejected).Shows("on paper"),
			v.Submit("search", "q", "310290–1234").Shows(received), v.Submit("search", "q", "<img src=x>").Shows(rejected)} {
			page.Is(200).Shows("&lt;img src=x")
			if found := regexp.MustCompile(`<img src=x|3102\d\d\D{0,3}\d{4}`).Find(page.Body); found != nil {
				w.Errorf("a page holds %q", found)
			}
		}
		Equal(w, "a search by id", v.Submit("search", "q", received).Is(303).Header.Get("Location"), "/console/inbox/"+received)
		file := v.Open("inbox/" + received + "/files/0").Is(200)
		Contains(w, "a download", file.Header.Get("Content-Security-Policy")+file.Header.Get("Content-Disposition"), "sandbox; default-src 'none'attachment")
		Equal(w, "audited downloads", len(w.Operator.FeedOf("audit.inbox_read")), 1)
	})
}

func TestAMailingFromTheConsoleWaitsForItsSenderAndIsSentOnce(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		v, list, letter := w.SignIn("office"), [3]string{"list", "a.csv", "CPR;Navn\n3102901234;S\xf8ren\n"}, [3]string{"letter", "brev.pdf", string(PDF)}
		mail(v, list).Is(422).Shows("Choose a file with the letter")
		mail(v, list, [3]string{"letter", "brev.txt", "{{Adresse}}"}).Is(422).Shows("no column")
		mail(v, [3]string{"list", "a.csv", list[2] + "31029;Åse\n"}, letter).Is(422)
		page := mail(v, list, letter, [3]string{"attachments", "bilag.txt", "Hej"}).Is(200).Shows("Til Søren", "brev.pdf", "bilag.txt", "Send 1 letter")
		id := string(regexp.MustCompile(`do/release/([\w-]+)`).FindSubmatch(page.Body)[1])
		w.Pass(72 * time.Hour)
		v = w.SignIn("office")
		mail(v, list, letter, [3]string{"attachments", "bilag.txt", "Hej"}).Is(200).Shows("already waiting", id)
		w.Office.BatchIs(id, lifecycle.Held, store.Counts{Queued: 1})
		v.Press("release", id).Is(303)
		w.Pass(time.Minute)
		mail(v, list, letter, [3]string{"attachments", "bilag.txt", "Hej"}).Is(200).Shows("has been sent before")
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 1)
	})
}

func TestACaseworkerWhoMayOnlySendIsToldThatItWent(t *testing.T) {
	Run(t, Setup{Clients: ClientWith("caseworker", "borgerservice", "send")}, func(w *World) {
		v := w.SignIn("caseworker")
		page := mail(v, [3]string{"list", "a.csv", "CPR;Navn\n3102901234;Mads\n"}, [3]string{"letter", "brev.txt", "{{CPR}} betaler til konto 1234567890"}).
			Is(200).Shows("Send 1 letter", "the right to read")
		id := string(regexp.MustCompile(`do/release/([\w-]+)`).FindSubmatch(page.Body)[1])
		v.Open(strings.TrimPrefix(v.Press("release", id).Is(303).Header.Get("Location"), "/console/")).Is(200).Shows("is released")
	})
}

func TestAMailingsPreviewTellsWhatWasLeftOutOfTheTemplate(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		letter := [3]string{"letter", "brev.html", "<p>Kære {{Navn}} i «Bynavn»<b hidden>note</b>"}
		mail(w.SignIn("office"), [3]string{"list", "a.csv", "CPR;Navn\n3102901234;Mads\n"}, letter).
			Is(200).Shows("All rows", "on line 1 is left out", "may be meant as a field")
	})
}

func TestALettersPageSaysThatItsCancelWaits(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpSend})
		id := w.Office.Send(`"urgent": true`)
		w.Pass(0)
		w.Office.Do("DELETE", "/v1/messages/"+id, "").Is(409)
		w.SignIn("office").Open("letters/" + id).Shows("send nothing in its place")
	})
}
