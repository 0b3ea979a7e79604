package api

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/send/contacts"
	"github.com/postbud/postbud/internal/web/httpd"
	"github.com/postbud/postbud/memo"
)

const (
	maxWatchesInCall = 1000
	maxWatchesSize   = 1 << 20
)

type watchRequest struct {
	CPR       memo.ID `json:"cpr"`
	CVR       memo.ID `json:"cvr"`
	Reference string  `json:"reference"`
}

// wish checks the request. Its fields are named with a prefix.
func (r watchRequest) wish(prefix string) (contacts.Wish, error) {
	id, err := contactID(prefix, r.CPR, r.CVR)
	if err == nil && !compose.IsLabel(r.Reference) {
		err = fault.New(fault.Invalid, prefix+"reference", "must be one line of at most 256 characters")
	}
	return contacts.Wish{ID: id, Reference: r.Reference}, err
}

type watchView struct {
	ID           string             `json:"id"`
	System       string             `json:"system"`
	CPR          memo.ID            `json:"cpr,omitempty"`
	CVR          memo.ID            `json:"cvr,omitempty"`
	Reference    string             `json:"reference,omitempty"`
	Registration store.Registration `json:"registration,omitzero"`
	Damaged      bool               `json:"damaged,omitempty"`
	Created      time.Time          `json:"createdAt"`
}

func viewOfWatch(w store.Watch) watchView {
	v := watchView{ID: w.ID, System: w.System, CPR: w.Number, Reference: w.Reference, Registration: w.Registration, Damaged: w.Damaged, Created: w.Created}
	if w.Type == memo.CVR {
		v.CPR, v.CVR = "", w.Number
	}
	return v
}

func (a *API) addWatch(c call) error {
	request, err := smallJSON[struct {
		System    string  `json:"system"`
		CPR       memo.ID `json:"cpr"`
		CVR       memo.ID `json:"cvr"`
		Reference string  `json:"reference"`
	}](c, 8<<10)
	if err != nil {
		return err
	}
	wish, err := watchRequest{request.CPR, request.CVR, request.Reference}.wish("")
	if err != nil {
		return err
	}
	views, status, err := a.watch(c, request.System, []contacts.Wish{wish})
	if err != nil {
		return err
	}
	return httpd.JSON(c.w, status, views[0])
}

func (a *API) addWatches(c call) error {
	request, err := smallJSON[struct {
		System string            `json:"system"`
		Items  []json.RawMessage `json:"items"`
	}](c, maxWatchesSize)
	switch {
	case err != nil:
		return err
	case len(request.Items) == 0:
		return fault.New(fault.Invalid, "items", "is missing; list the contacts to watch")
	case len(request.Items) > maxWatchesInCall:
		return fault.New(fault.TooLarge, "", fmt.Sprintf("there are too many numbers; send at most %d in one call", maxWatchesInCall))
	}
	wishes := make([]contacts.Wish, len(request.Items))
	for i, text := range request.Items {
		var item watchRequest
		prefix := fmt.Sprintf("items[%d].", i)
		if f := fault.From(compose.Unmarshal(text, &item)); f != nil {
			return fault.New(f.Kind, strings.TrimSuffix(prefix+f.Findings[0].Field, "."), f.Findings[0].Message)
		}
		if wishes[i], err = item.wish(prefix); err != nil {
			return err
		}
	}
	views, status, err := a.watch(c, request.System, wishes)
	if err != nil {
		return err
	}
	return httpd.JSON(c.w, status, List[watchView]{Items: views})
}

// watch stores watches, and returns them with the status 201 if any is new, or else 200.
func (a *API) watch(c call, system string, wishes []contacts.Wish) (views []watchView, status int, err error) {
	if system, err = a.registrySystem(c, cmp.Or(system, c.query().Get("system"))); err != nil {
		return nil, 0, err
	}
	watches, added, err := a.Contacts.Watch(c.Context(), system, c.client.Name, wishes)
	for _, w := range watches {
		views = append(views, viewOfWatch(w))
	}
	if added > 0 {
		return views, http.StatusCreated, err
	}
	return views, http.StatusOK, err
}

func (a *API) listWatches(c call) error {
	q := c.query()
	cursor, limit := q.cursor(), q.limit()
	if q.err != nil {
		return q.err
	}
	watches, err := a.Store.Read(c.Context()).ClientsWatches(c.client.Name, cursor, limit+1)
	if err != nil {
		return err
	}
	result, err := page(watches, limit, func(w store.Watch) int64 { return w.Seq }, func(w store.Watch) (watchView, error) { return viewOfWatch(w), nil })
	return answer(c, result, err)
}

func (a *API) deleteWatch(c call) error {
	id := strings.ToLower(c.PathValue("id"))
	if !memo.IsUUID(id) {
		return store.ErrNotFound
	}
	if err := a.Store.Write(c.Context(), func(tx *store.Tx) error { return tx.DeleteWatch(c.client.Name, id) }); err != nil {
		return err
	}
	c.w.WriteHeader(http.StatusNoContent)
	return nil
}
