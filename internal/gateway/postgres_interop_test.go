//go:build interop

package gateway_test

import (
	"testing"

	"github.com/postbud/postbud/internal/testkit/pgtest"
)

// These are the tests that lean most on the store's queries. Some others count on when an attempt is
// made, and a node that shares a database steps back for a moment after a network fault.
func TestInteropTheSameTestsPassOnPostgreSQL(t *testing.T) {
	pgtest.Rerun(t, "Batch|Feed|Inbox|List|Routes|EveryRoute|LostReceipts|Queue|Cancelling|CancelAndRecall|Audit|AnAnswerIs|Conflict|WebhookGets|Metrics|Search|"+
		"OrganisationALetter|OrganisationAFaulty|OrganisationPostFlows", 25)
}
