package health

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/transport"
)

var subscriptionWords = map[transport.SubscriptionKind]string{
	transport.ContactChanges:      "watched contacts",
	transport.ContactPointChanges: "contact points",
}

// subscriptionConcerns tells an operator of subscriptions that are not as the gateway wants them, and of watches that are not followed.
func (m *Monitor) subscriptionConcerns(r store.Reader, v store.View) (c concerns, err error) {
	visible := func(system string) bool {
		return slices.Contains(v.Systems, system) || slices.Contains(v.GoneSystems, system)
	}
	subscriptions, subscriptionsErr := r.Subscriptions()
	for _, s := range subscriptions {
		if !visible(s.System) {
			continue
		}
		what := subscriptionWords[s.Kind]
		if settings := m.Config.System(s.System); settings == nil || !settings.HasREST() {
			c.addIf(s.Claimed, Notice, "subscription_left", s.System,
				fmt.Sprintf("Digital Post still has a subscription to %s for %s, which the gateway can no longer call as.", what, s.System),
				"Put the system back until its subscription has ended, or close it in Administrativ Adgang and list it under retired.")
			continue
		}
		takeOver := "POST /v1/systems/" + s.System + "/subscriptions/take-over?kind=" + string(s.Kind)
		c.addIf(s.Foreign, Warning, "subscription_foreign", s.System,
			fmt.Sprintf("Something else has made the one subscription to %s that %s can have. It notifies %s.", what, s.System, cmp.Or(s.Host, "no address")),
			fmt.Sprintf("It is left alone, and changes are found only on the timer. Give the other program a system of its own; or, if it is out of use, replace its subscription: %s", takeOver))
		c.addIf(s.Added > 0, Notice, "subscription_added", s.System,
			fmt.Sprintf("The subscription to %s of %s has entries that the gateway does not know as its own: %d.", what, s.System, s.Added),
			fmt.Sprintf("Someone has added them, or they are from after a backup that was restored. They are kept, and only the gateway is notified. To remove them: %s", takeOver))
	}
	dormant, dormantErr := r.WatchGroups(true)
	for _, g := range dormant {
		c.addIf(visible(g.System), Notice, "watches_dormant", g.Client,
			fmt.Sprintf("The client %s can no longer watch contacts through %s. Watches that are not followed: %d.", g.Client, g.System, g.Count),
			"Give it back the scope contacts and the system, or list its old name under formerly. If it is gone for good, list it under retired, or let retention remove them.")
	}
	unreadable, unreadableErr := r.UnreadableWatches()
	for _, g := range unreadable {
		c.addIf(visible(g.System), Notice, "watches_unreadable", g.Client,
			fmt.Sprintf("The client %s is not told of changes to some contacts, since %s cannot read them. Watches: %d.", g.Client, g.System, g.Count),
			"The gateway keeps trying, and its log says why it fails. If other contacts can be read, ask Digital Post's support.")
	}
	damaged, damagedErr := r.DamagedWatches()
	for _, g := range damaged {
		c.addIf(visible(g.System), Warning, "watches_damaged", g.Client,
			fmt.Sprintf("Some of the watches that the client %s has through %s are damaged in the store, and are not followed. Watches: %d.", g.Client, g.System, g.Count),
			"The log has their ids, and the client's list of watches marks them. Have the client make them again and delete the damaged ones, and check the store's disk.")
	}
	return c, errors.Join(subscriptionsErr, dormantErr, unreadableErr, damagedErr)
}
