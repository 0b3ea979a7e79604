package world

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
)

// LookupPath is the route that looks up recipients.
const LookupPath = "/v1/contacts/lookup"

// LookupOf returns the body of a look-up of CPR numbers.
func LookupOf(cpr ...string) string {
	return string(Must(json.Marshal(map[string][]string{"cpr": cpr})))
}

// PublicURL is YAML for [Setup.Callback], with which the gateway subscribes to changes.
const PublicURL = "public_url: " + CallbackURL

// WithWatchers has a gateway that subscribes, and the clients watcher and rival, which have only the scope contacts.
// Its systems do not poll, so that hours pass quickly.
func WithWatchers() Setup {
	return Setup{PushReceipts: true, Callback: PublicURL, Clients: ClientWith("watcher", "borgerservice", "contacts") + ClientWith("rival", "borgerservice", "contacts")}
}

// Watch watches a CPR number that the client did not watch under that reference, and returns the watch's id.
func (c *Caller) Watch(cpr, reference string) string {
	c.Helper()
	return Decode[struct{ ID string }](c.Do("POST", "/v1/contacts/watches", fmt.Sprintf(`{"cpr": %q, "reference": %q}`, cpr, reference)).Is(201)).ID
}

// SignUp asks for NemSMS to go to a number, which is given as JSON.
func (c *Caller) SignUp(cpr, mobile string) Answer {
	c.Helper()
	return c.Do("POST", "/v1/contacts/nemsms", fmt.Sprintf(`{"cpr": %q, "mobileNumber": %s}`, cpr, mobile))
}

// SetStatus changes a contact's status in the sandbox, and gives the gateway a second to hear of it.
func (w *World) SetStatus(number, status string) {
	w.Sandbox.ChangeContact(number, func(c *sandbox.Contact) { c.Status = status })
	w.Pass(time.Second)
}

// ChangesAre checks the client's events of changed contacts, each as "REFERENCE PREVIOUS>STATUS", with +sms if it gets NemSMS.
func (c *Caller) ChangesAre(want ...string) {
	c.Helper()
	var got []string
	for _, e := range Decode[Items[store.Event]](c.Get("/v1/events?limit=1000").Is(200)).Items {
		if e.Type == store.ContactChanged {
			got = append(got, e.Reference+" "+e.Previous.Status+">"+e.Registration.Status+map[bool]string{true: "+sms"}[e.Registration.NemSMS])
		}
	}
	Equal(c.World, "changes", strings.Join(got, ", "), strings.Join(want, ", "))
}
