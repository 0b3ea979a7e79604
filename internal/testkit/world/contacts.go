package world

import (
	"encoding/json"
)

const LookupPath = "/v1/contacts/lookup"

func LookupOf(cpr ...string) string {
	return string(Must(json.Marshal(map[string][]string{"cpr": cpr})))
}
