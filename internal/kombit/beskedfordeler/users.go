package beskedfordeler

import (
	"slices"

	"github.com/postbud/postbud/memo"
)

const (
	userMessage = "94ef3c82-10e9-4d12-a9d9-7a7242d5ba83" // ORG_Bruger
	userObject  = "2b808769-8d09-4aa3-ac28-f8ac3526010f"
)

// users returns the users of an authority that an ORG_Bruger event is about. The kind of change is not read: KOMBIT
// gives two kinds the same UUID, and the user is fetched again in any case.
func (e *envelope) users(cvr string) (users []string, err error) {
	// Go by the authority that owns the data, since another authority may share events about its users with us.
	owners := e.owners()
	if owners == nil {
		owners = e.Filter.Recipients
	}
	if !slices.ContainsFunc(owners, func(i identifier) bool { return i.names(cvr) }) {
		return nil, nil
	}
	// In an event about a membership, the user is among the related objects.
	for _, o := range slices.Concat(e.Filter.Registrations, e.Filter.Related) {
		if id := o.ID.uuid(); o.Type.uuid() == userObject && memo.IsUUID(id) && !slices.Contains(users, id) {
			users = append(users, id)
		}
	}
	if users == nil {
		return nil, malformed("the ORG_Bruger event names no user")
	}
	return users, nil
}
