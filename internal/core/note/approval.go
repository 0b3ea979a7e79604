package note

// The notes of approval, and of reading a sent letter.
var (
	TurnedDownBy        = define("batch.turned_down_by", "turned down by {client}")
	OnlyLetterCancelled = define("batch.only_letter_cancelled", "its only letter was cancelled")
	NowNeedsApproval    = define("batch.now_needs_approval", "{client}, which handed it in, now needs approval")
	FilesListed         = define("audit.files_listed", "the list of files")
)
