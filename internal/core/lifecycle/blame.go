package lifecycle

import (
	"slices"
	"strings"

	"github.com/postbud/postbud/receipts"
)

// Blame is whose fault it is that a letter did not get through.
type Blame int

// The kinds of blame.
const (
	// Nobody is a fault that passes by itself, such as an outage.
	Nobody Blame = iota
	// TheLetter will be refused however often it is sent.
	TheLetter
	// TheSystem will have all its letters refused until someone mends it.
	TheSystem
	// Unsure is the letter's fault if others get through, and the system's if they fail alike.
	Unsure
)

// Postbud's own error codes. [receipts.Explain] explains them.
const (
	// RefusedInLog is a refusal in the event log whose text names no code.
	RefusedInLog = "refused.in.event.log"
	// RefusedUpload is a refusal of a whole transmission that gave no code.
	RefusedUpload = "transmission.refused"
	// UUIDUsedUp means that Digital Post refused the letter for the system's fault, and then kept its UUID.
	UUIDUsedUp = "uuid.used.up"
	// SettledByHand is a rejection that an operator recorded with no code.
	SettledByHand = "settled.by.hand"
)

// blames sorts the codes of 13.4.3 and 13.4.4. Every other code that the guide lists is about the letter.
// That includes a missing right to send mandatory post, since ordinary letters still get through.
var blames = map[string]Blame{
	"sender.not.found":                      TheSystem,
	"sender.organisation.id.does.not.match": TheSystem,
	"sender.system.not.found":               TheSystem,
	"sender.system.is.not.activated":        TheSystem,
	"sender.system.is.deactivated":          TheSystem,

	"archive.processing.failed":             Unsure,
	"no.archive.entry":                      Unsure,
	"file.name.invalid":                     Unsure,
	"file.name.uuid.is.not.valid":           Unsure,
	"message.uuid.does.not.match.file.name": Unsure,
	"unknown.error":                         Unsure,
	RefusedUpload:                           Unsure,

	// These are about a file on the SFTP server, and the next attempt makes a new file.
	"message.filename.invalid":     Nobody,
	"file.is.empty":                Nobody,
	"transmission.uuid.not.unique": Nobody,
}

// BlameFor sorts an error code, or a list of them. One code about the letter outweighs the rest.
func BlameFor(codes string) Blame {
	blame := Unsure
	for _, code := range splitCodes(codes) {
		sorted, ok := blames[code]
		if _, listed := receipts.Explain(code); listed && !ok {
			return TheLetter
		}
		if ok && blame != TheSystem {
			blame = sorted
		}
	}
	return blame
}

func splitCodes(codes string) []string {
	return strings.FieldsFunc(codes, func(r rune) bool { return r == ',' || r == ';' || r == ' ' })
}

func isDuplicate(codes string) bool {
	return slices.Contains(splitCodes(codes), receipts.UUIDNotUnique)
}

// AboutRecipient reports whether an error code, or one of a list, says that the recipient cannot get the letter.
func AboutRecipient(codes string) bool {
	return slices.ContainsFunc(splitCodes(codes), func(code string) bool { return strings.HasPrefix(code, "recipient.") })
}

// Stage is where a letter can be refused.
type Stage int

// The stages.
const (
	AtUpload  Stage = iota // in the answer to the upload
	AtReceipt              // in a receipt, or in the event log
)

// alike is how many letters must meet an [Unsure] refusal, with none getting through, for it to be the system's.
const alike = 2

// Streak is how a system's transmissions have fared at one stage. Their numbers give their order.
type Streak struct {
	// Passed is the latest transmission that got through. Mended is the earliest whose success would end the streak.
	Passed, Mended int64
	// Letters counts those that have been refused since the last streak ended.
	Letters int
}

// Streaks has a system's streak for each [Stage].
type Streaks [2]Streak

// Failing reports whether the system is at fault, so that its sending must pause.
func (s Streak) Failing() bool { return s.Letters >= alike }

func (s *Streak) pass(transmission int64) {
	s.Passed = max(s.Passed, transmission)
	if transmission >= s.Mended {
		s.Letters = 0
	}
}

// suspect counts an [Unsure] refusal. A letter that passes in the same transmission clears the system.
func (s *Streak) suspect(transmission int64, newLetter bool) {
	s.Mended = max(s.Mended, transmission)
	if newLetter {
		s.Letters++
	}
}

// fail records a fault of the system, unless a later transmission has shown that it is over.
func (s *Streak) fail(transmission int64) {
	if transmission >= s.Passed {
		s.Letters, s.Mended = max(s.Letters, alike), max(s.Mended, transmission+1)
	}
}
