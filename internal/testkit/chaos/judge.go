// Package chaos runs real gateway processes under load and faults. [Judge] then compares what the back
// office, Digital Post and the gateway each saw, to find letters that were lost, doubled, altered or
// misreported.
package chaos

import (
	"fmt"
	"maps"
	"slices"
)

// Outgoing is all that is known of one letter that the back office meant to send.
type Outgoing struct {
	// Acknowledged and Cancelled are what the gateway told the back office.
	Acknowledged, Cancelled bool
	// Arrived has an entry for each messageUUID under which the letter reached Digital Post. More than
	// one means that it was doubled.
	Arrived []Arrival
	// Stored has the final status of each copy of the letter in the gateway's store.
	Stored []string
	// InFeed has each final status that the event feed reported for the letter, in order.
	InFeed []string
}

// Arrival is Digital Post's record of a messageUUID: whether it accepted the letter, and whether the
// content differed from what was sent.
type Arrival struct{ Accepted, Changed bool }

// Incoming is all that is known of one letter that Digital Post delivered.
type Incoming struct {
	Receipted bool
	// Sent and Stored are hashes: of the bytes that were delivered, and of those in the inbox, if any.
	Sent, Stored string
}

// The kinds of [Offence].
const (
	Lost        = "lost"
	Doubled     = "doubled"
	Misreported = "misreported"
	Altered     = "altered"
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
	truth := "cancelled"
	switch {
	case len(l.Arrived) > 1 || len(l.Stored) > 1:
		return Doubled
	case l.Acknowledged && (len(l.Stored) == 0 || len(l.Arrived) == 0 && !l.Cancelled):
		return Lost
	case len(l.Arrived) == 0 && !l.Acknowledged:
		return ""
	case len(l.Arrived) == 0:
	case l.Arrived[0].Changed:
		return Altered
	case l.Cancelled:
		return Misreported
	case l.Arrived[0].Accepted:
		truth = "completed"
	default:
		truth = "rejected"
	}
	// The store must hold the true status, and the feed must have reported that one, once, and no
	// other.
	if want := []string{truth}; !slices.Equal(l.Stored, want) || !slices.Equal(l.InFeed, want) {
		return Misreported
	}
	return ""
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
