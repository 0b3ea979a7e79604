package routing

import (
	"errors"
	"slices"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// Answered returns the sent letter that a received letter replies to: the latest of ours in its
// thread that went to its sender. It returns nil if there is none.
func Answered(r store.Reader, c *config.Config, system string, h *memo.Header) (*store.Letter, error) {
	if h.ForwardData != nil {
		return nil, nil // a forward carries the thread too (6.13.7), and is not for those who began it
	}
	for _, entry := range slices.Backward(h.ReplyData[max(0, len(h.ReplyData)-20):]) {
		for _, id := range []string{entry.ReplyUUID, entry.MessageUUID} {
			l, err := r.Letter(strings.TrimSpace(id))
			if errors.Is(err, store.ErrNotFound) {
				continue
			} else if err != nil {
				return nil, err
			}
			// One gateway may serve several authorities, which may write to each other. So skip the
			// received letter itself, and letters that another authority sent.
			if cvr := cvrOf(c, system); strings.EqualFold(l.ID, strings.TrimSpace(h.UUID)) || cvr == "" || cvr != cvrOf(c, l.System) {
				continue
			}
			// Whoever a letter was forwarded to can write under its thread, but not in answer to it.
			sent, err := r.Summary(l)
			if err != nil {
				return nil, err
			} else if digits(sent.Recipient) == digits(h.Sender.ID) {
				return l, nil
			}
		}
	}
	return nil, nil
}

// Addressed returns a finding if a letter names another recipient than the authority whose system got it.
// That may be right, since one authority can receive for another.
func Addressed(c *config.Config, system string, h *memo.Header) memo.Findings {
	if cvr := cvrOf(c, system); cvr == "" || digits(h.Recipient.ID) == cvr {
		return nil
	}
	return memo.Findings{{Code: "recipient.other.authority", Field: "MessageHeader/Recipient/recipientID", Warning: true,
		Message: "is not the CVR number of the system that got the letter; check that it may receive for that recipient"}}
}

func digits(id memo.ID) string {
	return strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return -1
		}
		return r
	}, string(id))
}
