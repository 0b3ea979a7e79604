package inbox_test

import (
	"fmt"
	"strings"

	. "github.com/postbud/postbud/internal/testkit/world"
)

// name is a name in the configuration, with those that it had before.
type name struct {
	now      string
	formerly []string
	retired  bool
}

func (n *name) change() {
	if !n.retired {
		n.now, n.formerly = n.now+"x", append(n.formerly, n.now)
	}
}

func (n *name) yaml(separator string) string {
	if n.formerly == nil {
		return "name: " + n.now
	}
	return fmt.Sprintf("name: %s%sformerly: [%s]", n.now, separator, strings.Join(n.formerly, ", "))
}

// layout is what a history changes in the configuration of two authorities, 0 and 1.
type layout struct {
	// Only the system of authority 1 is renamed or retired.
	systems [2]name
	// The first two endpoints are the defaults. The other two get answers and the message code JOB, and await receipts.
	endpoints [4]name
	// A desk is a client that sees only its answers, and the post of its authority's JOB endpoint.
	desks [2]name
	// swapped is 1 while the authorities have each other's JOB endpoints.
	swapped int
	// unsaid is set while the first endpoint does not say whose it is.
	unsaid bool
}

func newLayout() layout {
	return layout{systems: [2]name{{now: Borgerservice.Name}, {now: Jobcenter.Name}}, desks: [2]name{{now: "desk0"}, {now: "desk1"}},
		endpoints: [4]name{{now: "main0"}, {now: "main1"}, {now: "job0"}, {now: "job1"}}}
}

func (l *layout) owner(endpoint int) int {
	if endpoint < 2 {
		return endpoint
	}
	return endpoint%2 ^ l.swapped
}

// apply puts the layout in the world's next configuration.
func (l *layout) apply(w *World) {
	const schedules = "technical_schedule: {attempts: [20s], end: 50s}, business_schedule: {attempts: [20s], end: 50s}, " +
		"redirected_schedule: {attempts: [10s], end: 30s}, deactivate_after: 50s, warn_after: [30s]"
	var endpoints, routes, retired []string
	w.Clients = ""
	for i := range l.endpoints {
		e, a := &l.endpoints[i], l.owner(i)
		system, desk := l.systems[a].now, &l.desks[a]
		e.retired = e.retired || l.systems[a].retired
		if e.retired {
			retired = append(retired, "{endpoint: "+e.now+"}")
			if i >= 2 {
				desk.retired = true
			}
			continue
		}
		keys := fmt.Sprintf("default: %v, await_receipt: %v", i < 2, i >= 2)
		if i > 0 || !l.unsaid {
			keys += ", systems: [" + system + "]"
		}
		endpoints = append(endpoints, fmt.Sprintf(`{%s, url: "http://127.0.0.1:%d/", %s, %s}`, e.yaml(", "), ESDHPort+i, keys, schedules))
		if i >= 2 {
			routes = append(routes, fmt.Sprintf("{system: %s, message_code: JOB, endpoint: %s}", system, e.now))
		}
		if i >= 2 && !desk.retired {
			w.Clients += fmt.Sprintf("  - {%s, token_sha256: %q, systems: [%s], endpoints: [%s], reply_endpoint: %[4]s}\n",
				desk.yaml(", "), Hash(fmt.Sprint("desk", a)), system, e.now)
		}
	}
	for _, desk := range l.desks {
		if desk.retired {
			retired = append(retired, "{client: "+desk.now+"}")
		}
	}
	second := l.systems[1]
	both, overseen := "borgerservice, "+second.now, second.now
	if second.retired {
		both, overseen, w.Options.Systems = Borgerservice.Name, Borgerservice.Name, w.Options.Systems[:1]
		retired = append(retired, "{system: "+second.now+", operators: [operator1]}")
	} else {
		w.Clients += ClientWith("office1", second.now, "inbox")
		w.Sandbox.SetCallback(Jobcenter.Name, CallbackURL+"/digital-post/"+second.now)
	}
	w.Clients += ClientWith("office0", Borgerservice.Name, "inbox") +
		ClientWith("operator0", Borgerservice.Name, "read", "inbox", "operate") + ClientWith("operator1", overseen, "read", "inbox", "operate")
	w.Config = fmt.Sprintf("%s\nretention: {content: 1m}\nendpoints: [%s]\nroutes: [%s]\nretired: [%s]\n",
		withClamd, strings.Join(endpoints, ", "), strings.Join(routes, ", "), strings.Join(retired, ", "))
	w.Edit = strings.NewReplacer("name: jobcenter\n", second.yaml("\n    ")+"\n", "[borgerservice, jobcenter]", "["+both+"]").Replace
}
