package health_test

import (
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// rowsOfContacts returns the rows of sign-ups, watches and subscriptions.
func rowsOfContacts() map[string]row {
	failing := func(provoke need, on sandbox.Operation, call system.Call, more ...sandbox.FaultKind) (all []outage) {
		for _, kind := range append(more, sandbox.Unavailable, sandbox.Forbidden, sandbox.ProxyPage) {
			all = append(all, inSandbox(provoke, sandbox.Fault{Kind: kind, On: on}, string(call)))
		}
		return all
	}
	points := WithWatchers()
	points.Receive, points.Organisation = "push", "refresh_interval: 1h"
	news := row{setup: WithWatchers()}
	for _, kind := range []sandbox.FaultKind{sandbox.DropNotifications, sandbox.DoubleNotifications, sandbox.LateNotifications, sandbox.StaleSearch} {
		news.outages = append(news.outages, outage{string(kind), func(t *trial) func() {
			before := len(t.Caller("watcher").FeedOf("contact.changed"))
			changeWatched(t, func() { t.Sandbox.Inject(sandbox.Fault{Kind: kind}) })
			t.await(func() bool { return len(t.Caller("watcher").FeedOf("contact.changed")) == before+1 })
			return t.Sandbox.ClearFaults
		}, ""})
	}
	return map[string]row{
		"notifications":                    news,
		string(system.ReadContact):         {WithWatchers(), failing(changeWatched, sandbox.OpFetchContact, system.ReadContact, sandbox.Stall)},
		string(system.UpdateContact):       {WithWatchers(), failing(signUp, sandbox.OpUpdateContact, system.UpdateContact, sandbox.EditConflict)},
		string(system.SubscribeToContacts): {WithWatchers(), failing(watchAnother, sandbox.OpWriteSubscription, system.SubscribeToContacts)},
		string(system.SubscribeToPoints):   {points, failing(restart, sandbox.OpListSubscriptions, system.SubscribeToPoints)},
	}
}

// someoneNew returns a CPR number that no earlier outage of the row has used.
func someoneNew(t *trial) string { return fmt.Sprintf("31029%05d", int(time.Since(t.Began).Seconds())) }

func watchAnother(t *trial, strike func()) {
	strike()
	t.Caller("watcher").Watch(someoneNew(t), "")
}

func changeWatched(t *trial, strike func()) {
	cpr := someoneNew(t)
	t.Caller("watcher").Watch(cpr, "")
	t.Pass(5 * time.Second)
	strike()
	t.SetStatus(cpr, "EXEMPT")
}

func signUp(t *trial, strike func()) {
	cpr := someoneNew(t)
	strike()
	t.repeat(func() { t.Caller("watcher").SignUp(cpr, "20304050") })
}
