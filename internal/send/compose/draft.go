// Package compose turns what a back office hands in (letter JSON, a form, or ready
// MeMo XML) into a validated MeMo.
//
// In JSON and forms it mends what has only one right answer, and says so in a
// warning. It never shortens anything and never guesses. File content streams
// through a spool, so memory does not follow size.
package compose

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/memo"
)

// Postbud's own error codes, for input that cannot be made into a MeMo.
const (
	codeMalformed = string(fault.Malformed)
	codeInvalid   = string(fault.Invalid)
)

// Handling is what a caller says about a letter, beside its content.
type Handling struct {
	// System may be left out where there is only one.
	System string `json:"system,omitempty"`
	// Reference is the caller's own name for the letter.
	Reference string `json:"reference,omitempty"`
	Urgent    bool   `json:"urgent,omitempty"`
}

// Composer makes drafts for one caller.
type Composer struct {
	Spool spool.Dir
	// Systems are those that the caller may send through.
	Systems []*config.System
	// AnySystem takes the first of them whatever system a letter names, for validating letters offline.
	AnySystem bool
	// Defaults apply to the fields of Handling that a letter leaves out.
	Defaults Handling
	// Answering, if set, makes each draft a reply to that letter.
	Answering *memo.Header
	// Seed, if set, gives the same letter the same UUID each time. It must be secret.
	Seed string
	// MadeFrom, if set, stands for a letter's JSON in its fingerprint. It is for a letter whose files differ each time they are made.
	MadeFrom string
	// FirstName, if set, returns what a system was called before any rename.
	FirstName func(system string) string
	// Advise, if set, returns more warnings about a draft that is valid.
	Advise func(*Draft) memo.Findings

	// ctx and memory are set by Within.
	ctx    context.Context
	memory *budget.Budget
}

// InFingerprint returns what stands for a system in a fingerprint, which a rename must not change.
func (c Composer) InFingerprint(system string) string {
	if c.FirstName == nil {
		return system
	}
	return c.FirstName(system)
}

// Draft is a letter that has been read and validated. The caller closes it.
type Draft struct {
	Handling
	Findings memo.Findings
	// Message has no file content. It is nil if the input could not be read.
	Message *memo.Message
	// XML holds the bytes to send.
	XML *spool.Buffer
	// Paper is where the letter is posted if Digital Post cannot take it, or nil. It has passed [postal.Address.Clean].
	Paper *postal.Address
	// CallersUUID is set unless the UUID was made here, and SeededUUID if it was made from a seed.
	CallersUUID, SeededUUID bool
	// Fingerprint is equal for two requests that ask for the same letter.
	Fingerprint []byte
	// Digest is the caller's hash of the template and values, if it gave one. With the recipient, it tells who has had the same letter.
	Digest string
}

// Close frees the draft's spool.
func (d *Draft) Close() { d.XML.Close() }

func (d *Draft) fail(code, field, message string) {
	d.Findings = append(d.Findings, memo.Finding{Code: code, Field: field, Message: message})
}

func (d *Draft) mended(what, field, message string) {
	d.Findings = append(d.Findings, memo.Finding{Code: "mended." + what, Field: field, Message: message, Warning: true})
}

// draft runs fill on a new draft. If fill fails with a Finding, that joins the draft's
// findings, so the error is only ever a failure to read or to spool.
func (c Composer) draft(fill func(*Draft) error) (*Draft, error) {
	d := &Draft{XML: c.Spool.New()}
	err := fill(d)
	if finding, ok := errors.AsType[memo.Finding](err); ok {
		d.Findings = append(d.Findings, finding)
	} else if err != nil {
		d.Close()
		return nil, err
	}
	if c.Advise != nil && d.Message != nil && d.Findings.Valid() {
		d.Findings = append(d.Findings, c.Advise(d)...)
	}
	if len(d.Findings) > maxFindings {
		// Errors come first, so that no number of warnings hides one.
		d.Findings = slices.Clone(append(d.Findings.Errors(), d.Findings.Warnings()...)[:maxFindings])
	}
	return d, nil
}

// maxFindings is the most that a draft has.
const maxFindings = 200

// MaxLabel is the most characters in a reference or a key.
const MaxLabel = 256

// IsLabel reports whether s will do as a reference or a key.
func IsLabel(s string) bool {
	return utf8.ValidString(s) && utf8.RuneCountInString(s) <= MaxLabel && !strings.ContainsFunc(s, unicode.IsControl)
}

// applyHandling sets the draft's Handling from h and the defaults, and returns the system that sends it.
func (c Composer) applyHandling(d *Draft, h Handling) (*config.System, error) {
	d.Handling = Handling{cmp.Or(h.System, c.Defaults.System), cmp.Or(h.Reference, c.Defaults.Reference), h.Urgent || c.Defaults.Urgent}
	if !IsLabel(d.Reference) {
		d.fail(codeInvalid, "reference", "must be one line of at most 256 characters")
	}
	s, err := c.System(d.System)
	if err == nil {
		d.System = s.Name
	}
	return s, err
}

// System returns the system with a name or, with none, the only one. The error is a [memo.Finding].
func (c Composer) System(name string) (*config.System, error) {
	var names []string
	for _, s := range c.Systems {
		if s.Name == name || s.Formerly.Has(name) || c.AnySystem || name == "" && len(c.Systems) == 1 {
			return s, nil
		}
		names = append(names, s.Name)
	}
	if len(names) == 0 {
		return nil, memo.Finding{Code: codeInvalid, Field: "system", Message: "none of this client's systems sends; ask the gateway's operator"}
	}
	return nil, memo.Finding{Code: codeInvalid, Field: "system", Message: "must name the system to send through, one of: " + strings.Join(names, ", ")}
}

func validator(s *config.System) memo.Validator {
	return memo.Validator{SenderCVR: memo.ID(s.CVR), MaxDelayDays: s.MaxDelayDays, Now: time.Now()}
}

// XML drafts a ready MeMo. Its bytes are kept, unless it has another encoding or
// prefix than the one that is known to suit Digital Post.
func (c Composer) XML(r io.Reader) (*Draft, error) {
	return c.draft(func(d *Draft) error {
		system, err := c.applyHandling(d, Handling{})
		if err != nil {
			return err
		}
		if c.Answering != nil {
			return memo.Finding{Code: codeInvalid, Message: "a reply is letter JSON or a form; send a ready MeMo to /v1/messages"}
		}
		hash := sha256.New()
		report, err := validator(system).Validate(io.TeeReader(r, io.MultiWriter(d.XML, hash)))
		if err != nil {
			return err
		}
		d.Message, d.CallersUUID, d.Fingerprint = report.Message, true, hash.Sum(nil)
		d.Findings = append(d.Findings, report.Findings...)
		if report.Canonical || !d.Findings.Valid() {
			return nil
		}
		original := d.XML
		defer original.Close()
		d.XML = c.Spool.New()
		if err := memo.Normalize(d.XML, original.Reader()); err != nil {
			return err
		}
		d.Findings = append(d.Findings, Normalized(d.XML.Size()))
		return nil
	})
}

// Normalized is the finding about a MeMo that [memo.Normalize] wrote anew in size bytes.
func Normalized(size int64) memo.Finding {
	if size > memo.MaxSendSize {
		return memo.Finding{Code: "memo.file.size.too.large",
			Message: "the MeMo is over 99.5 MB once it is written as UTF-8 with the prefix memo; shrink the files"}
	}
	return memo.Finding{Code: "mended.xml", Warning: true,
		Message: "the MeMo was written anew as plain UTF-8 with the prefix memo; no content changed"}
}

// Findings about a MeMo's name in a bulk.
var (
	BadEntryName = memo.Finding{Code: "file.name.invalid",
		Message: "a bulk holds only files named <messageUUID>.xml, and no folders; rename or remove it"}
	WrongEntryName = memo.Finding{Code: "message.uuid.does.not.match.file.name", Field: "MessageHeader/messageUUID",
		Message: "is not the UUID in the file's name; correct one of them"}
)

// Offline returns a composer for validating letters with no gateway. A made-up system stands in for the one that will send them.
func Offline(dir spool.Dir) Composer {
	return Composer{Spool: dir, Systems: []*config.System{{CVR: "00000000", Label: "sender"}}, AnySystem: true}
}
