package console

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
)

// maxThread is the most letters that a thread shows. Those nearest to the letter at hand are found first.
const maxThread = 30

// thread is the letters that answer each other, oldest first.
type thread struct {
	Messages []message
	// Cut is set if there are more.
	Cut bool
}

// message is a letter of a thread, sent or received.
type message struct {
	ID, Subject, Status string
	Sent, Current       bool
	At                  time.Time
	// uuid is what an answer to it refers to, and answers is the letter that it answers itself.
	uuid, answers string
}

func sentMessage(l api.Letter) message {
	return message{ID: l.ID, Subject: l.Subject, Status: letterStatus(l), Sent: true, At: l.Created, uuid: l.ID, answers: l.Answers}
}

func receivedMessage(item inbox.Item) message {
	return message{ID: item.ID, Subject: item.Subject, At: item.Received, uuid: cmp.Or(item.MessageUUID, item.ID), answers: item.Answers}
}

// threadOf returns as much of a letter's thread as the visitor may see.
func (v *pageRequest) threadOf(first message) (thread, error) {
	first.Current = true
	found := []message{first}
	for i := 0; i < len(found) && len(found) <= maxThread; i++ {
		var near []message
		var err error
		if m := found[i]; m.Sent && v.may(config.ScopeInbox) {
			near, err = neighbours(v, m, "/v1/inbox", receivedMessage)
		} else if !m.Sent && v.may(config.ScopeRead) {
			near, err = neighbours(v, m, "/v1/messages", sentMessage)
		}
		if err != nil {
			return thread{}, err
		}
		for _, m := range near {
			if !slices.ContainsFunc(found, func(known message) bool { return known.ID == m.ID && known.Sent == m.Sent }) {
				found = append(found, m)
			}
		}
	}
	t := thread{found[:min(len(found), maxThread)], len(found) > maxThread}
	slices.SortStableFunc(t.Messages, func(a, b message) int { return a.At.Compare(b.At) })
	return t, nil
}

// neighbours returns the letter that one answers, and those that answer it, from the API's list of letters that go the other way.
func neighbours[T any](v *pageRequest, m message, list string, convert func(T) message) (near []message, err error) {
	if m.answers != "" {
		earlier, err := get[T](v, list+"/"+url.PathEscape(m.answers))
		p, refused := errors.AsType[*client.Problem](err)
		if err == nil {
			near = append(near, convert(earlier))
		} else if !refused || p.Status != http.StatusNotFound { // it may be another client's, or past its retention
			return nil, err
		}
	}
	later, err := get[api.List[T]](v, list+"?answers="+url.QueryEscape(m.uuid))
	for _, item := range later.Items {
		near = append(near, convert(item))
	}
	return near, err
}
