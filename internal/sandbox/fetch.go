package sandbox

import (
	"encoding/json"
	"io"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"
)

const (
	virusDetected  = "virus.detected"
	maxReceiptSize = 64 << 10
)

// listMemos lists the ids of the MeMos that a recipient system can fetch (10.7.5.3).
func (s *Sandbox) listMemos(c *call) (work, *refusal) {
	p, refused := readPaging(c)
	if refused != nil {
		return nil, refused
	}
	return func(time.Time) answer {
		ids, total := []string{}, len(c.system.available)
		if p.number < p.pages(total) {
			for _, d := range c.system.available[p.number*p.size : min((p.number+1)*p.size, total)] {
				ids = append(ids, d.ID)
			}
		}
		return jsonAnswer(http.StatusOK, idPage{ids, p.number, p.size, total, p.pages(total)})
	}, nil
}

// fetchMemo returns a MeMo to its recipient system (10.7.5.2). Only one that listMemos lists can be fetched.
func (s *Sandbox) fetchMemo(c *call) (work, *refusal) {
	named := s.deliveriesIn(c)
	return func(time.Time) answer {
		first := slices.IndexFunc(s.deliveries, func(d *delivery) bool { return d.to == c.system })
		if first >= 0 && s.takeFault(c, SameMemo).Kind != "" {
			return answer{http.StatusOK, xmlType, s.deliveries[first].content}
		}
		if len(named) == 0 || c.system.Receive == push || named[0].resending == nil {
			return noSuchMemo()
		}
		named[0].Fetches++
		return answer{http.StatusOK, xmlType, named[0].content}
	}, nil
}

// recipientReceipt holds the fields that Digital Post reads in a recipient system's business receipt.
// It ignores receiptStatus (10.8.5).
type recipientReceipt struct {
	ErrorCode    string `json:"errorCode"`
	ErrorMessage string `json:"errorMessage"`
}

// takeReceipt accepts a recipient system's business receipt for a MeMo (10.7.5.4, 10.8.5).
func (s *Sandbox) takeReceipt(c *call) (work, *refusal) {
	var r *recipientReceipt
	if err := json.NewDecoder(io.LimitReader(c.Body, maxReceiptSize)).Decode(&r); err != nil || r == nil {
		return nil, refuse(http.StatusBadRequest, "The body must be a business receipt as a JSON object of at most 64 KiB")
	}
	if clip(r.ErrorCode) != r.ErrorCode || clip(r.ErrorMessage) != r.ErrorMessage {
		return nil, refuse(http.StatusBadRequest, "errorCode and errorMessage hold at most 512 characters each")
	}
	named := s.deliveriesIn(c)
	return func(time.Time) answer {
		if len(named) == 0 {
			return noSuchMemo()
		}
		for i, d := range named { // a receipt cannot tell apart MeMos that share an id
			if d.resending != nil || i == len(named)-1 {
				d.recordReceipt(*r)
			}
		}
		return answer{status: http.StatusOK}
	}, nil
}

func (d *delivery) recordReceipt(r recipientReceipt) {
	d.Receipts++
	positive := r.ErrorMessage == "" && r.ErrorCode != virusDetected
	if positive {
		d.Receipted = true
	} else {
		d.ErrorCode, d.ErrorMessage = r.ErrorCode, r.ErrorMessage
	}
	if positive || r.ErrorCode == virusDetected {
		d.stopResending()
	}
}

// deliveriesIn returns the caller's deliveries with the id in the path, and adds their ids to
// c.letters, which [Fault.Letter] is matched against.
func (s *Sandbox) deliveriesIn(c *call) (named []*delivery) {
	id := strings.ToLower(chi.URLParam(c.Request, "id"))
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range s.byID[id] {
		if d.to == c.system {
			named, c.letters = append(named, d), append(c.letters, id, d.UUID)
		}
	}
	return named
}

func noSuchMemo() answer {
	return refuse(http.StatusNotFound, "The system has no MeMo with that id. Use the id that it was listed or pushed under").answer()
}
