package sandbox

import "time"

const maxRequests = 10_000

// Request is one call to the API.
type Request struct {
	// At is when it began.
	At time.Time `json:"at"`
	// System is empty if the caller was not identified.
	System string `json:"system"`
	// Operation is empty if the path or method was unknown.
	Operation Operation `json:"operation"`
	// Status is 0 if the answer was lost or stalled.
	Status int `json:"status"`
	// Letters is how many MeMos it held. It is 0 for a call that was refused before its body was read.
	Letters     int    `json:"letters"`
	ContentType string `json:"contentType,omitempty"`
	// Traceparent is the traceparent header of the answer.
	Traceparent string `json:"traceparent"`
	// Fault is the one that changed the answer, if any.
	Fault FaultKind `json:"fault,omitempty"`
}

// Requests returns the last 10,000 calls. A call is added just before it is answered or stalled.
func (s *Sandbox) Requests() []Request {
	s.mu.Lock()
	defer s.mu.Unlock()
	return append([]Request{}, s.requests...)
}

func (s *Sandbox) record(r Request) {
	s.options.Log.Info("call", "system", r.System, "operation", r.Operation, "status", r.Status, "letters", r.Letters, "fault", r.Fault)
	s.mu.Lock()
	defer s.mu.Unlock()
	s.requests = append(s.requests, r)
	if len(s.requests) > maxRequests {
		s.requests = s.requests[1:]
	}
}
