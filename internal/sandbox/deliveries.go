package sandbox

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

// Delivery is what has happened to one MeMo on its way to a recipient system.
type Delivery struct {
	// ID is the id in the API's paths. It is the messageUUID for push, and a random UUID otherwise.
	ID string `json:"id"`
	// UUID is the messageUUID in lower case, or empty if none could be read.
	UUID   string `json:"uuid"`
	System string `json:"system"`
	// SHA256 is in hex.
	SHA256 string `json:"sha256"`
	// Attempts holds the start of each push or notification. For pull, it holds each time it was listed anew.
	Attempts []time.Time `json:"attempts"`
	// Fetches and Receipts count the system's downloads and business receipts, except those that a fault
	// prevented.
	Fetches  int `json:"fetches"`
	Receipts int `json:"receipts"`
	// Receipted is true once there has been a receipt that is positive by 10.8.5.
	Receipted bool `json:"receipted"`
	// ErrorCode and ErrorMessage are those of the last negative receipt.
	ErrorCode    string `json:"errorCode,omitempty"`
	ErrorMessage string `json:"errorMessage,omitempty"`
	// Redirected is true once the sandbox has given up, on day 7.
	Redirected bool `json:"redirected"`
}

// delivery is guarded by Sandbox.mu, except for to, content, ID and UUID, which never change.
type delivery struct {
	Delivery
	to        *system
	content   []byte
	resending chan struct{} // closed to stop the resending; nil when the MeMo is not being resent
}

// Deliver sends any bytes to a system by its protocol, and returns at once with the
// delivery's id. The bytes must not be changed afterwards. It panics if the system
// is unknown or does not receive.
func (s *Sandbox) Deliver(system string, memo []byte) (id string) {
	sys := s.mustFind(system)
	if sys.Receive == "" {
		panic(fmt.Sprintf("sandbox: system %q only sends; set its Receive", system))
	}
	messageUUID, digest := readUUID(memo), sha256.Sum256(memo)
	id = messageUUID
	if id == "" || sys.Receive != push {
		id = uuid.NewString()
	}
	d := &delivery{to: sys, content: memo, Delivery: Delivery{
		ID: id, UUID: strings.ToLower(messageUUID), System: sys.Name, SHA256: hex.EncodeToString(digest[:]),
	}}
	key := strings.ToLower(id)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.deliveries, s.byID[key] = append(s.deliveries, d), append(s.byID[key], d)
	s.startResending(d)
	return id
}

// readUUID returns a MeMo's messageUUID as it is written, or "".
func readUUID(content []byte) string {
	m, err := memo.Scan(bytes.NewReader(content), func(*memo.File, io.Reader) error { return nil })
	if err != nil || !memo.IsUUID(m.Header.UUID) {
		return ""
	}
	return m.Header.UUID
}

// Redeliver sends or lists a delivery again, receipted or not (10.10), and resends it
// until there is a new receipt. It panics if there is no such delivery.
func (s *Sandbox) Redeliver(id string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.latest(id)
	if d == nil {
		panic(fmt.Sprintf("sandbox: there is no delivery %q; use an id from Deliver or Reply", id))
	}
	s.startResending(d)
}

// Delivery returns the delivery with an id, in upper or lower case. Where several MeMos have
// been pushed under one messageUUID, it is the last.
func (s *Sandbox) Delivery(id string) (Delivery, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if d := s.latest(id); d != nil {
		return d.snapshot(), true
	}
	return Delivery{}, false
}

// Deliveries returns every delivery, oldest first.
func (s *Sandbox) Deliveries() []Delivery {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := make([]Delivery, len(s.deliveries))
	for i, d := range s.deliveries {
		all[i] = d.snapshot()
	}
	return all
}

// latest returns the last delivery with an id, or nil. The caller holds s.mu.
func (s *Sandbox) latest(id string) *delivery {
	if same := s.byID[strings.ToLower(id)]; len(same) > 0 {
		return same[len(same)-1]
	}
	return nil
}

func (d *delivery) snapshot() Delivery {
	copied := d.Delivery
	copied.Attempts = slices.Clone(d.Attempts)
	return copied
}
