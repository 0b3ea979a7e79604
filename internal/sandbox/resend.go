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

// resends says when a MeMo is resent, counted from the first attempt. It joins the schedules for a
// missing technical receipt and a missing business receipt (10.11).
var resends = []struct {
	after         time.Duration
	technicalOnly bool // skipped if the system answered the previous attempt with success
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

// sleep waits until a time or a signal, and reports whether the sandbox is still open. The zero time never comes.
func (s *Sandbox) sleep(until time.Time, wake <-chan struct{}) bool {
	var due <-chan time.Time
	if wait := time.Until(until); wait > 0 {
		due = time.After(wait)
	} else if !until.IsZero() {
		return s.ctx.Err() == nil
	}
	select {
	case <-due:
	case <-wake:
	case <-s.ctx.Done():
	}
	return s.ctx.Err() == nil
}

// startResending offers a MeMo to its system until there is a receipt, or until the redirect on day 7. It
// replaces any schedule under way. The caller holds s.mu.
func (s *Sandbox) startResending(d *delivery) {
	if s.ctx.Err() != nil {
		return
	}
	d.stopResending()
	flow, start := make(chan struct{}), time.Now()
	d.resending, d.Attempts = flow, append(d.Attempts, start)
	if d.to.Receive != push {
		d.to.available = append(d.to.available, d)
	}
	s.running.Go(func() {
		if d.to.Receive != pull {
			s.resend(d, flow, start)
		}
		s.runAt(d, flow, start.Add(s.scaled(redirectAfter)), func() {
			d.Redirected = true
			d.stopResending()
		})
	})
}

// stopResending stops the resending and takes the MeMo off the list. The caller holds Sandbox.mu.
func (d *delivery) stopResending() {
	if d.resending == nil {
		return
	}
	close(d.resending)
	d.resending = nil
	if i := slices.Index(d.to.available, d); i >= 0 {
		d.to.available = slices.Delete(d.to.available, i, i+1)
	}
}

// resend makes the first attempt, and then those of the schedule until the resending is stopped.
func (s *Sandbox) resend(d *delivery, flow chan struct{}, start time.Time) {
	taken := s.attempt(d)
	for _, next := range resends {
		if taken && next.technicalOnly {
			continue
		}
		if !s.runAt(d, flow, start.Add(s.scaled(next.after)), func() { d.Attempts = append(d.Attempts, time.Now()) }) {
			return
		}
		taken = s.attempt(d)
	}
}

// runAt runs do at a given time with s.mu held. It returns false if the resending is stopped or the
// sandbox closes first.
func (s *Sandbox) runAt(d *delivery, flow chan struct{}, at time.Time, do func()) bool {
	s.sleep(at, flow)
	s.mu.Lock()
	defer s.mu.Unlock()
	if d.resending != flow || s.ctx.Err() != nil {
		return false
	}
	do()
	return true
}

// attempt pushes the MeMo (10.5.1.1) or a notification of it (10.7.5.2), and reports whether the
// system answered with success.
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
