package gateway

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/memo"
)

func clientWith(name, system string, scopes ...string) string {
	return fmt.Sprintf("  - {name: %s, token_sha256: %q, systems: [%s], scopes: [%s]}\n", name, hash(name), system, strings.Join(scopes, ", "))
}

// The routes and their scopes come from the OpenAPI document, which another test holds to the router.
func TestEveryRouteTurnsAwayEveryWrongIdentity(t *testing.T) {
	all := []string{"send", "read", "inbox", "operate", "mandatory", "legal_notification"}
	s := withProvider(withEndpoints("", ""))
	s.clients += clientWith("stranger", "jobcenter", all...) + clientWith("neighbour", "borgerservice", "send", "read")
	for _, scope := range all {
		s.clients += clientWith("no-"+scope, "borgerservice", slices.DeleteFunc(slices.Clone(all), func(s string) bool { return s == scope })...)
	}
	run(t, s, func(w *world) {
		p := w.provider()
		ids := map[string]string{"messages": w.office.send(), "batches": w.office.startBatch("hold=true", ndjson(1)), "inbox": w.deliver(incoming())}
		ids["memos"] = ids["inbox"]
		w.pass(time.Minute)
		before, tried := len(w.operator.feedOf("")), 0
		refuse := func(who, token, method, path string, status int) {
			a := (&caller{w, token}).do(method, path, "")
			tried++
			if a.status != status || strings.Contains(string(a.body), citizen) {
				w.Errorf("%s %s by %s: got %d, want %d: %s", method, path, who, a.status, status, a.body)
			}
		}
		for pattern, operations := range openAPI().Paths {
			kind := strings.Split(strings.TrimPrefix(pattern, "/apis")+"/", "/")[2]
			path := strings.NewReplacer("{id}", ids[kind], "{n}", "0", "{name}", map[bool]string{true: "borgerservice", false: "esdh"}[kind == "systems"]).Replace(pattern)
			for method, o := range operations {
				method = strings.ToUpper(method)
				if pattern == "/v1/openapi.json" {
					continue
				}
				for who, token := range map[string]string{"nobody": "", "a guess": "token", "a hash": hash("operator"),
					"an expired JWT": p.token("exp", time.Now().Add(-time.Hour).Unix())} {
					refuse(who, token, method, path, 401)
				}
				refuse("a JWT of no client", p.token("sub", "somebody"), method, path, 403)
				for _, scope := range o.Security[0].Bearer {
					refuse("a client with no "+scope, token("no-"+scope), method, path, 403)
				}
				if strings.Contains(pattern, "{id}") || kind == "systems" && path != pattern {
					refuse("another system's client", token("stranger"), method, path, 404)
				}
				if strings.Contains(pattern, "{id}") && (kind == "messages" || kind == "batches") && !slices.Contains(o.Security[0].Bearer, "operate") {
					refuse("another client of the system", token("neighbour"), method, path, 404)
				}
			}
		}
		for _, list := range []string{"messages", "batches", "inbox", "events"} {
			equal(w, "a stranger's "+list, len(decode[items[struct{}]](w.caller("stranger").get("/v1/"+list).is(200)).Items), 0)
		}
		equal(w, "events, after all that", len(w.operator.feedOf("")), before)
		equal(w, "enough was tried", tried > 180, true)
	})
}

func TestNoFormOfALetterGoesUnderAnotherSystemsCVROrWithoutItsScope(t *testing.T) {
	run(t, setup{}, func(w *world) {
		for words, change := range map[string]func(*memo.Header){
			"sender":             func(h *memo.Header) { h.Sender.ID = memo.ID(jobcenter.CVR) },
			"scope mandatory":    func(h *memo.Header) { h.Mandatory = new(true) },
			"legal_notification": func(h *memo.Header) { h.LegalNotification = new(true) },
		} {
			m := message(uuid.NewString())
			change(&m.Header)
			for _, a := range []answer{w.office.do("POST", "/v1/messages", xmlOf(m)), w.office.upload("", tarLZMA(m))} {
				equal(w, "refused", a.status == 403 || a.status == 422, true)
				contains(w, "the problem", string(a.body), words)
			}
		}
		w.office.do("POST", "/v1/messages?system=jobcenter", letterTo(citizen)).refused(422, "must name the system")
		w.office.do("POST", "/v1/messages", letterTo(citizen, `"sender": {"senderID": "87654321"}`)).refused(422, "senderID")
		w.office.upload("", ndjson(1, `"system": "jobcenter"`)).refused(422, "must name the system")
		w.pass(time.Minute)
		equal(w, "letters at Digital Post", len(w.box.Letters()), 0)
	})
}

func TestReadingContentAndSteeringLeaveAuditEventsForOperatorsAlone(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		received, mailing := w.deliver(incoming()), w.office.startBatch("hold=true", ndjson(1))
		w.office.get("/v1/inbox/" + received + "/memo").is(200)
		w.office.get("/v1/inbox/" + received + "/files/0").is(200)
		w.office.get("/v1/batches/" + mailing + "/report").is(200)
		w.office.do("DELETE", "/v1/messages/"+w.office.send(), "").is(200)
		for _, path := range []string{"batches/" + mailing + "/release", "inbox/" + received + "/retry", "endpoints/esdh/retry", "endpoints/esdh/reactivate"} {
			w.operator.do("POST", "/v1/"+path, "").is(200)
		}
		var got []string
		for _, e := range w.operator.feedOf("audit.") {
			got = append(got, e.By+" "+strings.TrimPrefix(e.Type, "audit."))
		}
		equal(w, "the audit", strings.Join(got, ", "), "office inbox_read, office inbox_read, office batch_report, office letter_withdraw, "+
			"operator batch_release, operator inbox_retry, operator endpoint_retry, operator endpoint_reactivate")
		equal(w, "what was read", w.operator.feedOf("audit.")[0].MessageID, received)
		equal(w, "audit events that others see", len(w.office.feedOf("audit."))+len(w.other.feedOf("audit.")), 0)
	})
}

func TestAClientOverItsRateIsToldToWaitAndSlowsNoOther(t *testing.T) {
	run(t, setup{clients: fmt.Sprintf("  - {name: eager, token_sha256: %q, systems: [borgerservice], rate_limit: 2}", hash("eager"))}, func(w *world) {
		for range 4 {
			w.caller("eager").get("/v1/systems").is(200)
		}
		equal(w, "Retry-After", w.caller("eager").get("/v1/systems").is(429).header.Get("Retry-After"), "1")
		w.office.get("/v1/systems").is(200)
		w.pass(time.Second)
		w.caller("eager").get("/v1/systems").is(200)
	})
}

func TestAFullQueueTurnsAwayNewLettersAndStillKnowsRepeats(t *testing.T) {
	run(t, setup{system: "max_queued: 2"}, func(w *world) {
		first := w.office.post(letterTo(citizen), "Idempotency-Key", "1")
		w.office.send()
		for _, a := range []answer{w.office.do("POST", "/v1/messages", letterTo(citizen)), w.office.upload("", ndjson(1))} {
			a.refused(503, "queue.full")
			equal(w, "Retry-After", a.header.Get("Retry-After"), "10")
		}
		equal(w, "a repeat", w.office.post(letterTo(citizen), "Idempotency-Key", "1"), first)
		w.other.send(`"system": "jobcenter"`)
		w.pass(10 * time.Second)
		w.office.send()
	})
}
