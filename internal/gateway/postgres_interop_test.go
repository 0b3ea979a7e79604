//go:build interop

package gateway

import (
	"testing"

	"github.com/postbud/postbud/internal/pgtest"
)

// These are the tests that lean most on the store's queries. An empty pattern runs all, in some minutes.
func TestInteropTheSameTestsPassOnPostgreSQL(t *testing.T) {
	pgtest.Rerun(t, "Batch|Feed|Inbox|List|Routes|EveryRoute|LostReceipts|Queue|Cancel|Audit|Answer|Conflict|WebhookGets|Overview|Metrics|Search|Organisation", 25)
}
