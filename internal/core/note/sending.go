package note

// The notes of sent letters.
var (
	ArchiveFailed            = define("letter.archive_failed", "Digital Post could not process the transmission")
	EarlierAttemptArrived    = define("letter.earlier_attempt_arrived", "an earlier attempt arrived; waiting for its receipt")
	NoReceipt                = define("letter.no_receipt", "no receipt has come")
	FromEventLog             = define("letter.from_event_log", "from Digital Post's event log")
	NotInEventLog            = define("letter.not_in_event_log", "Digital Post's event log does not know the letter")
	RefusedByLookUp          = define("letter.refused_by_look_up", "not sent, on the word of the contact registry")
	JudgedBeforeHandIn       = define("letter.repeat", "a repeat: Digital Post judged this letter on {date}, before this hand-in, and nothing new was delivered")
	RefusedWith              = define("letter.refused_with", "Digital Post refuses letters with {code}")
	NotTheLettersFault       = define("letter.not_its_fault", "the refusal may not be about this letter, so it is kept")
	ResentBy                 = define("letter.resent_by", "sent again by {client}")
	SettledBy                = define("letter.settled_by", "settled by hand by {client}")
	ReceiptForNoLetter       = define("receipt.no_letter", "a receipt with the status {status} for no letter of ours")
	ReceiptForOtherMessage   = define("receipt.other_message", "a receipt for another message with this UUID")
	ReceiptWithUnknownStatus = define("receipt.unknown_status", "a receipt with the unknown status {status}")
	ReceiptForOtherAttempt   = define("receipt.other_attempt", "a receipt for another attempt; the status stands")
	ReceiptForUnknownAttempt = define("receipt.unknown_attempt", "a receipt for an attempt that this gateway has no record of; the letter is sent all the same")
)

// The notes of a letter whose outcome after completed stays unknown.
var (
	LogSilent           = define("follow_up.log_silent", "Digital Post's event log had nothing on it by the end of the period")
	LogUnreadable       = define("follow_up.log_unreadable", "Digital Post's event log could not be read")
	NoLogBySFTP         = define("follow_up.only_sftp", "the system has only SFTP, so it cannot read Digital Post's event log")
	SystemNoLongerSends = define("follow_up.system_gone", "the system no longer sends through this gateway")
)

// The notes of paper.
var (
	AddressedBy       = define("paper.addressed_by", "given an address by {client}")
	InPrintFile       = define("paper.in_print_file", "put in a print file by {client}")
	Unprintable       = define("paper.unprintable", "it cannot be printed; give it its address again to see why")
	PaperCancelled    = define("paper.cancelled", "cancelled before it was printed")
	PaperMayBePrinted = define("paper.may_be_printed", "it may have been printed before: the store has been restored, or the letter is a repeat")
	PaperUnanswered   = define("paper.unanswered", "the gateway stopped while it handed the letter to the print service")
	FromPostalService = define("paper.from_postal_service", "the postal service has news of the letter, such as a return or a new address; ask the print provider")
)

// The notes of batches.
var (
	ReleasedBy       = define("batch.released_by", "released by {client}")
	CancelledBy      = define("batch.cancelled_by", "cancelled by {client}")
	OwnerLacksSystem = define("batch.owner_lacks_system", "{client}, which handed it in, can no longer send through the system {system}; give that back, or cancel the batch")
	OwnerLacksScope  = define("batch.owner_lacks_scope", "{client}, which handed it in, no longer has the scope {scope}; give that back, or cancel the batch")
	OwnerGone        = define("batch.owner_gone", "{client}, which handed it in, is no longer in the configuration; put it back, or cancel the batch")
	LookUpFailed     = define("batch.look_up_failed", "the look-up failed, and will be tried again:")
)

// The notes of systems and of the store.
var (
	PausedBy          = define("system.paused_by", "paused by {client}")
	ResumedBy         = define("system.resumed_by", "resumed by {client}")
	ClockSetBack      = define("store.clock_set_back", "the clock was set back by {period}, and all waiting work was moved with it")
	StartedFromBackup = define("store.restored", "the store was started from a backup")
)
