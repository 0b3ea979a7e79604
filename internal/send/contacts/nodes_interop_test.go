//go:build interop

package contacts_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/pgtest"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestInteropTwoNodesTellOfEachChangeOnce(t *testing.T) {
	database := fmt.Sprintf("database_url: %q", pgtest.Database(t, pgtest.Start(t).URL))
	s := WithWatchers()
	s.System = "watch_interval: 1m"
	s.Clients += NarrowedClient("hooked", fmt.Sprintf(`scopes: [contacts], webhook: {url: "http://127.0.0.1:%d/", secret: %s}`, ESDHPort, strings.Repeat("A", 32)))
	// The first node leads, and the second gets the API's calls and Digital Post's notifications.
	s.Edit = strings.NewReplacer(`database_url: ""`, database+"\nlisten: {api: 127.0.0.1:8081, metrics: 127.0.0.1:9091}", "listen: 127.0.0.1:8443", "listen: 127.0.0.1:8444").Replace
	Run(t, s, func(w *World) {
		stopFirst := w.Stop
		defer stopFirst()
		w.Pass(time.Second) // so that the nodes renew their leases in turn
		w.Edit = strings.NewReplacer(`database_url: ""`, database).Replace
		w.Start()
		hook, c := w.BackOffice(ESDHPort, 200), w.Caller("hooked")
		c.Watch(Citizen, "a")
		w.Pass(4 * time.Second)
		Equal(w, "members of the subscription", len(w.Sandbox.Subscription("borgerservice", sandbox.ContactChanges).Members), 1)

		var told []string
		change := func(status string, within time.Duration, event string) (fetches int) {
			w.Helper()
			before := len(w.Calls(sandbox.OpFetchContact))
			w.SetStatus(Citizen, status)
			w.Pass(within)
			told = append(told, event)
			c.ChangesAre(told...)
			return len(w.Calls(sandbox.OpFetchContact)) - before
		}
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DoubleNotifications, Times: 1})
		change("EXEMPT", 3*time.Second, "a registered>exempt+sms")

		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropNotifications, Times: 1})
		Equal(w, "fetches, on the timer", change("REGISTERED", 61*time.Second, "a exempt>registered+sms"), 1)

		// With the leases gone, the second node leads while the first still believes that it does.
		w.Pass(1500 * time.Millisecond)
		w.Exec(`DELETE FROM duties`)
		w.Pass(time.Second)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpFetchContact, Times: 2})
		Equal(w, "fetches, by two leaders", change("EXEMPT", 35*time.Second, "a registered>exempt+sms"), 2)

		stopFirst()
		change("CLOSED", 3*time.Second, "a exempt>closed")
		w.Pass(3 * time.Second)
		Equal(w, "webhook calls", len(hook.Visited()), len(told))
		w.ConcernsAre("")
	})
}
