package health

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/send/outbox"
)

// Severity is how soon someone must act.
type Severity string

// The severities, from the worst.
const (
	Critical Severity = "critical" // letters are not being sent or received
	Warning  Severity = "warning"
	Notice   Severity = "notice"
)

// Concern is something that needs attention.
type Concern struct {
	Severity Severity `json:"severity"`
	// Kind is one of a fixed set, and Name is the system, endpoint or client that it is about.
	Kind string `json:"kind"`
	Name string `json:"name,omitempty"`
	// Call is the kind of call, for a concern of the kind call or paused.
	Call   string `json:"call,omitempty"`
	Text   string `json:"text"`
	Remedy string `json:"remedy"`
}

// These agree with deploy/prometheus/alerts.yml.
const (
	stuckAfter      = 30 * time.Minute
	silentAfter     = 15 * time.Minute
	unattendedAfter = 5 * time.Minute
	untakenAfter    = 24 * time.Hour
	// staleAfter is how long a copy of the organisation may be overdue for its refresh.
	staleAfter        = 6 * time.Hour
	exportsStaleAfter = 90 * 24 * time.Hour
	expiryWarning     = 30 * 24 * time.Hour
)

const (
	runDoctor   = "Run postbud doctor, and read the log."
	restartNode = "Read the log. Restarting a node is always safe."
)

type concerns []Concern

func (c *concerns) addIf(holds bool, s Severity, kind, name, text, remedy string) {
	if holds {
		*c = append(*c, Concern{Severity: s, Kind: kind, Name: name, Text: text, Remedy: remedy})
	}
}

func older(t time.Time, age time.Duration) bool { return !t.IsZero() && time.Since(t) > age }

func (m *Monitor) concerns(leftovers concerns, state State, heldBatches int, checking []*store.Batch) []Concern {
	c := append(concerns{}, leftovers...)
	for _, s := range state.Systems {
		m.systemConcerns(&c, s)
	}
	for _, b := range checking {
		c.addIf(b.Note.Has(note.LookUpFailed) && older(b.Created, silentAfter), Warning, "lookup", b.System,
			"The recipients of batch "+b.ID+" cannot be looked up, so none of its letters leave.", "The batch's note says why. Mend that, or cancel it and upload it with no look-up.")
	}
	for _, e := range state.Endpoints {
		c.addIf(!e.Deactivated.IsZero(), Critical, "endpoint", e.Name, "The endpoint "+e.Name+" is deactivated.", "Mend it, and then reactivate it.")
		c.addIf(e.Deactivated.IsZero() && older(e.FailingSince, stuckAfter), Warning, "endpoint", e.Name,
			fmt.Sprintf("The endpoint %s has not taken %s.", e.Name, Count(e.Waiting, "letter")), "Mend it and retry, or wait for the next attempt.")
	}
	for _, w := range state.Webhooks {
		c.addIf(!w.BlacklistedUntil.IsZero(), Warning, "webhook", w.Name, "The webhook of "+w.Name+" is blacklisted.", "Mend it, and then retry it.")
	}
	for _, call := range state.Calls {
		// The concern about an endpoint or a webhook takes the place of that about its calls.
		if !slices.ContainsFunc(c, func(other Concern) bool { return other.Kind == call.Call && other.Name == call.Name }) {
			c.addCall(call)
		}
	}
	c.addWorkers(m.Workers.Stalled())
	c.addDisks(m.Disks())
	for _, cert := range m.Certificates {
		if cert.Err == nil && (cert.Use != "system" || slices.ContainsFunc(state.Systems, func(s System) bool { return s.Name == cert.Name })) {
			left, what := time.Until(cert.NotAfter), strings.TrimSpace("The "+cert.Use+" certificate "+cert.Name)
			const remedy = "Put a new one in its file. No restart is needed."
			c.addIf(left <= 0, Critical, "certificate", cert.Name, what+" has expired.", remedy)
			c.addIf(left > 0 && left < expiryWarning, Warning, "certificate", cert.Name, what+" expires on "+cert.NotAfter.Format(time.DateOnly)+".", remedy)
		}
	}
	for _, part := range slices.Sorted(maps.Keys(state.Organisation)) {
		fetched, what := state.Organisation[part], "The copy of the organisation's "+strings.ReplaceAll(part, "_", " ")
		if part == organisation.PartExports {
			c.addIf(fetched.IsZero() || older(fetched, exportsStaleAfter), Warning, "organisation", part,
				"The organisation's exports are over 90 days old, or gone.", "Post is still routed by them. Export both files again.")
			continue
		}
		if stale := state.OrganisationStatus.Stale[part]; len(stale) > 0 {
			c.addIf(true, Warning, "organisation", part, what+" has stale "+strings.Join(stale, " and ")+": the latest read did not give them all.",
				"Post is routed by the last good values, where there are any. "+runDoctor)
			continue
		}
		c.addIf(older(fetched, staleAfter+m.Config.Organisation.RefreshInterval), Warning, "organisation", part, what+" is out of date.", "Post is still routed by it. "+runDoctor)
		c.addIf(fetched.IsZero() && older(m.Started, silentAfter), Warning, "organisation", part, what+" has never been read whole.", "Post is routed without what is missing. "+runDoctor)
	}
	for _, i := range state.OrganisationStatus.LostRoutes {
		route := fmt.Sprintf("routes[%d]", i)
		c.addIf(true, Warning, "route", route, route+" names the unit "+m.Config.Routes[i].Unit+", which the organisation does not have, or which has ended.",
			"Its post goes by another route or to the default endpoint. Name the unit that has taken over, and have waiting post routed again.")
	}
	c.addIf(m.Callbacks.Failing(), Critical, "callback", "", "The latest calls to this node's callback listener have failed.",
		"The log says why. The disk may be full, or Digital Post may have renewed its certificate.")
	c.addIf(m.Stale(), Warning, "configuration", "", "The configuration has changed, and could not be loaded.", "The log says why. Mend it before the next restart.")
	c.addIf(heldBatches > 0, Notice, "held", "", "Waiting for approval: "+Count(heldBatches, "batch")+".", "Nothing in a held batch is sent until it is released.")
	order := []Severity{Critical, Warning, Notice}
	slices.SortStableFunc(c, func(a, b Concern) int { return slices.Index(order, a.Severity) - slices.Index(order, b.Severity) })
	return c
}

func (m *Monitor) systemConcerns(c *concerns, s System) {
	for _, p := range s.Pauses {
		concern := Concern{Critical, "paused", s.Name, p.Calls, "Digital Post turns " + s.Name + " away.", p.Reason.String() + "."}
		if p.Calls == "" {
			concern.Text, concern.Remedy = s.Name+" is "+p.Reason.String()+".", "Its letters wait until it is resumed."
		}
		*c = append(*c, concern)
	}
	// A pause is the cause of all that is wrong with the calls that it stops, and of nothing else.
	for _, call := range s.Calls {
		if !s.Stopped(call.Kind()) {
			c.addCall(call)
		}
	}
	settings := m.Config.System(s.Name)
	c.addIf(!s.Stopped(system.Send) && older(s.Queued.Oldest, stuckAfter+settings.Bulk.Wait), Critical, "queue", s.Name,
		s.Name+" has letters that have been queued for over 30 minutes.", "A letter's timeline shows why its attempts fail.")
	c.addIf(!s.Stopped(system.SendReceipt) && older(s.Unreceipted.Oldest, stuckAfter), Critical, "unreceipted", s.Name,
		s.Name+" has post that has gone unreceipted for over 30 minutes.", "Check the virus scanner, if there is one. "+runDoctor)
	c.addIf(slices.ContainsFunc(system.Polls(settings), func(poll system.Call) bool {
		return !s.Stopped(poll) && older(cmp.Or(s.Polled[string(poll)], m.Started), silentAfter+settings.PollInterval)
	}), Critical, "poll", s.Name, "Digital Post has not answered the polls of "+s.Name+" for over 15 minutes.", runDoctor)
	c.addIf(s.Unattended, Critical, "worker", s.Name, s.Name+" has letters that are due, and no node tries to send them.", restartNode)
	c.addIf(s.ManyRejected, Warning, "rejections", s.Name, "Most of the latest letters from "+s.Name+" are rejected.", "Open a rejected letter, which says why.")
	c.addIf(s.Overdue > 0, Warning, "overdue", s.Name, fmt.Sprintf("%s has %s with no receipt in time.", s.Name, Count(s.Overdue, "letter")),
		"Do not send them again as new letters. If they stay, ask Digital Post's service desk.")
	c.addIf(s.DateAtRisk > 0, Warning, "date", s.Name,
		fmt.Sprintf("%s has %s that Digital Post will refuse unless sent by the doNotDeliverUntilDate, which is near or past.", s.Name, Count(s.DateAtRisk, "letter")), outbox.DateRemedy)
	quarantined, waiting := s.Untaken[lifecycle.Quarantined], s.Untaken[lifecycle.Mailbox]
	c.addIf(quarantined.Count > 0, Warning, "quarantine", s.Name, fmt.Sprintf("%s has %s in quarantine.", s.Name, Count(quarantined.Count, "letter")),
		"A citizen may be waiting for an answer.")
	crossing, refused := s.Stuck[lifecycle.OtherAuthority].Count, s.Stuck[lifecycle.RefusedByBackOffice].Count
	c.addIf(crossing > 0, Warning, "authority", s.Name,
		fmt.Sprintf("%s has %s in the mailbox, since the endpoint may be another authority's.", s.Name, Count(crossing, "letter")),
		"Give each endpoint its systems in the configuration, and then have the post routed again.")
	c.addIf(refused > 0, Warning, "refused", s.Name, fmt.Sprintf("%s has %s that a back office has refused.", s.Name, Count(refused, "letter")),
		"The gateway has the only copy. Mend the back office and retry, or fetch the post from the mailbox.")
	c.addIf(older(waiting.Oldest, untakenAfter), Warning, "mailbox", s.Name, s.Name+" has post that no back office has taken for over a day.",
		"The gateway has the only copy.")
}

// Count returns a number with its noun.
func Count(n int, noun string) string {
	if n != 1 && strings.HasSuffix(noun, "ch") {
		noun += "es"
	} else if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}

func (c *concerns) addWorkers(stalled map[string]bool) {
	for _, name := range slices.Sorted(maps.Keys(stalled)) {
		c.addIf(stalled[name], Critical, "worker", name, fmt.Sprintf("This node's job %q hangs or keeps failing.", name), restartNode)
	}
}
