package bulk

import "fmt"

// Digital Post's codes for a bulk that it cannot unpack (13.4.3.2).
const (
	codeProcessingFailed = "archive.processing.failed"
	codeNoEntry          = "no.archive.entry"
	codeBadName          = "file.name.uuid.is.not.valid"
)

// An Error says why an archive is refused. It is returned as *Error.
type Error struct {
	// Code is Digital Post's (13.4.3.2): archive.processing.failed,
	// no.archive.entry or file.name.uuid.is.not.valid.
	Code string
	// Message names the cause and the remedy. It never quotes a name or content
	// from the archive, so it is safe to log.
	Message string
}

// Error returns the code and the message.
func (e *Error) Error() string { return e.Code + ": " + e.Message }

func processingFailed(format string, args ...any) error {
	return &Error{codeProcessingFailed, fmt.Sprintf(format, args...)}
}

func noEntry() error {
	return &Error{codeNoEntry, "the archive is empty; a bulk must hold at least one MeMo"}
}
