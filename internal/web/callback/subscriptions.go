package callback

import (
	"encoding/json"
	"io"
	"net/http"
	"regexp"
	"strings"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
)

var (
	contactIDForm = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
	// idField finds the id in a body that is not well formed, as the guide's own example is not (4.5.9).
	idField = regexp.MustCompile(`"id"\s*:\s*"([^"]*)"`)
)

// contactChanged has a contact read again. Nothing in the notification is used but the contact's id.
func (c *Callback) contactChanged(r *http.Request, _ string, body io.Reader) error {
	text, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	var notification struct{ ID string }
	if match := idField.FindSubmatch(text); json.Unmarshal(text, &notification) != nil && match != nil {
		notification.ID = string(match[1])
	}
	id := strings.ToLower(notification.ID)
	if !contactIDForm.MatchString(id) {
		return fault.New(fault.Malformed, "id", "must be the contact's UUID")
	}
	return c.Store.Write(r.Context(), func(tx *store.Tx) error { return tx.NoteContactChange(id) })
}

// contactPointChanged has all the contact points read again, so nothing in the notification is used.
func (c *Callback) contactPointChanged(r *http.Request, _ string, body io.Reader) error {
	if _, err := io.Copy(io.Discard, body); err != nil {
		return err
	}
	return c.Store.Write(r.Context(), (*store.Tx).NoteContactPointChange)
}
