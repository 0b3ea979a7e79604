package health

import (
	"fmt"
	"slices"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/receive/delivery"
)

// failingAfter is how long a kind of call may go from a failure with no success, before that is a concern.
const failingAfter = 45 * time.Second

// callKinds has each kind of call in words, and how bad it is when it fails.
var callKinds = map[system.Call]struct {
	words    string
	severity Severity
}{
	system.Send:                {"Sending letters", Critical},
	system.Unpack:              {"Getting archives opened", Critical},
	system.ListReceipts:        {"Polling for receipts", Critical},
	system.ReadReceipts:        {"Reading receipts", Critical},
	system.ListMemos:           {"Polling for post", Critical},
	system.FetchMemo:           {"Downloading post", Critical},
	system.SendReceipt:         {"Receipting post", Critical},
	system.Scan:                {"Scanning for viruses", Critical},
	system.DeleteReceipt:       {"Deleting receipts", Warning},
	system.Recall:              {"Recalling letters", Warning},
	system.EventLog:            {"Searching the event log", Warning},
	system.FollowUp:            {"Following legal notifications and NemSMS", Warning},
	system.LookUp:              {"Looking up contacts", Warning},
	system.SearchContactPoints: {"Searching contact points", Warning},
	system.ReadContact:         {"Reading a contact", Warning},
	system.UpdateContact:       {"Signing contacts up for NemSMS", Warning},
	system.SubscribeToContacts: {"Subscribing to watched contacts", Warning},
	system.SubscribeToPoints:   {"Subscribing to contact points", Warning},
	system.KombitToken:         {"Getting a token from KOMBIT", Warning},
	system.KombitQuery:         {"Reading the organisation from KOMBIT", Warning},
	system.KombitAssertion:     {"Getting a SAML token from KOMBIT", Warning},
	system.PaperToken:          {"Signing in to the print service", Warning},
	system.SendPaper:           {"Sending paper letters", Warning},
	system.PaperQueue:          {"Fetching paper's events from Beskedfordeler", Warning},
	system.OrganisationQueue:   {"Fetching the organisation's events from Beskedfordeler", Warning},
	system.DropEvent:           {"Reading an event from Beskedfordeler", Warning},
	system.FetchKeys:           {"Fetching the identity provider's keys", Warning},
	system.Discover:            {"Reaching the identity provider", Warning},
	system.RedeemCode:          {"Signing people in at the identity provider", Warning},
	system.Deliver:             {"Delivering post", Warning},
	system.Webhook:             {"Calling the webhook", Warning},
}

// Call is how one kind of outside call to one party fares.
type Call struct {
	store.CallRecord
	// Failing is set while the call keeps failing and is still needed.
	Failing bool `json:"failing"`
}

// Kind returns the kind of call.
func (c Call) Kind() system.Call { return system.Call(c.Call) }

// Severity returns how bad it is when the call fails.
func (c Call) Severity() Severity { return callKinds[c.Kind()].severity }

// Words names the call and its party.
func (c Call) Words() string {
	if c.Name == "" {
		return callKinds[c.Kind()].words
	}
	return callKinds[c.Kind()].words + " for " + c.Name
}

// judge decides whether a call is failing. waitingSince is when the oldest work that needs it came, or zero if there is none.
func judge(r store.CallRecord, waitingSince time.Time) Call {
	kind := system.Call(r.Call)
	if kind == system.DropEvent { // the event will not come again, so one failure is enough
		return Call{r, time.Since(r.LastFailure) < kind.Lapse()}
	}
	needed := !waitingSince.IsZero() && !r.LastFailure.Before(waitingSince)
	if lapse := kind.Lapse(); lapse > 0 {
		// Nothing stored shows the need. That it is tried again does, and a download or a delete is sure to be.
		needed = time.Since(r.LastFailure) < lapse && (r.Failures > 1 || kind == system.FetchMemo || kind == system.DeleteReceipt)
		waitingSince = r.FailingSince
	}
	if !needed {
		r.FailingSince = time.Time{}
	}
	return Call{r, older(r.FailingSince, failingAfter) && older(waitingSince, failingAfter)}
}

// always stands for work that has waited since before any failure.
var always = time.Unix(0, 0)

// systemCalls returns how a system's calls to Digital Post fare.
func systemCalls(records []store.CallRecord, settings *config.System, s store.SystemState) []Call {
	waiting := map[system.Call]time.Time{system.Send: s.Queued.Oldest, system.SendReceipt: s.Unreceipted.Oldest}
	for _, poll := range system.Polls(settings) {
		waiting[poll] = always
	}
	calls := []Call{}
	for _, r := range records {
		if kind := system.Call(r.Call); r.Name == settings.Name && kind != system.Deliver && kind != system.Webhook {
			call := judge(r, waiting[kind])
			// While an operator has paused the system, no call is needed.
			call.Failing = call.Failing && (s.Paused == nil || s.Paused.Calls != "")
			calls = append(calls, call)
		}
	}
	return calls
}

// otherCalls returns how the calls to others than Digital Post fare.
func otherCalls(records []store.CallRecord, s State) []Call {
	calls := []Call{}
	for _, r := range records {
		targets := map[system.Call][]delivery.State{system.Deliver: s.Endpoints, system.Webhook: s.Webhooks}[system.Call(r.Call)]
		var waitingSince time.Time
		i := slices.IndexFunc(targets, func(t delivery.State) bool { return t.Name == r.Name })
		if i < 0 && r.Name != "" {
			continue
		} else if i >= 0 && targets[i].Waiting > 0 {
			waitingSince = always
		}
		for _, sys := range s.Systems {
			if system.Call(r.Call) == system.Scan {
				waitingSince = job.Earliest(waitingSince, sys.Untaken[lifecycle.Scanning].Oldest)
			}
		}
		calls = append(calls, judge(r, waitingSince))
	}
	return calls
}

func (c *concerns) addCall(call Call) {
	if !call.Failing {
		return
	}
	verdict, remedy := "%s keeps failing: %s.", runDoctor
	if call.Kind() == system.DropEvent {
		verdict, remedy = "%s failed, and it was dropped: %s.", "The log has the id of each. Check the queue's subscriptions in Beskedfordeler."
	}
	*c = append(*c, Concern{Severity: call.Severity(), Kind: "call", Name: call.Name, Call: call.Call,
		Text: fmt.Sprintf(verdict, call.Words(), call.LastError), Remedy: remedy})
}
