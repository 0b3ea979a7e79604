package note

// The notes of received letters.
var (
	Unreadable      = define("inbox.unreadable", "it cannot be read as a MeMo")
	SameUUID        = define("inbox.same_uuid", "{id} has the same messageUUID and other bytes")
	NotScanned      = define("inbox.not_scanned", "not scanned:")
	VirusFound      = define("inbox.virus_found", "clamd found {signature}")
	VirusReportedBy = define("inbox.virus_reported_by", "reported by {client}")
	ReceiptGivenUp  = define("inbox.receipt_given_up", "given up:")
	AwaitingReceipt = define("inbox.awaiting_receipt", "waiting for its business receipt")
	ReceiptedBy     = define("inbox.receipted_by", "receipted by {client}")
	RefusedBy       = define("inbox.refused_by", "refused by {client}")
	MemoRead        = define("inbox.memo_read", "the MeMo")
	FileRead        = define("inbox.file_read", "file {n}")
)

// The notes of endpoints.
var (
	EndpointTookIt     = define("endpoint.took_it", "the endpoint answered 2xx")
	EndpointAnswered   = define("endpoint.answered", "it answered {status}")
	EndpointRedirected = define("endpoint.redirected", "it answered {status}, and redirects are not followed; correct its url")
	EndpointSilent     = define("endpoint.silent", "it did not answer within {timeout}")
	Retired            = define("name.retired", "{name} is retired in the configuration")
	// EndpointGone is only read, from events that earlier versions stored.
	EndpointNotForSystem  = define("endpoint.not_for_system", "{endpoint} is not known to be for this system's authority")
	EndpointIsDeactivated = define("endpoint.is_deactivated", "{endpoint} is deactivated")
	EndpointTooLate       = define("endpoint.too_late", "{endpoint} did not take it in time")
	EndpointTookNothing   = define("endpoint.took_nothing", "it has taken no letter in {period}; new post passes it by until it is reactivated")
	EndpointFailing       = define("endpoint.failing", "a letter has been failing for {period}; it will be redirected, and the endpoint may be deactivated")
)

// The notes of routing.
var (
	NotRouted          = define("route.unreadable", "it cannot be read")
	AnswersClient      = define("route.answer", "it answers a letter from the client {client}")
	RouteFits          = define("route.fits", "routes[{n}] fits")
	RouteFitsUnitAbove = define("route.fits_unit_above", "routes[{n}] fits {unit}, the nearest unit above that has a route")
	ToDefaultEndpoint  = define("route.default", "no route fits, so it goes to the default endpoint")
	NoRoute            = define("route.none", "no route fits, and there is no default endpoint")
	WouldCross         = define("route.would_cross", "{endpoint} may be another authority's, so the letter waits in the mailbox")
	NoOrganisation     = define("unit.no_copy", "there is no copy of the organisation yet")
	UnitOfUser         = define("unit.of_user", "it is to the attention of a user who works in {unit}")
	UnknownUser        = define("unit.unknown_user", "its attention names no active user with a unit")
	UnitOfSubject      = define("unit.of_subject", "{unit} is responsible for KLE {kle}, which covers its subject")
	UnitOfContactPoint = define("unit.of_contact_point", "{unit} is responsible for KLE {kle}, which covers its contact point")
	UnitWinsTie        = define("unit.wins_tie", ", and wins a tie with another unit")
	NoSubject          = define("unit.no_subject", "it has no KLE subject, and no contact point with one")
	NoUnit             = define("unit.none", "no unit is responsible for its KLE subject")
)
