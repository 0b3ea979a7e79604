package sandbox

import (
	"container/heap"
	"net/http"
	"slices"
	"strings"
	"time"
)

// A pushed receipt is resent every 6 hours for 5 days (10.12). An endpoint with more than 50 failures
// in an hour is blacklisted (10.9.1).
const (
	receiptInterval = 6 * time.Hour
	receiptResends  = int(5 * day / receiptInterval)
	allowedFailures = 50
	failureWindow   = 60 * time.Minute
)

// pusher sends one system's receipts, one at a time. It belongs to one goroutine.
type pusher struct {
	sandbox  *Sandbox
	system   *system
	due      receiptHeap // ordered by next attempt, which is kept in receipt.appears
	failures []time.Time
}

// wake tells the system's pusher, if it has one, to look at the receipts again.
func (sys *system) wake() {
	select {
	case sys.wakePusher <- struct{}{}:
	default:
	}
}

// pushReceipts runs until the sandbox is closed.
func (s *Sandbox) pushReceipts(sys *system) {
	p := pusher{sandbox: s, system: sys}
	for s.ctx.Err() == nil {
		next := p.collect()
		if len(p.due) > 0 && !p.due[0].appears.After(time.Now()) {
			p.handle(heap.Pop(&p.due).(*receipt))
			continue
		}
		s.sleep(next, sys.wakePusher)
	}
}

// collect moves the receipts that have appeared to p.due. It returns when the next receipt appears or
// is due, or the zero time if there is none.
func (p *pusher) collect() (next time.Time) {
	p.sandbox.mu.Lock()
	defer p.sandbox.mu.Unlock()
	queue := p.sandbox.currentReceipts(p.system, time.Now())
	for queue.visible.Len() > 0 {
		r := queue.visible.Front().Value.(*receipt)
		queue.remove(r.ID)
		heap.Push(&p.due, r)
		p.system.unpushed++
	}
	for _, h := range []receiptHeap{queue.late, p.due} {
		if len(h) > 0 && (next.IsZero() || h[0].appears.Before(next)) {
			next = h[0].appears
		}
	}
	return next
}

// handle makes one attempt to push a receipt, and schedules the next if it fails and attempts remain.
func (p *pusher) handle(r *receipt) {
	if !p.send(r) && r.resends < receiptResends {
		r.resends++
		r.appears = r.appears.Add(p.sandbox.scaled(receiptInterval))
		heap.Push(&p.due, r)
		return
	}
	p.sandbox.mu.Lock()
	defer p.sandbox.mu.Unlock()
	p.system.unpushed--
}

// send reports whether the system took the receipt. A send that the blacklist stops is no failure.
func (p *pusher) send(r *receipt) bool {
	p.failures = slices.DeleteFunc(p.failures, func(at time.Time) bool { return time.Since(at) >= p.sandbox.scaled(failureWindow) })
	if len(p.failures) > allowedFailures {
		p.sandbox.options.Log.Warn("receipt not sent to a blacklisted endpoint", "system", p.system.Name)
		return false
	}
	body := jsonAnswer(http.StatusOK, pushedReceipt{
		r.TransmissionID, orNull(r.MessageUUID), orNull(r.MessageID), orNull(r.ErrorCode), orNull(r.ErrorMessage),
		strings.TrimSuffix(r.TimeStamp, "Z"), r.Status,
	})
	taken := p.sandbox.callBack(p.system, "/receipts", body.contentType, body.body)
	if !taken {
		p.failures = append(p.failures, time.Now())
	}
	return taken
}

// pushedReceipt is the JSON of 10.7.5.1, which has nulls, no id and no time zone.
type pushedReceipt struct {
	TransmissionID string  `json:"transmissionId"`
	MessageUUID    *string `json:"messageUUID"`
	MessageID      *string `json:"messageId"`
	ErrorCode      *string `json:"errorCode"`
	ErrorMessage   *string `json:"errorMessage"`
	TimeStamp      string  `json:"timeStamp"`
	Status         string  `json:"receiptStatus"`
}

func orNull(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
