package sandbox

import (
	"cmp"
	"container/heap"
	"container/list"
	"time"
)

const receiptLifetime = 7 * 24 * time.Hour // 10.8.2

// receiptQueue holds one system's receipts. Each first waits out its delay (late), may then be kept
// back by HoldReceipts (held), and is then visible until it is deleted or expires. The zero value is
// empty.
type receiptQueue struct {
	lifetime time.Duration // zero means receiptLifetime
	issued   int
	late     receiptHeap
	held     []*receipt
	visible  list.List // of *receipt, in the order that they appeared
	byID     map[string]*list.Element
}

func (q *receiptQueue) add(r *receipt) {
	q.issued++
	r.serial = q.issued
	heap.Push(&q.late, r)
}

// advance shows or holds the receipts whose delay is over, and removes those that have expired.
func (q *receiptQueue) advance(now time.Time, hold func(*receipt) bool) {
	for len(q.late) > 0 && !q.late[0].appears.After(now) {
		if r := heap.Pop(&q.late).(*receipt); hold(r) {
			q.held = append(q.held, r)
		} else {
			q.show(r)
		}
	}
	for q.visible.Len() > 0 {
		oldest := q.visible.Front().Value.(*receipt)
		if now.Sub(oldest.appears) <= cmp.Or(q.lifetime, receiptLifetime) {
			break
		}
		q.remove(oldest.ID)
	}
}

// release makes the held receipts appear now.
func (q *receiptQueue) release(now time.Time) {
	for _, r := range q.held {
		r.appears = now
		q.show(r)
	}
	q.held = nil
}

func (q *receiptQueue) show(r *receipt) {
	if q.byID == nil {
		q.byID = map[string]*list.Element{}
	}
	q.byID[r.ID] = q.visible.PushBack(r)
}

// find returns a visible receipt, or nil.
func (q *receiptQueue) find(id string) *receipt {
	if e := q.byID[id]; e != nil {
		return e.Value.(*receipt)
	}
	return nil
}

// remove deletes a visible receipt, and reports whether there was one.
func (q *receiptQueue) remove(id string) bool {
	e, ok := q.byID[id]
	if ok {
		q.visible.Remove(e)
		delete(q.byID, id)
	}
	return ok
}

// page returns one page of the visible receipts, and how many there are in all.
func (q *receiptQueue) page(p paging) (receipts []*receipt, total int) {
	receipts, total = []*receipt{}, q.visible.Len()
	if p.number >= p.pages(total) {
		return receipts, total
	}
	e := q.visible.Front()
	for range p.number * p.size {
		e = e.Next()
	}
	for ; e != nil && len(receipts) < p.size; e = e.Next() {
		receipts = append(receipts, e.Value.(*receipt))
	}
	return receipts, total
}

// receiptHeap is a heap, with the next receipt to appear on top.
type receiptHeap []*receipt

func (h receiptHeap) Len() int      { return len(h) }
func (h receiptHeap) Swap(i, j int) { h[i], h[j] = h[j], h[i] }
func (h *receiptHeap) Push(r any)   { *h = append(*h, r.(*receipt)) }

func (h receiptHeap) Less(i, j int) bool {
	if order := h[i].appears.Compare(h[j].appears); order != 0 {
		return order < 0
	}
	return h[i].serial < h[j].serial
}

func (h *receiptHeap) Pop() any {
	last := len(*h) - 1
	r := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return r
}
