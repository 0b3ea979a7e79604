package bulk

import "github.com/google/uuid"

// extension ends the name of every entry written. It is optional in those read.
const extension = ".xml"

// parseUUID takes only the 36-character form with hyphens, in either case.
func parseUUID(s string) (id uuid.UUID, ok bool) {
	id, err := uuid.Parse(s)
	return id, err == nil && len(s) == 36
}
