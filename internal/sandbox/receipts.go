package sandbox

import (
	"cmp"
	"encoding/xml"
	"net/http"
	"strconv"
	"time"

	"github.com/google/uuid"
)

// receipt is a business receipt, in the JSON of 10.8.4.1 and the XML of 10.8.3.2.
type receipt struct {
	XMLName        xml.Name `json:"-" xml:"Receipt"`
	TransmissionID string   `json:"transmissionId" xml:"transmissionId"`
	MessageUUID    string   `json:"messageUUID,omitempty" xml:"messageUUID,omitempty"`
	MessageID      string   `json:"messageId,omitempty" xml:"messageId,omitempty"`
	ErrorCode      string   `json:"errorCode,omitempty" xml:"errorCode,omitempty"`
	ErrorMessage   string   `json:"errorMessage,omitempty" xml:"errorMessage,omitempty"`
	TimeStamp      string   `json:"timeStamp" xml:"timeStamp"`
	Status         string   `json:"receiptStatus" xml:"receiptStatus"`
	ID             string   `json:"id" xml:"-"`

	appears time.Time
	serial  int    // orders receipts that appear at the same instant
	resends int    // how many times its push has been rescheduled
	asFile  []byte // its XML for SFTP, cached by file
}

func newReceipt(transmission string, a arrival, v verdict, now time.Time) receipt {
	return receipt{
		TransmissionID: transmission,
		MessageUUID:    a.uuid,
		MessageID:      clip(a.messageID),
		ErrorCode:      v.code,
		ErrorMessage:   clip(v.message),
		TimeStamp:      timeStamp(now),
		Status:         v.status(),
	}
}

// clip cuts text to the 512 characters that a receipt's field may have (10.8).
func clip(text string) string {
	const most = 512
	if len(text) <= most {
		return text
	}
	characters := []rune(text)
	return string(characters[:min(len(characters), most)])
}

// recordArrivals enters arrivals in the ledger and the event log, and issues their receipts. The caller holds s.mu.
func (s *Sandbox) recordArrivals(c *call, transmission string, arrivals []arrival, now time.Time) {
	copies := 1
	switch s.takeFault(c, DuplicateReceipts, DropReceipts, DropLetters).Kind {
	case DuplicateReceipts:
		copies = 2
	case DropReceipts:
		copies = 0
	case DropLetters:
		return
	}
	sms := s.takeFault(c, smsFaults...)
	publish := func(transmission string, a arrival, v verdict) {
		r := newReceipt(transmission, a, v, now)
		c.system.log[a.uuid] = append(c.system.log[a.uuid], eventsOf(a, r, now)...)
		if v.accepted() {
			c.system.log[a.uuid] = append(c.system.log[a.uuid], smsEvents(a, sms, now)...)
		}
		for range copies {
			s.issue(c, r, now)
		}
	}
	f := s.takeFault(c, RefuseLetters, ForeignReceipt)
	for _, a := range arrivals {
		if f.strikes(ForeignReceipt, a.uuid) && !s.ledger.usedUp[a.uuid] {
			publish(uuid.NewString(), s.ledger.giveAway(c.system, a), verdict{})
		}
		publish(transmission, a, s.judge(c.system, a, f))
	}
}

// issue queues a copy of r, with an id and a delay of its own. The caller holds s.mu.
func (s *Sandbox) issue(c *call, r receipt, now time.Time) {
	r.ID, r.appears = uuid.NewString(), now
	if most := s.options.ReceiptDelay; most > 0 && c.fault != SlowAnswer {
		r.appears = now.Add(1 + time.Duration(s.random.Int64N(int64(most))))
	}
	s.currentReceipts(c.system, now).add(&r)
	c.system.wake()
}

// currentReceipts returns a system's receipts as they are now. The caller holds s.mu.
func (s *Sandbox) currentReceipts(sys *system, now time.Time) *receiptQueue {
	sys.receipts.advance(now, s.holds)
	return &sys.receipts
}

// fetchable returns the receipts that a system can fetch by REST: none, if it gets them by push or SFTP.
func (s *Sandbox) fetchable(sys *system, now time.Time) *receiptQueue {
	if sys.PushReceipts || sys.SFTP {
		return new(receiptQueue)
	}
	return s.currentReceipts(sys, now)
}

// WaitingReceipts returns how many receipts the named system could fetch now, or has
// yet to take by push. It leaves out receipts that are still delayed or held, and panics if there is
// no such system.
func (s *Sandbox) WaitingReceipts(system string) int {
	sys := s.mustFind(system)
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.currentReceipts(sys, time.Now()).visible.Len() + sys.unpushed
}

// paging is a page's number, from 0, and its size.
type paging struct{ number, size int }

const (
	defaultPageSize = "20"   // 10.8.3.1
	maxPageSize     = 10_000 // the guide gives no limit for receipts
)

func readPaging(c *call) (paging, *refusal) {
	query := c.URL.Query()
	number, numberErr := strconv.Atoi(cmp.Or(query.Get("page"), "0"))
	size, sizeErr := strconv.Atoi(cmp.Or(query.Get("size"), defaultPageSize))
	if numberErr != nil || sizeErr != nil || number < 0 || size < 1 || size > maxPageSize {
		return paging{}, refuse(http.StatusBadRequest, "page must be 0 or more, and size from 1 to "+strconv.Itoa(maxPageSize))
	}
	return paging{number, size}, nil
}

func (p paging) pages(total int) int { return (total + p.size - 1) / p.size }

// receiptPage is one page of whole receipts (10.8.4.1).
type receiptPage struct {
	CurrentPage    int        `json:"currentPage"`
	TotalPages     int        `json:"totalPages"`
	ElementsOnPage int        `json:"elementsOnPage"`
	TotalElements  int        `json:"totalElements"`
	Receipts       []*receipt `json:"receipts"`
}

func (s *Sandbox) listReceipts(c *call) (work, *refusal) {
	p, refused := readPaging(c)
	if refused != nil {
		return nil, refused
	}
	return func(now time.Time) answer {
		receipts, total := s.fetchable(c.system, now).page(p)
		return jsonAnswer(http.StatusOK, receiptPage{p.number, p.pages(total), len(receipts), total, receipts})
	}, nil
}

// idPage is one page of the ids of receipts (10.8.3.1) or of MeMos.
type idPage struct {
	Content       []string `json:"content"`
	Number        int      `json:"number"`
	Size          int      `json:"size"`
	TotalElements int      `json:"totalElements"`
	TotalPages    int      `json:"totalPages"`
}

func (s *Sandbox) listReceiptIDs(c *call) (work, *refusal) {
	p, refused := readPaging(c)
	if refused != nil {
		return nil, refused
	}
	return func(now time.Time) answer {
		receipts, total := s.fetchable(c.system, now).page(p)
		ids := make([]string, len(receipts))
		for i, r := range receipts {
			ids[i] = r.ID
		}
		return jsonAnswer(http.StatusOK, idPage{ids, p.number, p.size, total, p.pages(total)})
	}, nil
}

// fetchReceipt deletes what it returns, unless told not to (10.8.3.2 and 10.8.3.3).
func (s *Sandbox) fetchReceipt(c *call) (work, *refusal) {
	id, refused := pathID(c)
	if refused != nil {
		return nil, refused
	}
	remove, err := strconv.ParseBool(cmp.Or(c.URL.Query().Get("delete"), "true"))
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "delete must be true or false")
	}
	return func(now time.Time) answer {
		queue := s.fetchable(c.system, now)
		r := queue.find(id)
		if r == nil {
			return noSuchReceipt(id)
		}
		if remove {
			queue.remove(id)
		}
		return xmlAnswer(http.StatusOK, r)
	}, nil
}

func (s *Sandbox) deleteReceipt(c *call) (work, *refusal) {
	id, refused := pathID(c)
	if refused != nil {
		return nil, refused
	}
	return func(now time.Time) answer {
		if !s.fetchable(c.system, now).remove(id) {
			return noSuchReceipt(id)
		}
		return answer{status: http.StatusNoContent}
	}, nil
}

func noSuchReceipt(id string) answer {
	return refuse(http.StatusNotFound, "The system has no receipt with id "+id).answer()
}
