// Package chaos runs real gateway processes under load and faults. [Judge] then compares what the back
// office, Digital Post and the gateway each saw, to find letters that were lost, doubled, altered or
// misreported. [JudgePaper] does the same for the print service.
package chaos

import (
	"fmt"
	"maps"
	"slices"
)

// Outgoing is all that is known of one letter that the back office meant to send.
type Outgoing struct {
	// Acknowledged is set if the gateway told the back office that it had the letter.
	Acknowledged bool
	Cancel       Cancel
	// Arrived has an entry for each messageUUID under which the letter reached Digital Post. More than
	// one means that it was doubled.
	Arrived []Arrival
	// Stored has the final status of each copy of the letter in the gateway's store.
	Stored []string
	// InFeed has each final status that the event feed reported for the letter, in order.
	InFeed []string
}

// Paper is all that is known of one letter on paper.
type Paper struct {
	Addressed bool
	// Taken, Printed and Refused count requests in the print service's ledger, under whatever id.
	Taken, Printed, Refused int
	// Status is the gateway's last word.
	Status string
}

// Cancel is what the back office knows of its cancel of a letter.
type Cancel int

// How far a cancel is known to have come.
const (
	NotAsked Cancel = iota
	// Asked may have met an open attempt, which may still be accepted.
	Asked
	// Stopped was asked for while Digital Post took nothing, and the letter had not arrived when that ended.
	Stopped
	// Confirmed was answered with the status cancelled.
	Confirmed
)

// Arrival is Digital Post's record of a messageUUID.
type Arrival struct {
	Accepted bool
	// Changed is set if its content differed from one attempt to another.
	Changed bool
	// SystemRefused is set if it has only been refused for the system's fault, which is no verdict on the letter.
	SystemRefused bool
}

// Incoming is all that is known of one letter that Digital Post delivered.
type Incoming struct {
	Receipted bool
	// Sent and Stored are hashes: of the bytes that were delivered, and of those in the inbox, if any.
	Sent, Stored string
}

// The kinds of [Offence].
const (
	Lost            = "lost"
	Doubled         = "doubled"
	Misreported     = "misreported"
	Altered         = "altered"
	BothWays        = "sent both ways"
	SentAfterCancel = "sent after its cancel"
)

// Offence is one broken guarantee.
type Offence struct{ Kind, Letter, Evidence string }

// Judge returns the broken guarantees, for outgoing and then incoming letters, each sorted by name.
func Judge(outgoing map[string]*Outgoing, incoming map[string]*Incoming) (offences []Offence) {
	for _, name := range slices.Sorted(maps.Keys(outgoing)) {
		if kind := outgoing[name].offence(); kind != "" {
			offences = append(offences, Offence{kind, name, fmt.Sprintf("%+v", *outgoing[name])})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(incoming)) {
		if kind := incoming[name].offence(); kind != "" {
			offences = append(offences, Offence{kind, name, fmt.Sprintf("%+v", *incoming[name])})
		}
	}
	return offences
}

func (l *Outgoing) offence() string {
	var arrival Arrival
	if len(l.Arrived) > 0 {
		arrival = l.Arrived[0]
	}
	judged := len(l.Arrived) > 0 && !arrival.SystemRefused
	truths := []string{"cancelled"}
	switch {
	case len(l.Arrived) > 1 || len(l.Stored) > 1:
		return Doubled
	case l.Acknowledged && (len(l.Stored) == 0 || !judged && l.Cancel == NotAsked):
		return Lost
	case len(l.Arrived) == 0 && !l.Acknowledged:
		return ""
	case arrival.Changed:
		return Altered
	case l.Cancel == Stopped && len(l.Arrived) > 0:
		return SentAfterCancel
	case arrival.Accepted && l.Cancel == Confirmed:
		return Misreported
	case arrival.Accepted:
		truths = []string{"completed"}
	case judged && l.Cancel == NotAsked:
		truths = []string{"rejected"}
	case judged && l.Cancel == Asked: // it depends on whether the cancel or the refusal came first
		truths = append(truths, "rejected")
	}
	// The store must hold a true status, and the feed must have reported that one, once, and no other.
	if len(l.Stored) == 0 || !slices.Contains(truths, l.Stored[0]) || !slices.Equal(l.InFeed, l.Stored) {
		return Misreported
	}
	return ""
}

// JudgePaper returns the guarantees that are broken on paper, once every status event is in. No letter has been queued again by hand.
func JudgePaper(outgoing map[string]*Outgoing, paper map[string]Paper) (offences []Offence) {
	for _, name := range slices.Sorted(maps.Keys(outgoing)) {
		if kind := paper[name].offence(outgoing[name]); kind != "" {
			offences = append(offences, Offence{kind, name, fmt.Sprintf("%+v on paper, and %+v", paper[name], *outgoing[name])})
		}
	}
	return offences
}

func (p Paper) offence(l *Outgoing) string {
	rejected := slices.Contains(l.Stored, "rejected")
	var truths []string
	switch {
	case p.Taken > 1:
		return Doubled
	case p.Taken > 0 && slices.ContainsFunc(l.Arrived, func(a Arrival) bool { return a.Accepted }):
		return BothWays
	case p.Taken > 0 && l.Cancel >= Stopped:
		return SentAfterCancel
	case p.Taken > 0 && !rejected:
		return Misreported
	case p.Printed > 0:
		truths = []string{"posted"}
	case p.Taken > 0:
		truths = []string{"failed"}
	case !rejected:
		truths = []string{""}
	case !p.Addressed:
		truths = []string{"needed"}
	case p.Refused > 0: // the refusal may have been lost
		truths = []string{"failed", "unknown"}
	default:
		truths = []string{"unknown"}
	}
	if p.Taken == 0 && l.Cancel != NotAsked {
		truths = append(truths, "", "handled")
	}
	switch {
	case slices.Contains(truths, p.Status):
		return ""
	case p.Taken == 0 && rejected:
		return Lost
	}
	return Misreported
}

func (l *Incoming) offence() string {
	switch {
	case l.Receipted && l.Stored == "":
		return Lost
	case l.Stored != "" && l.Stored != l.Sent:
		return Altered
	}
	return ""
}
