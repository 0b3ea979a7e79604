// Package subscription keeps a system's subscriptions at Digital Post in step with what the gateway wants to hear of.
//
// A system has only one of each kind, and another program that uses the system may have made it. So:
//
//   - A subscription is the gateway's if it notifies the gateway's address, or one that the gateway has written before.
//     That holds after a lost answer, a new public_url and a restore. Any other is foreign, and is left alone.
//   - From its own, the gateway removes only the members that it put there.
//   - Each address and member is stored as claimed before it is sent.
//   - What is foreign or added is stored as an intrusion, for the overview. An operator can have it replaced.
//
// Nothing depends on a subscription but speed: whatever it tells of is also read on a timer.
package subscription

import (
	"cmp"
	"context"
	"net/url"
	"slices"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/transport"
)

const (
	// A subscription is looked at this often even if nothing has changed here, since it may have there.
	checkInterval, foreignInterval = time.Hour, 5 * time.Minute
	// Each update sends all members, so changes gather for longer the more there are.
	leastRest, restPerMember = time.Second, 500 * time.Microsecond
	// memoryPerMember is about what a member takes while a subscription is read and written, in bytes.
	memoryPerMember = 600
)

// Kinds are the kinds of subscription. Each is also the last part of the path that its notifications come to.
var Kinds = []transport.SubscriptionKind{transport.ContactChanges, transport.ContactPointChanges}

var calls = map[transport.SubscriptionKind]system.Call{
	transport.ContactChanges:      system.SubscribeToContacts,
	transport.ContactPointChanges: system.SubscribeToPoints,
}

// Members returns what a system's subscription is to cover, in any order.
type Members func(r store.Reader, system string) ([]string, error)

// Subscriptions holds what keeping them needs.
type Subscriptions struct {
	Config  *config.Config
	Store   *store.Store
	Budget  *budget.Budget
	Systems []*system.System
}

// Jobs returns the jobs that keep each system's subscription of one kind. With no public_url, they only end a
// subscription that the gateway made when it had one.
func (all Subscriptions) Jobs(kind transport.SubscriptionKind, members Members) (jobs []job.Job) {
	for _, s := range all.Systems {
		if s.REST == nil {
			continue
		}
		k := &keeper{system: s, store: all.Store, budget: all.Budget, kind: kind, members: members}
		if c := all.Config.Callback; c != nil && c.PublicURL != "" {
			k.address = c.PublicURL + "/digital-post/" + url.PathEscape(s.Name) + "/" + string(kind)
		}
		jobs = append(jobs, s.Job("subscription to "+string(kind), calls[kind], store.Subscriptions(s.Name), k.step))
	}
	return jobs
}

// keeper keeps one subscription.
type keeper struct {
	system  *system.System
	store   *store.Store
	budget  *budget.Budget
	kind    transport.SubscriptionKind
	members Members
	// address is where notifications are to go. It is empty if there is no public_url.
	address string

	// revision is the one that was last brought in step. A later one waits until rested, and the same until checkAt.
	revision        int64
	rested, checkAt time.Time
}

func (k *keeper) step(ctx context.Context) (time.Time, error) {
	r := k.store.Read(ctx)
	state, err := r.Subscription(k.system.Name, k.kind)
	switch {
	case err != nil:
		return time.Time{}, err
	case state.Revision == k.revision && time.Now().Before(k.checkAt):
		return k.checkAt, nil
	case time.Now().Before(k.rested):
		return k.rested, nil
	}
	var wanted []string
	if k.address != "" {
		if wanted, err = k.members(r, k.system.Name); err != nil {
			return time.Time{}, err
		}
	}
	var intrusion store.Intrusion
	if len(wanted) > 0 || state.Claimed {
		release, err := k.budget.Hold(ctx, int64(len(wanted))*memoryPerMember)
		if err != nil {
			return time.Time{}, err
		}
		defer release()
		// The list and the update count as one call, or a list that works would hide an update that does not.
		call, end := k.system.Begin(ctx, calls[k.kind], "")
		intrusion, err = k.reconcile(call, state, union(wanted))
		if err := end(err); err != nil {
			return time.Time{}, err
		}
	}
	if err := k.report(ctx, state, intrusion); err != nil {
		return time.Time{}, err
	}
	now := time.Now()
	k.revision, k.checkAt = state.Revision, now.Add(checkInterval)
	if len(wanted) > 0 {
		k.rested = now.Add(leastRest + time.Duration(len(wanted))*restPerMember)
	}
	if intrusion.Foreign {
		k.checkAt = now.Add(foreignInterval)
	}
	return k.checkAt, nil
}

func (k *keeper) report(ctx context.Context, state store.Subscription, intrusion store.Intrusion) error {
	if intrusion == state.Intrusion && state.TakeOver == "" {
		return nil
	}
	if intrusion.Foreign {
		k.system.Log.Warn("the system's subscription was made by something else, and is left alone", "kind", k.kind, "notifies", intrusion.Host)
	}
	return k.store.Write(ctx, func(tx *store.Tx) error { return tx.SaveIntrusion(state, intrusion) })
}

// reconcile makes Digital Post's subscription cover the wanted members, which are sorted, unless it is foreign.
func (k *keeper) reconcile(ctx context.Context, state store.Subscription, wanted []string) (store.Intrusion, error) {
	claim, err := k.store.Read(ctx).Claim(state)
	if err != nil {
		return store.Intrusion{}, err
	}
	listed, err := k.system.REST.Subscriptions(ctx, k.kind)
	if err != nil {
		return store.Intrusion{}, err
	}
	setClaim := func(next store.Claim, inForce bool) error {
		if inForce == state.Claimed && slices.Equal(next.URLs, claim.URLs) && slices.Equal(next.Members, claim.Members) {
			return nil
		}
		claim, state.Claimed = next, inForce
		return k.store.Write(ctx, func(tx *store.Tx) error { return tx.SaveClaim(state, next) })
	}
	own := slices.IndexFunc(listed, func(s transport.Subscription) bool {
		return s.ID == state.TakeOver || s.NotificationURL != "" && (s.NotificationURL == k.address || slices.Contains(claim.URLs, s.NotificationURL))
	})
	var present transport.Subscription
	switch {
	case own >= 0:
		present = listed[own]
	case len(wanted) == 0:
		return store.Intrusion{}, setClaim(store.Claim{}, false)
	case len(listed) > 0:
		return store.Intrusion{ID: listed[0].ID, Foreign: true, Host: hostOf(listed[0].NotificationURL)}, nil
	}

	present.Members = union(present.Members)
	next, others := present, without(present.Members, claim.Members)
	if present.ID == state.TakeOver {
		others, next.Operations = nil, nil
	}
	next.NotificationURL, next.Members = cmp.Or(k.address, present.NotificationURL), union(others, wanted)
	ours := store.Claim{URLs: []string{next.NotificationURL}, Members: without(wanted, others)}
	empty := len(next.Members)+len(next.Operations) == 0
	deletes := empty && k.kind == transport.ContactChanges
	if deletes || next.NotificationURL != present.NotificationURL || !slices.Equal(next.Members, present.Members) || len(next.Operations) != len(present.Operations) {
		err = setClaim(store.Claim{URLs: union(claim.URLs, ours.URLs), Members: union(claim.Members, ours.Members)}, true)
		if err == nil && deletes {
			err = k.system.REST.DeleteContactSubscription(ctx, present)
		} else if err == nil {
			err = k.system.REST.SaveSubscription(ctx, k.kind, next)
		}
		if err != nil {
			return store.Intrusion{}, err
		}
	}
	var intrusion store.Intrusion
	if added := len(without(others, wanted)) + len(next.Operations); added > 0 {
		intrusion = store.Intrusion{ID: present.ID, Added: added}
	}
	return intrusion, setClaim(ours, !empty)
}

// hostOf returns only the host of another's address, since the rest may hold a secret.
func hostOf(address string) string {
	u, err := url.Parse(address)
	if err != nil || len(u.Host) > 260 {
		return ""
	}
	return u.Host
}

// union returns the texts of all the lists, sorted, and each once.
func union(lists ...[]string) []string {
	all := slices.Concat(lists...)
	slices.Sort(all)
	return slices.Compact(all)
}

// without returns the texts in list that are not in sorted.
func without(list, sorted []string) []string {
	return slices.DeleteFunc(slices.Clone(list), func(text string) bool {
		_, found := slices.BinarySearch(sorted, text)
		return found
	})
}
