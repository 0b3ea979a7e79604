package delivery_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/postbud/postbud/internal/testkit/world"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

var hookSecret = "whsec_" + base64.StdEncoding.EncodeToString([]byte(Token("a-webhook-in-a-test")))

// withWebhook has the client hooked, whose webhook gets more keys.
func withWebhook(keys string) Setup {
	return Setup{Receive: "push", PushReceipts: true,
		Clients: NarrowedClient("hooked", fmt.Sprintf(`webhook: {url: "http://127.0.0.1:%d/hook", secret: %q, %s}`, HookPort, hookSecret, keys))}
}

// hookServer has Standard Webhooks' own library verify each call, at the time of the call.
func hookServer(w *World, status int) *BackOffice {
	b := w.BackOffice(HookPort, status)
	b.Does(func(answer http.ResponseWriter, _ *http.Request) {
		visits := b.Visited()
		last := visits[len(visits)-1]
		if err := Must(standardwebhooks.NewWebhook(hookSecret)).Verify(last.Body, last.Header); err != nil {
			w.Error(err)
		}
		if err := OpenAPI().Validate("#/components/schemas/WebhookCall", last.Body); err != nil {
			w.Error(err)
		}
		answer.WriteHeader(status)
	})
	return b
}

func hookEvent(v Visit) FeedEvent {
	var payload struct{ Data FeedEvent }
	Must(0, json.Unmarshal(v.Body, &payload))
	return payload.Data
}

// hookedAt checks the time of every call about a letter.
func hookedAt(b *BackOffice, id string, want ...time.Duration) {
	b.Helper()
	var got []time.Duration
	for _, v := range b.Visited() {
		if hookEvent(v).MessageID == id {
			got = append(got, v.After)
		}
	}
	Equal(b.World, "the calls", fmt.Sprint(got), fmt.Sprint(want))
}

// hookEvents makes events that a webhook gets at once, and returns the last one's letter.
func hookEvents(w *World, n int) (id string) {
	for range n {
		id = w.Deliver(Incoming())
	}
	return id
}

// blacklistedUntil takes zero for a webhook that is not blacklisted.
func blacklistedUntil(b *BackOffice, want time.Duration) {
	b.Helper()
	var got time.Duration
	if until := b.TargetState("webhooks", "hooked").BlacklistedUntil; !until.IsZero() {
		got = until.Sub(b.Began)
	}
	Equal(b.World, "blacklisted until", got, want)
}

func TestWebhookGetsItsClientsOutcomesSigned(t *testing.T) {
	Run(t, withWebhook(""), func(w *World) {
		hook, hooked := hookServer(w, 204), w.Caller("hooked")
		hooked.Send()
		w.Office.Send()
		w.Pass(time.Minute)
		w.Restart()
		w.Pass(24 * time.Hour)
		got := hook.OnlyVisit()
		Equal(w, "the event", hookEvent(got), hooked.FeedOf("letter.completed")[0])
		Equal(w, "Content-Type", got.Header.Get("Content-Type"), "application/json")
		Contains(w, "the body", string(got.Body), `{"type":"letter.completed","timestamp":"2000-`)
		forged := strings.Replace(string(got.Body), "completed", "rejected", 1)
		if Must(standardwebhooks.NewWebhook(hookSecret)).VerifyIgnoringTimestamp([]byte(forged), got.Header) == nil {
			w.Error("the signature fits another body too")
		}
	})
}

func TestWebhookThatIsNewGetsOnlyLaterEventsOfTheTypesItNames(t *testing.T) {
	Run(t, Setup{Receive: "push", PushReceipts: true}, func(w *World) {
		hook := hookServer(w, 200)
		hookEvents(w, 1)
		w.Clients = withWebhook(`events: ["*.received"]`).Clients
		w.Restart()
		id := hookEvents(w, 1)
		got := hookEvent(hook.OnlyVisit())
		Equal(w, "the event", got.Type+" "+got.MessageID, "inbox.received "+id)
	})
}

func TestWebhookIsTriedEverySixHoursForFiveDays(t *testing.T) {
	Run(t, withWebhook(""), func(w *World) {
		hook := hookServer(w, 500)
		id := hookEvents(w, 1)
		w.Pass(9 * 24 * time.Hour)
		hookedAt(hook, id, InHours(0, 6, 12, 18, 24, 30, 36, 42, 48, 54, 60, 66, 72, 78, 84, 90, 96, 102, 108, 114, 120)...)
		visits := hook.Visited()
		Equal(w, "the last attempt's id", visits[len(visits)-1].Header.Get("Webhook-Id"), visits[0].Header.Get("Webhook-Id"))
		Equal(w, "waiting", w.TargetState("webhooks", "hooked").Waiting, 0)
		Equal(w, "left in the feed", w.Caller("hooked").FeedOf("inbox.available")[0].MessageID, id)
	})
}

func TestWebhookAttemptsThatDowntimeMissedCollapseIntoOne(t *testing.T) {
	Run(t, withWebhook(""), func(w *World) {
		hook := hookServer(w, 500)
		id := hookEvents(w, 1)
		w.Stop()
		w.Pass(20 * time.Hour)
		w.Start()
		hook.Answers(200)
		w.Pass(24 * time.Hour)
		hookedAt(hook, id, InHours(0, 20, 24)...)
	})
}

func TestWebhookIsBlacklistedAt51FailuresUntilTheWindowSlides(t *testing.T) {
	Run(t, withWebhook(""), func(w *World) {
		hook := hookServer(w, 500)
		hookEvents(w, 1)
		w.Pass(10 * time.Minute)
		hookEvents(w, 49)
		blacklistedUntil(hook, 0)
		w.Pass(10 * time.Minute)
		hookedAt(hook, hookEvents(w, 1), 20*time.Minute)
		blacklistedUntil(hook, time.Hour)

		// Were skipped calls failures, these would keep it on the list.
		w.Restart()
		skipped := hookEvents(w, 3)
		w.Pass(40*time.Minute - time.Second)
		hookedAt(hook, hookEvents(w, 1))
		blacklistedUntil(hook, time.Hour)
		Equal(w, "calls", len(hook.Visited()), 51)

		// The first failure leaves the window, and one more fills it until the 49 leave.
		w.Pass(time.Second)
		blacklistedUntil(hook, 0)
		hookedAt(hook, hookEvents(w, 1), time.Hour)
		blacklistedUntil(hook, 70*time.Minute)
		hook.ToldAt("webhook.blacklisted", 20*time.Minute, time.Hour)

		hook.Answers(200)
		w.Pass(7 * time.Hour)
		hookedAt(hook, skipped, 6*time.Hour+20*time.Minute)
		Equal(w, "waiting", w.TargetState("webhooks", "hooked").Waiting, 0)
	})
}

func TestWebhookRetryLiftsTheBlacklistOfItsOwnRules(t *testing.T) {
	Run(t, withWebhook("schedule: {attempts: [1m, 2h], end: 2h}, blacklist: {failures: 1, window: 24h}"), func(w *World) {
		hook := hookServer(w, 500)
		id := hookEvents(w, 1)
		w.Pass(time.Hour)
		blacklistedUntil(hook, 24*time.Hour)
		hook.Answers(200)
		w.Operator.Do("POST", "/v1/webhooks/hooked/retry", "").Is(200)
		w.Pass(2 * time.Hour)
		hookedAt(hook, id, 0, time.Minute, time.Hour)
		blacklistedUntil(hook, 0)
	})
}

func TestWebhookThatHangsOrRedirectsFailsAlone(t *testing.T) {
	s := withWebhook("")
	s.Clients += NarrowedClient("sound", fmt.Sprintf(`webhook: {url: "http://127.0.0.1:%d/", secret: %q}`, JobPort, hookSecret))
	Run(t, s, func(w *World) {
		hook, sound := hookServer(w, 200), w.BackOffice(JobPort, 200)
		hook.Hangs()
		id := hookEvents(w, 2)
		hook.Does(http.RedirectHandler(fmt.Sprintf("http://127.0.0.1:%d/", JobPort), http.StatusPermanentRedirect).ServeHTTP)
		w.Pass(time.Hour)
		hookedAt(hook, id, 10*time.Second)
		hookedAt(sound, id, 0)
		Equal(w, "waiting", w.TargetState("webhooks", "hooked").Waiting, 2)
	})
}
