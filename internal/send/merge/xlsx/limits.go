package xlsx

import (
	"fmt"

	"github.com/postbud/postbud/internal/core/textfile"
)

// The limits of a workbook. docs/limits.md states them.
const (
	maxParts    = 2000
	maxUnpacked = 256 << 20
	// maxTags bounds the time. Excel spends more than 15 bytes on a tag, so its workbooks reach maxUnpacked first.
	maxTags      = 20_000_000
	maxStyleTags = 2_000_000
	// maxRowTags is for one row or one shared text.
	maxRowTags = 100_000
	maxShared  = 3_000_000
	// The heap grows to three times what is kept, so maxMemory holds a process under 400 MB.
	// maxMemory counts a shared text once, and maxText counts it for each cell that shows it. A long format counts as text, however
	// little it shows.
	maxMemory = 112 << 20
	maxText   = 256 << 20
	// largeMemory is where a workbook starts to count as large.
	largeMemory = 2 << 20
	// maxCellLength and maxRows are Excel's own.
	maxCellLength = 32_767
	maxRows       = 1 << 20
	maxCodeLength = 1000

	maxDepth      = 32
	maxAttributes = 256
	maxToken      = 1 << 20
)

// What counts towards maxMemory, besides text.
const (
	cellCost = 16
	// formatCost is for a format's place in a map, and for each byte of its code once that is parsed.
	formatCost = 128
)

// LimitError names the limit that a workbook is past.
type LimitError string

func (e LimitError) Error() string { return string(e) }

func over(format string, limit int) error { return LimitError(fmt.Sprintf(format, limit)) }

var (
	errParts      = over("the workbook has over %d parts", maxParts)
	errUnpacked   = over("the workbook unpacks to over %d MiB", maxUnpacked>>20)
	errTags       = over("the workbook has over %d XML tags", maxTags)
	errStyleTags  = over("the workbook's styles have over %d XML tags", maxStyleTags)
	errRowTags    = over("a row or a text has over %d XML tags", maxRowTags)
	errShared     = over("the workbook has over %d different texts", maxShared)
	errMemory     = over("the workbook's cells take over %d MiB of memory", maxMemory>>20)
	errText       = over("the workbook's cells show over %d MiB of text", maxText>>20)
	errCellLength = over("a cell has over %d characters", maxCellLength)
	errCodeLength = over("a number format has over %d bytes", maxCodeLength)
	errColumns    = over("the sheet has over %d columns", textfile.MaxColumns)
	errDepth      = over("the workbook's XML is nested over %d deep", maxDepth)
	errAttributes = over("an XML tag has over %d attributes", maxAttributes)
	errToken      = over("a text or an XML tag has over %d MiB", maxToken>>20)
)

// allowance is what is left of a limit.
type allowance struct {
	left     int
	exceeded error
}

func (a *allowance) take(n int) error {
	a.left -= n
	if a.left < 0 {
		return a.exceeded
	}
	return nil
}

// keep counts n bytes towards maxMemory.
func (b *Book) keep(n int) error {
	if err := b.memory.take(n); err != nil || b.onLarge == nil || maxMemory-b.memory.left <= largeMemory {
		return err
	}
	onLarge := b.onLarge
	b.onLarge = nil
	return onLarge()
}
