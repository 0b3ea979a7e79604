package world

import (
	"fmt"
	"strings"
)

// ClientWith returns a line for [Setup.Clients]: a client of one system, with the given scopes.
func ClientWith(name, system string, scopes ...string) string {
	return fmt.Sprintf("  - {name: %s, token_sha256: %q, systems: [%s], scopes: [%s]}\n", name, Hash(name), system, strings.Join(scopes, ", "))
}

// NarrowedClient returns a line for [Setup.Clients]: a client of borgerservice, with more keys in YAML.
func NarrowedClient(name, keys string) string {
	return fmt.Sprintf("  - {name: %s, token_sha256: %q, systems: [borgerservice], %s}\n", name, Hash(name), keys)
}
