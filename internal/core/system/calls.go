package system

import (
	"time"

	"github.com/postbud/postbud/config"
)

// Call is a kind of call to an outside party.
type Call string

// The kinds of call to Digital Post. ListReceipts and ListMemos are polls: they are made at intervals.
const (
	Send                Call = "send"
	Recall              Call = "recall"
	ListReceipts        Call = "list_receipts"
	ReadReceipts        Call = "read_receipts"
	DeleteReceipt       Call = "delete_receipt"
	EventLog            Call = "event_log"
	LookUp              Call = "look_up"
	SearchContactPoints Call = "contact_points"
	ListMemos           Call = "list_post"
	FetchMemo           Call = "fetch_post"
	SendReceipt         Call = "receipt_post"
	ReadContact         Call = "read_contact"
	UpdateContact       Call = "update_contact"
	SubscribeToContacts Call = "contact_subscription"
	SubscribeToPoints   Call = "point_subscription"
	// FollowUp searches the event log for what became of completed letters.
	FollowUp Call = "follow_up"
	// Unpack is the second half of a bulk's upload: Digital Post opens the archive, and a receipt says how that went.
	Unpack Call = "unpack"
)

// The kinds of call to others.
const (
	KombitToken Call = "kombit_token"
	KombitQuery Call = "kombit_query"
	Scan        Call = "virus_scan"
	FetchKeys   Call = "jwks"
	Deliver     Call = "endpoint"
	Webhook     Call = "webhook"
	// Discover fetches the identity provider's metadata, and RedeemCode the ID token of someone who signs in.
	Discover   Call = "oidc_discovery"
	RedeemCode Call = "oidc_token"
	// KombitAssertion gets a SAML token, PaperToken exchanges it for an access token, and SendPaper uses that.
	KombitAssertion Call = "kombit_assertion"
	PaperToken      Call = "paper_token"
	SendPaper       Call = "send_paper"
	// PaperQueue and OrganisationQueue stay connected to Beskedfordeler. DropEvent fails for each event of theirs that is
	// of no use, and never succeeds.
	PaperQueue        Call = "paper_queue"
	OrganisationQueue Call = "organisation_queue"
	DropEvent         Call = "drop_event"
)

// Lapse returns how long after its last failure a kind of call counts as no longer needed. It is longer than any wait
// between the gateway's own tries. It is zero for a kind whose need shows in the store or the configuration.
func (c Call) Lapse() time.Duration {
	switch c {
	case Recall, LookUp, FetchKeys, Discover, EventLog, FollowUp, ReadReceipts, DeleteReceipt, PaperQueue, OrganisationQueue:
		return 5 * time.Minute
	case Unpack, SearchContactPoints, KombitToken, KombitQuery, KombitAssertion, PaperToken, SendPaper, RedeemCode:
		return 15 * time.Minute
	case ReadContact, UpdateContact, SubscribeToContacts, SubscribeToPoints:
		return 5 * time.Minute
	case FetchMemo:
		return 2 * time.Hour
	case DropEvent:
		return 24 * time.Hour
	}
	return 0
}

// Polls returns the polls that a system makes.
func Polls(s *config.System) (polls []Call) {
	if s.Send != "" && s.Receipts == config.Pull {
		polls = append(polls, ListReceipts)
	}
	if s.Receive == config.Pull || s.Receive == config.PublishSubscribe {
		polls = append(polls, ListMemos)
	}
	return polls
}
