package sandbox

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// verdict is a business receipt's error code and message (13.4.3). The zero verdict accepts.
type verdict struct{ code, message string }

func (v verdict) accepted() bool { return v == verdict{} }

// notAllowed holds the codes that 10.8.1.3 maps to NOT_ALLOWED. All others are INVALID.
var notAllowed = []string{
	"file.empty.not.allowed",
	"file.format.not.allowed",
	"file.extension.not.allowed",
	"file.name.invalid.character", // the table has a message in place of this code
	"do.not.deliver.until.date.too.late",
	"do.not.deliver.until.date.too.early",
	"memo.file.size.too.large",
	"recipient.nem.sms.is.not.allowed",
	"recipient.type.cannot.receive.legal.notifications",
	"recipient.contact.point.not.allowed.for.id.type",
	"recipient.is.exempt",
	"recipient.is.closed",
	"sender.system.not.found",
	"sender.organisation.id.does.not.match",
	"sender.mandatory.message.not.allowed",
	"sender.legal.notification.not.allowed",
	"sender.do.not.deliver.until.date.not.allowed",
	"sender.system.is.not.activated",
	"sender.system.is.deactivated",
	"sender.type.not.allowed",
	"sender.system.forward.not.allowed",
}

func (v verdict) status() string {
	switch {
	case v.accepted():
		return "COMPLETED"
	case slices.Contains(notAllowed, v.code):
		return "NOT_ALLOWED"
	}
	return "INVALID"
}

// systemRefusals are messages for the codes that are about the sender system. They have the words by
// which a client tells these codes apart in the event log, which gives no code.
var systemRefusals = map[string]string{
	"sender.system.is.not.activated":        "This system has not been activated",
	"sender.system.is.deactivated":          "This system was deactivated",
	"sender.system.not.found":               "This system does not exist on the organisation",
	"sender.organisation.id.does.not.match": "The sender organisation is not this system's",
}

// refusalBy returns the verdict of the fault [RefuseLetters].
func refusalBy(f Fault) verdict {
	return verdict{f.code(), cmp.Or(systemRefusals[f.Code], f.message())}
}

// arrival is what is kept of one file of a transmission.
type arrival struct {
	uuid      string // in lower case; empty if no MeMo was reached
	messageID string
	header    *memo.Header
	verdict   verdict   // before the check for a repeated UUID
	heldUntil time.Time // its doNotDeliverUntilDate
	sha256    string
	size      int64
	memo      []byte
}

// inspector judges the MeMos of one transmission.
type inspector struct {
	sender   System
	keep     bool
	contacts *contactStore
}

// inspect validates a MeMo that was sent under the UUID in name. It returns an error only if reading r
// fails; an invalid MeMo gets a verdict.
func (in inspector) inspect(r io.Reader, name string) (arrival, error) {
	digest := sha256.New()
	var kept bytes.Buffer
	r = io.TeeReader(r, digest)
	if in.keep {
		r = io.TeeReader(r, &kept)
	}
	report, err := memo.Validator{SenderCVR: memo.ID(in.sender.CVR)}.Validate(r)
	if err != nil {
		return arrival{}, err
	}
	rest, err := io.Copy(io.Discard, r)
	if err != nil {
		return arrival{}, err
	}

	// Digital Post does not look inside a PDF.
	report.Findings = slices.DeleteFunc(report.Findings, func(f memo.Finding) bool { return strings.HasPrefix(f.Code, "pdf.") })

	a := arrival{uuid: name, sha256: hex.EncodeToString(digest.Sum(nil)), size: report.Size + rest, memo: kept.Bytes()}
	var header memo.Header
	if report.Message != nil {
		header = report.Message.Header
	}
	if memo.IsUUID(header.UUID) {
		a.uuid = strings.ToLower(header.UUID)
	}
	a.messageID, a.header = header.MessageID, &header
	if day, err := header.DoNotDeliverUntil.Time(); err == nil {
		a.heldUntil = day
	}

	switch {
	case a.uuid != name:
		a.verdict = verdict{"message.uuid.does.not.match.file.name",
			fmt.Sprintf("The MessageUUID %s does not match the UUID in the filename %s", a.uuid, name)}
	case !report.Findings.Valid():
		a.verdict = findingVerdict(report.Findings.Errors()[0], &header)
	default:
		a.verdict = in.contacts.lookUpRecipient(&header)
	}
	return a, nil
}

// findingVerdict turns a validation finding into a verdict. Digital Post's message quotes a malformed CPR
// number and the validator's does not, so it is added here.
func findingVerdict(f memo.Finding, h *memo.Header) verdict {
	const badCPR = "The format of the cpr number: %s is incorrect"
	switch f.Code {
	case "recipient.cpr.invalid":
		return verdict{f.Code, fmt.Sprintf(badCPR, string(h.Recipient.ID))}
	case "sender.cpr.invalid":
		return verdict{f.Code, fmt.Sprintf(badCPR, string(h.Sender.ID))}
	}
	return verdict{f.Code, f.Error()}
}
