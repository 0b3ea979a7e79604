// Package chaos runs real gateway processes under load and faults. Its judge compares
// what three parties saw: the back office, Digital Post and, last, the gateway itself.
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
	// Arrived has an entry for each messageUUID under which Digital Post saw its text.
	Arrived []Arrival
	// Stored has the final status of each letter that the gateway holds for it.
	Stored []string
	// Told has each final status that the feed gave it, in order.
	Told []string
}

// Arrival is Digital Post's record of a messageUUID.
type Arrival struct{ Accepted, Changed bool }

// Incoming is all that is known of one letter that Digital Post delivered.
type Incoming struct {
	Receipted bool
	// Sent and Stored are hashes: of the bytes that were delivered, and of those in the inbox, if any.
	Sent, Stored string
}

// The ways to fail.
const (
	Lost        = "lost"
	Doubled     = "doubled"
	Misreported = "misreported"
	Altered     = "altered"
)

// Offence is one broken guarantee.
type Offence struct{ Kind, Letter, Evidence string }

// Judge returns the offences, by the letters' names.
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
	// It has had no other final status on the way, and the feed told of it once.
	if want := []string{truth}; !slices.Equal(l.Stored, want) || !slices.Equal(l.Told, want) {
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
