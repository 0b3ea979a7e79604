package world

import (
	"encoding/json"
)

// LookupPath is the route that looks up recipients.
const LookupPath = "/v1/contacts/lookup"

// LookupOf returns the body of a look-up of CPR numbers.
func LookupOf(cpr ...string) string {
	return string(Must(json.Marshal(map[string][]string{"cpr": cpr})))
}
