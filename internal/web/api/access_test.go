package api_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// The routes and their scopes come from the OpenAPI document, which another test holds to the router.
func TestEveryRouteTurnsAwayEveryWrongIdentity(t *testing.T) {
	all := []string{"send", "read", "inbox", "operate", "mandatory", "legal_notification", "read_content", "contacts"}
	s := withProvider(WithEndpoints("", ""))
	s.Clients += ClientWith("stranger", "jobcenter", all...) + ClientWith("neighbour", "borgerservice", "send", "read", "read_content") +
		ClientWith("reader", "borgerservice", "read")
	for _, scope := range all {
		s.Clients += ClientWith("no-"+scope, "borgerservice", slices.DeleteFunc(slices.Clone(all), func(s string) bool { return s == scope })...)
	}
	Run(t, s, func(w *World) {
		p := startProvider(w)
		ids := map[string]string{"messages": w.Office.Send(), "batches": w.Office.StartBatch("hold=true", NDJSON(1)), "inbox": w.Deliver(Incoming())}
		w.Office.Post(LetterTo(sandbox.ExemptCPR, PostalAddress))
		w.Pass(time.Minute)
		w.Caller("no-send").Do("POST", "/v1/print-files?system=borgerservice", "").Is(201)
		ids["contacts"] = Decode[struct{ ID string }](w.Caller("no-send").Do("POST", "/v1/contacts/watches", `{"cpr": "`+Citizen+`"}`).Is(201)).ID
		ids["memos"], ids["print-files"] = ids["inbox"], "1"
		before, tried := len(w.Operator.FeedOf("")), 0
		refuse := func(who, token, method, path string, status int) {
			a := (&Caller{World: w, Token: token}).Do(method, path, "")
			tried++
			if a.Status != status || strings.Contains(string(a.Body), Citizen) {
				w.Errorf("%s %s by %s: got %d, want %d: %s", method, path, who, a.Status, status, a.Body)
			}
		}
		for pattern, operations := range OpenAPI().Paths {
			kind := strings.Split(strings.TrimPrefix(pattern, "/apis")+"/", "/")[2]
			path := strings.NewReplacer("{id}", ids[kind], "{n}", "0", "{name}", map[bool]string{true: "borgerservice", false: "esdh"}[kind == "systems"]).Replace(pattern)
			for method, o := range operations {
				method = strings.ToUpper(method)
				if pattern == "/v1/openapi.json" {
					continue
				}
				for who, token := range map[string]string{"nobody": "", "a guess": "token", "a hash": Hash("operator"),
					"an expired JWT": p.token("exp", time.Now().Add(-time.Hour).Unix())} {
					refuse(who, token, method, path, 401)
				}
				refuse("a JWT of no client", p.token("sub", "somebody"), method, path, 403)
				for _, scope := range o.Security[0].Bearer {
					lacking := "no-" + scope
					if len(o.Security) > 1 {
						lacking = "reader" // another scope will do too
					}
					refuse("a client with no "+scope, Token(lacking), method, path, 403)
				}
				if strings.Contains(pattern, "{id}") || kind == "systems" && path != pattern {
					refuse("another system's client", Token("stranger"), method, path, 404)
				}
				if strings.Contains(pattern, "{id}") && (kind == "messages" || kind == "batches") && !slices.Contains(o.Security[0].Bearer, "operate") {
					refuse("another client of the system", Token("neighbour"), method, path, 404)
				}
			}
		}
		for _, list := range []string{"messages", "batches", "inbox", "events"} {
			Equal(w, "a stranger's "+list, len(Decode[Items[struct{}]](w.Caller("stranger").Get("/v1/"+list).Is(200)).Items), 0)
		}
		Equal(w, "events, after all that", len(w.Operator.FeedOf("")), before)
		Equal(w, "enough was tried", tried > 180, true)
	})
}

func TestAClientOverItsRateIsToldToWaitAndSlowsNoOther(t *testing.T) {
	Run(t, Setup{Clients: fmt.Sprintf("  - {name: eager, token_sha256: %q, systems: [borgerservice], rate_limit: 2}", Hash("eager"))}, func(w *World) {
		for range 4 {
			w.Caller("eager").Get("/v1/systems").Is(200)
		}
		Equal(w, "Retry-After", w.Caller("eager").Get("/v1/systems").Is(429).Header.Get("Retry-After"), "1")
		w.Office.Get("/v1/systems").Is(200)
		w.Pass(time.Second)
		w.Caller("eager").Get("/v1/systems").Is(200)
	})
}

func TestEndpointsAreSteeredOnlyByOperators(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		w.Office.Get("/v1/endpoints").Is(403)
		w.Office.Get("/v1/webhooks").Is(403)
		for _, path := range []string{"/v1/endpoints/none/retry", "/v1/endpoints/none/reactivate", "/v1/webhooks/office/retry"} {
			w.Office.Do("POST", path, "").Is(403)
			w.Operator.Do("POST", path, "").Is(404)
		}
	})
}
