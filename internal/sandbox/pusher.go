package sandbox

import (
	"container/heap"
	"net/http"
	"slices"
	"strings"
	"time"
)

// The figures of 10.12 and 10.9.1.
const (
	receiptInterval = 6 * time.Hour
	receiptResends  = int(5 * day / receiptInterval)
	allowedFailures = 50
	failureWindow   = 60 * time.Minute
)

// pusher sends one system's receipts, one at a time. It belongs to one goroutine.
type pusher struct {
	box      *Sandbox
	to       *system
	due      lateReceipts // appears is the time of the next attempt
	failures []time.Time
}

// wake tells the system's pusher, if it has one, to look at the receipts again.
func (sys *system) wake() {
	select {
	case sys.news <- struct{}{}:
	default:
	}
}

// pushReceipts runs until the sandbox is closed.
func (s *Sandbox) pushReceipts(sys *system) {
	p := pusher{box: s, to: sys}
	for s.ctx.Err() == nil {
		var alarm <-chan time.Time
		next := p.collect()
		if len(p.due) > 0 && !p.due[0].appears.After(time.Now()) {
			p.handle(heap.Pop(&p.due).(*receipt))
			continue
		}
		if !next.IsZero() {
			alarm = time.After(time.Until(next))
		}
		select {
		case <-alarm:
		case <-sys.news:
		case <-s.ctx.Done():
		}
	}
}

// collect takes over the receipts that have appeared, and returns when there is next work, if ever.
func (p *pusher) collect() (next time.Time) {
	p.box.mu.Lock()
	defer p.box.mu.Unlock()
	queue := p.box.waiting(p.to, time.Now())
	for queue.visible.Len() > 0 {
		r := queue.visible.Front().Value.(*receipt)
		queue.remove(r.ID)
		heap.Push(&p.due, r)
		p.to.unpushed++
	}
	for _, h := range []lateReceipts{queue.late, p.due} {
		if len(h) > 0 && (next.IsZero() || h[0].appears.Before(next)) {
			next = h[0].appears
		}
	}
	return next
}

// handle gives a receipt its turn, and then another unless it was taken or has had its last.
func (p *pusher) handle(r *receipt) {
	if !p.send(r) && r.resends < receiptResends {
		r.resends++
		r.appears = r.appears.Add(p.box.scaled(receiptInterval))
		heap.Push(&p.due, r)
		return
	}
	p.box.mu.Lock()
	defer p.box.mu.Unlock()
	p.to.unpushed--
}

// send reports whether the system took the receipt. A send that the blacklist stops is no failure.
func (p *pusher) send(r *receipt) bool {
	p.failures = slices.DeleteFunc(p.failures, func(at time.Time) bool { return time.Since(at) >= p.box.scaled(failureWindow) })
	if len(p.failures) > allowedFailures {
		p.box.options.Log.Warn("receipt not sent to a blacklisted endpoint", "system", p.to.Name)
		return false
	}
	body := jsonAnswer(http.StatusOK, pushedReceipt{
		r.TransmissionID, orNull(r.MessageUUID), orNull(r.MessageID), orNull(r.ErrorCode), orNull(r.ErrorMessage),
		strings.TrimSuffix(r.TimeStamp, "Z"), r.Status,
	})
	taken := p.box.callBack(p.to, "/receipts", body.contentType, body.body)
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
