package world

import (
	"fmt"
	"strings"
)

func ClientWith(name, system string, scopes ...string) string {
	return fmt.Sprintf("  - {name: %s, token_sha256: %q, systems: [%s], scopes: [%s]}\n", name, Hash(name), system, strings.Join(scopes, ", "))
}

func NarrowedClient(name, keys string) string {
	return fmt.Sprintf("  - {name: %s, token_sha256: %q, systems: [borgerservice], %s}\n", name, Hash(name), keys)
}
