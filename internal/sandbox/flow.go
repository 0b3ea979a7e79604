package sandbox

import (
	"crypto/rand"
	"fmt"
	"slices"
	"time"
)

const (
	day           = 24 * time.Hour
	redirectAfter = 7 * day
	minSpeed      = 0.001 // keeps the longest interval within a time.Duration
)

// resends is the two lists of 10.11 as one, in offsets from the first attempt.
var resends = []struct {
	after         time.Duration
	technicalOnly bool // left out if the system took the attempt before
}{
	{10 * time.Minute, true},
	{8 * time.Hour, false},
	{16 * time.Hour, false},
	{1 * day, false},
	{2 * day, false},
	{3 * day, false},
	{4 * day, false},
	{5 * day, false},
	{6 * day, false},
}

// scaled returns one of the guide's intervals at the sandbox's speed.
func (s *Sandbox) scaled(d time.Duration) time.Duration {
	return time.Duration(float64(d) / s.options.Speed)
}

// startFlow begins a delivery's seven days, in place of any under way. The caller holds s.mu.
func (s *Sandbox) startFlow(d *delivery) {
	if s.ctx.Err() != nil {
		return
	}
	d.endFlow()
	flow, start := make(chan struct{}), time.Now()
	d.flow, d.Attempts = flow, append(d.Attempts, start)
	if d.to.Receive != push {
		d.to.available = append(d.to.available, d)
	}
	s.running.Go(func() {
		if d.to.Receive != pull {
			s.resend(d, flow, start)
		}
		s.await(d, flow, start.Add(s.scaled(redirectAfter)), func() {
			d.Redirected = true
			d.endFlow()
		})
	})
}

// endFlow stops the resending and takes the MeMo off the list. The caller holds Sandbox.mu.
func (d *delivery) endFlow() {
	if d.flow == nil {
		return
	}
	close(d.flow)
	d.flow = nil
	if i := slices.Index(d.to.available, d); i >= 0 {
		d.to.available = slices.Delete(d.to.available, i, i+1)
	}
}

// resend makes the first attempt, and then those of the schedule until the flow ends.
func (s *Sandbox) resend(d *delivery, flow chan struct{}, start time.Time) {
	taken := s.attempt(d)
	for _, next := range resends {
		if taken && next.technicalOnly {
			continue
		}
		if !s.await(d, flow, start.Add(s.scaled(next.after)), func() { d.Attempts = append(d.Attempts, time.Now()) }) {
			return
		}
		taken = s.attempt(d)
	}
}

// await runs do at a given time with s.mu held. It returns false if the flow or the sandbox ends first.
func (s *Sandbox) await(d *delivery, flow chan struct{}, at time.Time, do func()) bool {
	select {
	case <-time.After(time.Until(at)):
	case <-flow:
	case <-s.ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if d.flow != flow || s.ctx.Err() != nil {
		return false
	}
	do()
	return true
}

// attempt pushes the MeMo (10.5.1.1) or tells of it (10.7.5.2), and reports whether the system took the call.
func (s *Sandbox) attempt(d *delivery) bool {
	if d.to.Receive == publishSubscribe {
		return s.callBack(d.to, "/notifications", "application/json", fmt.Appendf(nil, `{"url":%q}`, s.url+"/memos/"+d.ID))
	}
	path := "/memos?memo-message-uuid=" + d.ID
	if !s.options.MultipartPush {
		return s.callBack(d.to, path, xmlType, d.content)
	}
	// The form is framed by hand, so that a large MeMo is not copied.
	boundary := rand.Text()
	head := fmt.Appendf(nil, "--%s\r\nContent-Disposition: form-data; name=\"file\"; filename=%q\r\nContent-Type: %s\r\n\r\n", boundary, d.ID, xmlType)
	return s.callBack(d.to, path, "multipart/form-data; boundary="+boundary, head, d.content, []byte("\r\n--"+boundary+"--\r\n"))
}
