package api

import (
	"strconv"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

type contactPoint struct {
	ID             string   `json:"id"`
	Name           string   `json:"name"`
	Description    string   `json:"description,omitempty"`
	CVR            memo.ID  `json:"cvr,omitempty"`
	Authority      string   `json:"authority,omitempty"`
	KLE            []string `json:"kle,omitempty"`
	MaxMegabytes   float64  `json:"maxMegabytes,omitempty"`
	MaxAttachments *int     `json:"maxAttachments,omitempty"`
}

func (a *API) searchContactPoints(c call) error {
	q := c.query()
	search := transport.ContactPointQuery{CVR: compose.CleanID(memo.ID(q.Get("cvr")), memo.CVR), Text: q.Get("q"),
		Page: int(min(q.cursor(), 10_000)), Size: q.number("limit", 1, 100, 50)}
	q.require(!q.Has("cvr") || search.CVR.Valid(memo.CVR), "cvr", "must be 8 digits")
	if q.err != nil {
		return q.err
	}
	system, err := a.registrySystem(c, q.Get("system"))
	if err != nil {
		return err
	}
	points, more, err := a.Contacts.Points(c.Context(), system, search)
	if err != nil {
		return fault.New(fault.Upstream, "", err.Error())
	}
	result := List[contactPoint]{Items: []contactPoint{}}
	for _, p := range points {
		result.Items = append(result.Items, contactPoint(p))
	}
	if more {
		result.Next = strconv.Itoa(search.Page + 1)
	}
	return answer(c, result, nil)
}
