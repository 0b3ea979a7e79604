package gateway

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

var hookSecret = "whsec_" + base64.StdEncoding.EncodeToString([]byte(token("a-webhook-in-a-test")))

// withWebhook has the client hooked, whose webhook gets more keys.
func withWebhook(keys string) setup {
	return setup{receive: "push", pushReceipts: true,
		clients: narrowedClient("hooked", fmt.Sprintf(`webhook: {url: "http://127.0.0.1:%d/hook", secret: %q, %s}`, hookPort, hookSecret, keys))}
}

// hookServer has Standard Webhooks' own library verify each call, at the time of the call.
func (w *world) hookServer(status int) *backOffice {
	b := w.backOffice(hookPort, status)
	b.does(func(answer http.ResponseWriter, _ *http.Request) {
		visits := b.visited()
		last := visits[len(visits)-1]
		if err := must(standardwebhooks.NewWebhook(hookSecret)).Verify(last.body, last.Header); err != nil {
			w.Error(err)
		}
		answer.WriteHeader(status)
	})
	return b
}

func (v visit) hookEvent() feedEvent {
	var payload struct{ Data feedEvent }
	must(0, json.Unmarshal(v.body, &payload))
	return payload.Data
}

// hookedAt checks the time of every call about a letter.
func (b *backOffice) hookedAt(id string, want ...time.Duration) {
	b.Helper()
	var got []time.Duration
	for _, v := range b.visited() {
		if v.hookEvent().MessageID == id {
			got = append(got, v.after)
		}
	}
	equal(b.world, "the calls", fmt.Sprint(got), fmt.Sprint(want))
}

// hookEvents makes events that a webhook gets at once, and returns the last one's letter.
func (w *world) hookEvents(n int) (id string) {
	for range n {
		id = w.deliver(incoming())
	}
	return id
}

// blacklistedUntil takes zero for a webhook that is not blacklisted.
func (b *backOffice) blacklistedUntil(want time.Duration) {
	b.Helper()
	var got time.Duration
	if until := b.targetState("webhooks", "hooked").BlacklistedUntil; !until.IsZero() {
		got = until.Sub(b.began)
	}
	equal(b.world, "blacklisted until", got, want)
}

func TestWebhookGetsItsClientsOutcomesSigned(t *testing.T) {
	run(t, withWebhook(""), func(w *world) {
		hook, hooked := w.hookServer(204), w.caller("hooked")
		hooked.send()
		w.office.send()
		w.pass(time.Minute)
		w.restart()
		w.pass(24 * time.Hour)
		got := hook.onlyVisit()
		equal(w, "the event", got.hookEvent(), hooked.feedOf("letter.completed")[0])
		equal(w, "Content-Type", got.Header.Get("Content-Type"), "application/json")
		contains(w, "the body", string(got.body), `{"type":"letter.completed","timestamp":"2000-`)
		forged := strings.Replace(string(got.body), "completed", "rejected", 1)
		if must(standardwebhooks.NewWebhook(hookSecret)).VerifyIgnoringTimestamp([]byte(forged), got.Header) == nil {
			w.Error("the signature fits another body too")
		}
	})
}

func TestWebhookThatIsNewGetsOnlyLaterEventsOfTheTypesItNames(t *testing.T) {
	run(t, setup{receive: "push", pushReceipts: true}, func(w *world) {
		hook := w.hookServer(200)
		w.hookEvents(1)
		w.clients = withWebhook(`events: ["*.received"]`).clients
		w.restart()
		id := w.hookEvents(1)
		got := hook.onlyVisit().hookEvent()
		equal(w, "the event", got.Type+" "+got.MessageID, "inbox.received "+id)
	})
}

func TestWebhookIsTriedEverySixHoursForFiveDays(t *testing.T) {
	run(t, withWebhook(""), func(w *world) {
		hook := w.hookServer(500)
		id := w.hookEvents(1)
		w.pass(9 * 24 * time.Hour)
		hook.hookedAt(id, inHours(0, 6, 12, 18, 24, 30, 36, 42, 48, 54, 60, 66, 72, 78, 84, 90, 96, 102, 108, 114, 120)...)
		visits := hook.visited()
		equal(w, "the last attempt's id", visits[len(visits)-1].Header.Get("Webhook-Id"), visits[0].Header.Get("Webhook-Id"))
		equal(w, "waiting", w.targetState("webhooks", "hooked").Waiting, 0)
		equal(w, "left in the feed", w.caller("hooked").feedOf("inbox.available")[0].MessageID, id)
	})
}

func TestWebhookAttemptsThatDowntimeMissedCollapseIntoOne(t *testing.T) {
	run(t, withWebhook(""), func(w *world) {
		hook := w.hookServer(500)
		id := w.hookEvents(1)
		w.stop()
		w.pass(20 * time.Hour)
		w.start()
		hook.answers(200)
		w.pass(24 * time.Hour)
		hook.hookedAt(id, inHours(0, 20, 24)...)
	})
}

func TestWebhookIsBlacklistedAt51FailuresUntilTheWindowSlides(t *testing.T) {
	run(t, withWebhook(""), func(w *world) {
		hook := w.hookServer(500)
		w.hookEvents(1)
		w.pass(10 * time.Minute)
		w.hookEvents(49)
		hook.blacklistedUntil(0)
		w.pass(10 * time.Minute)
		hook.hookedAt(w.hookEvents(1), 20*time.Minute)
		hook.blacklistedUntil(time.Hour)

		// Were skipped calls failures, these would keep it on the list.
		w.restart()
		skipped := w.hookEvents(3)
		w.pass(40*time.Minute - time.Second)
		hook.hookedAt(w.hookEvents(1))
		hook.blacklistedUntil(time.Hour)
		equal(w, "calls", len(hook.visited()), 51)

		// The first failure leaves the window, and one more fills it until the 49 leave.
		w.pass(time.Second)
		hook.blacklistedUntil(0)
		hook.hookedAt(w.hookEvents(1), time.Hour)
		hook.blacklistedUntil(70 * time.Minute)
		hook.toldAt("webhook.blacklisted", 20*time.Minute, time.Hour)

		hook.answers(200)
		w.pass(7 * time.Hour)
		hook.hookedAt(skipped, 6*time.Hour+20*time.Minute)
		equal(w, "waiting", w.targetState("webhooks", "hooked").Waiting, 0)
	})
}

func TestWebhookRetryLiftsTheBlacklistOfItsOwnRules(t *testing.T) {
	run(t, withWebhook("schedule: {attempts: [1m, 2h], end: 2h}, blacklist: {failures: 1, window: 24h}"), func(w *world) {
		hook := w.hookServer(500)
		id := w.hookEvents(1)
		w.pass(time.Hour)
		hook.blacklistedUntil(24 * time.Hour)
		hook.answers(200)
		w.operator.do("POST", "/v1/webhooks/hooked/retry", "").is(200)
		w.pass(2 * time.Hour)
		hook.hookedAt(id, 0, time.Minute, time.Hour)
		hook.blacklistedUntil(0)
	})
}

func TestWebhookThatHangsOrRedirectsFailsAlone(t *testing.T) {
	s := withWebhook("")
	s.clients += narrowedClient("sound", fmt.Sprintf(`webhook: {url: "http://127.0.0.1:%d/", secret: %q}`, jobPort, hookSecret))
	run(t, s, func(w *world) {
		hook, sound := w.hookServer(200), w.backOffice(jobPort, 200)
		hook.hangs()
		id := w.hookEvents(2)
		hook.does(http.RedirectHandler(fmt.Sprintf("http://127.0.0.1:%d/", jobPort), http.StatusPermanentRedirect).ServeHTTP)
		w.pass(time.Hour)
		hook.hookedAt(id, 10*time.Second)
		sound.hookedAt(id, 0)
		equal(w, "waiting", w.targetState("webhooks", "hooked").Waiting, 2)
	})
}
