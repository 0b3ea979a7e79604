package gateway

import (
	"bytes"
	"fmt"
	"mime/multipart"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
)

// visitor is a browser that follows no redirect.
type visitor struct {
	*world
	cookie, csrf string
}

func (w *world) signIn(client string) *visitor {
	w.Helper()
	v := &visitor{world: w}
	v.cookie, _, _ = strings.Cut(v.submit("sign-in", "token", token(client)).is(303).header.Get("Set-Cookie"), ";")
	v.csrf = string(regexp.MustCompile(`name="csrf" value="(.+?)"`).FindSubmatch(v.open("no-such-page").body)[1])
	return v
}

func (v *visitor) request(method, page, body string, headers ...string) answer {
	req := must(http.NewRequest(method, v.gateway.URL(API)+"/console/"+page, strings.NewReader(body)))
	req.Header.Set("Cookie", v.cookie)
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	return v.roundTrip(&http.Transport{DialContext: v.network.DialContext, DisableKeepAlives: true}, req)
}

func (v *visitor) open(page string) answer { return v.request("GET", page, "") }

func (v *visitor) submit(page, name, value string) answer {
	return v.request("POST", page, url.Values{"csrf": {v.csrf}, name: {value}}.Encode())
}

func (v *visitor) press(action, id string) answer { return v.submit("do/"+action+"/"+id, "", "") }

// mail submits the mailing form. Files are given as field, name and content.
func (v *visitor) mail(files ...[3]string) answer {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	must(0, form.WriteField("csrf", v.csrf))
	must(0, form.WriteField("subject", "Til {{Navn}}"))
	for _, f := range files {
		fmt.Fprint(must(form.CreateFormFile(f[0], f[1])), f[2])
	}
	must(0, form.Close())
	return v.request("POST", "mailing", body.String(), "Content-Type", form.FormDataContentType())
}

func (a answer) shows(words ...string) answer {
	a.Helper()
	for _, w := range words {
		contains(a.world, "the page", string(a.body), w)
	}
	return a
}

func TestAConsoleSessionNeedsATokenAndEndsWithItOrWithTime(t *testing.T) {
	run(t, setup{pushReceipts: true, clients: clientWith("leaver", "borgerservice", "read")}, func(w *world) {
		stranger := &visitor{world: w, cookie: "postbud=" + token("operator")}
		for _, page := range []string{"", "letters", "inbox/" + w.office.send() + "/memo", "mailing"} {
			equal(w, "a stranger is sent to", stranger.open(page).is(303).header.Get("Location"), "/console/sign-in")
		}
		stranger.submit("sign-in", "token", "guess").is(401).shows("No client has that token")
		cookie := stranger.submit("sign-in", "token", token("office")).header.Get("Set-Cookie")
		contains(w, "the cookie", cookie, "HttpOnly; SameSite=Lax")
		stranger.open("enter?ticket=" + cookie[len("postbud="):strings.Index(cookie, ";")]).is(401)
		stranger.request("GET", "letters", "", "Authorization", "Bearer "+token("office")).is(200)

		stayer, leaver := w.signIn("operator"), w.signIn("leaver")
		w.clients = ""
		w.restart()
		contains(w, "the policy", stayer.open("").is(200).header.Get("Content-Security-Policy"), "default-src 'none'")
		leaver.open("letters").is(303)
		w.pass(8 * time.Hour)
		stayer.open("").is(303)
	})
}

func TestTheConsoleRefusesForgedFormsAndWhatTheScopesDoNotAllow(t *testing.T) {
	run(t, setup{}, func(w *world) {
		operator, office, others := w.signIn("operator"), w.signIn("office"), w.other.send(`"system": "borgerservice"`)
		operator.request("POST", "do/pause/borgerservice", "").is(403)
		operator.request("POST", "do/pause/borgerservice", "csrf="+office.csrf).is(403)
		operator.request("POST", "do/pause/borgerservice", "csrf="+operator.csrf, "Sec-Fetch-Site", "cross-site").is(403)
		operator.open("do/pause/borgerservice").is(404)
		(&visitor{w, operator.cookie, "forged"}).mail().is(403)
		office.press("pause", "borgerservice").is(403).shows("scope operate")
		office.press("withdraw", others).is(404)
		office.open("letters/" + others).is(404)
		office.open("letters/..%2Fendpoints").is(404)
		office.open("endpoints").is(403)
		equal(w, "audit events", len(w.operator.feedOf("audit.")), 0)
	})
}

func TestTheConsoleShowsStrangersTextAsTextAndMasksNumbers(t *testing.T) {
	run(t, setup{receive: "pull"}, func(w *world) {
		const hostile = `<img src=x onerror=alert(1)> om 310290 – 1234`
		m := incoming()
		m.Header.Label, m.Header.Sender.Label = hostile, hostile
		received, rejected := w.deliver(m), w.office.post(letterTo(sandbox.ExemptCPR, `"reference": "<img src=x>"`))
		w.pass(time.Minute)
		v := w.signIn("operator")
		for _, page := range []answer{v.open("inbox"), v.open("inbox/" + received), v.open("letters"), v.open("letters/" + rejected).shows("on paper"),
			v.submit("search", "q", "310290–1234").shows(received), v.submit("search", "q", "<img src=x>").shows(rejected)} {
			page.is(200).shows("&lt;img src=x")
			if found := regexp.MustCompile(`<img src=x|3102\d\d\D{0,3}\d{4}`).Find(page.body); found != nil {
				w.Errorf("a page holds %q", found)
			}
		}
		equal(w, "a search by id", v.submit("search", "q", received).is(303).header.Get("Location"), "/console/inbox/"+received)
		file := v.open("inbox/" + received + "/files/0").is(200)
		contains(w, "a download", file.header.Get("Content-Security-Policy")+file.header.Get("Content-Disposition"), "sandbox; default-src 'none'attachment")
		equal(w, "audited downloads", len(w.operator.feedOf("audit.inbox_read")), 1)
	})
}

func TestAMailingFromTheConsoleWaitsForItsSenderAndIsSentOnce(t *testing.T) {
	run(t, setup{pushReceipts: true}, func(w *world) {
		v, list, letter := w.signIn("office"), [3]string{"list", "a.csv", "CPR;Navn\n3102901234;S\xf8ren\n"}, [3]string{"letter", "brev.pdf", string(pdf)}
		v.mail(list).is(422).shows("Choose a list and a letter")
		v.mail(list, [3]string{"letter", "brev.txt", "{{Adresse}}"}).is(422).shows("no column")
		v.mail([3]string{"list", "a.csv", list[2] + "31029;Åse\n"}, letter).is(422)
		page := v.mail(list, letter, [3]string{"attachments", "bilag.txt", "Hej"}).is(200).shows("Til Søren", "brev.pdf, bilag.txt", "Send 1 letter")
		id := string(regexp.MustCompile(`do/release/([\w-]+)`).FindSubmatch(page.body)[1])
		w.pass(72 * time.Hour)
		v = w.signIn("office")
		v.mail(list, letter, [3]string{"attachments", "bilag.txt", "Hej"}).is(200).shows("already waiting", id)
		w.office.batchIs(id, store.Held, store.Counts{Queued: 1})
		v.press("release", id).is(303)
		w.pass(time.Minute)
		v.mail(list, letter, [3]string{"attachments", "bilag.txt", "Hej"}).is(200).shows("has been sent before")
		equal(w, "letters at Digital Post", len(w.box.Letters()), 1)
	})
}

func TestACaseworkerWhoMayOnlySendCanProofreadAndIsToldThatItWent(t *testing.T) {
	run(t, setup{clients: clientWith("caseworker", "borgerservice", "send")}, func(w *world) {
		v := w.signIn("caseworker")
		page := v.mail([3]string{"list", "a.csv", "CPR;Navn\n3102901234;Mads\n"}, [3]string{"letter", "brev.txt", "{{CPR}} betaler til konto 1234567890"}).
			is(200).shows("310290-•••• betaler til konto 1234567890")
		id := string(regexp.MustCompile(`do/release/([\w-]+)`).FindSubmatch(page.body)[1])
		v.open(strings.TrimPrefix(v.press("release", id).is(303).header.Get("Location"), "/console/")).is(200).shows("is released")
	})
}
