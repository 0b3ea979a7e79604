package world

import (
	"testing"

	"github.com/postbud/postbud/internal/testkit/pgtest"
)

// storeHeavy fits the names of the tests that lean most on the store's queries. Some of the others count on
// when an attempt is made, and a node that shares a database steps back for a moment after a network fault.
const storeHeavy = "EachWatcher|ADamagedWatch|WatchesFollow|WatchesAreSealed|LaterSignUp|SubscriptionComesAndGoes|ForeignSubscription|" +
	"TestNames|Batch|Feed|Inbox|List|Routes|EveryRoute|LostReceipts|UntilItIsServed|Queue|Cancelling|CancelAndRecall|Audit|AnAnswerIs|Conflict|WebhookGets|Metrics|Search|" +
	"OrganisationALetter|OrganisationAFaulty|OrganisationPostFlows|Console|PushedReceipts|TurnedAway|ModelOfTheOutbox|AnOperatorSettles|SigningOut|HaveHadTheLetter|AHeldLetterCounts|OverlappingUploads"

// RerunOnPostgreSQL runs the calling package's tests that lean most on the store again, with PostgreSQL in
// place of SQLite. It fails if fewer than least pass, so a renamed test cannot drop out unnoticed.
func RerunOnPostgreSQL(t *testing.T, least int) { pgtest.Rerun(t, storeHeavy, least) }
