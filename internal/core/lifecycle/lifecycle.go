// Package lifecycle has the state machines of a sent letter, a batch and a received letter. Each is a pure function
// from a state and a fact to the next state, its events and its next work. None knows a
// database, a clock or a network, and nothing else assigns a status.
package lifecycle

import (
	"fmt"
	"slices"

	"github.com/postbud/postbud/internal/core/fault"
)

// EventType names a kind of change.
type EventType string

// Move is a change of status that a machine may make.
type Move[S ~string] struct {
	From, To S
	// When labels the move in the docs' diagram.
	When string
}

// check returns an error for a change of status that the table lacks.
func check[S ~string](moves []Move[S], from, to S) error {
	if from == to || slices.ContainsFunc(moves, func(m Move[S]) bool { return m.From == from && m.To == to }) {
		return nil
	}
	return fmt.Errorf("the status %q cannot become %q", from, to)
}

// conflict is the error of a request that the present state does not allow.
func conflict(why string) error { return fault.New(fault.Conflict, "", why) }
