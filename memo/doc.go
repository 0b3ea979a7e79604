// Package memo reads, writes and validates MeMo, the XML format of Digital Post,
// in versions 1.1 and 1.2.
//
// Reading is lenient: [Read] and [Scan] take any prefix, UTF-16 and declared
// legacy encodings, and pass over what the schema does not know. Writing is
// strict: [Write] always gives UTF-8 with the prefix "memo". A [Validator] judges
// a document in two layers, the schema and Digital Post's rules for senders, and
// reports every finding at once.
//
// File content streams in both directions, so memory does not follow the size
// of a message.
//
// Section numbers in this module's comments refer to Digital Post's Technical
// Integration guide, version 1.50.
package memo

// Limits on a MeMo.
const (
	// MaxSendSize is the most that Digital Post takes, in bytes of XML (10.2.3).
	MaxSendSize = 99_500_000
	// MaxReadSize is the most that this package reads, in bytes of XML.
	MaxReadSize = 128 << 20

	maxMarkup     = 4 << 20 // bytes outside file content
	maxDepth      = 32      // the schema needs 7
	maxElements   = 50_000
	maxAttributes = 64 // on one element
	maxFindings   = 200
	maxKept       = 1024 // characters of a refused value, in a Report
	maxDocuments  = 10   // additional and technical together (10.2.3)
	maxFiles      = 10   // in one document (10.2.3)
)
