package compose

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/postbud/postbud/memo"
)

// maxSubject is the most characters that a MeMo's label holds.
const maxSubject = 256

// addressReply addresses a letter as the reply to another (6.13.2, 6.13.8). It adds the reply's own
// entry to ReplyData; build fills in that entry's messageUUID later.
func (b *builder) addressReply(l *letter, original *memo.Header) {
	if l.Recipient != (recipient{}) {
		b.fail(codeInvalid, "recipient", "is the sender of the letter that is answered; remove it")
	}
	if len(l.ReplyData) > 0 {
		b.fail(codeInvalid, "replyData", "is carried over from the letter that is answered; remove it")
	}
	if original.Reply == nil || !*original.Reply {
		b.Findings = append(b.Findings, memo.Finding{Code: "reply.not.invited", Warning: true,
			Message: "the letter that is answered does not invite a reply, so Digital Post may refuse this one"})
	}
	from := original.Sender
	l.Recipient = recipient{CPR: from.ID, party: party{Label: from.Label, Attention: from.Attention, ContactPoint: from.ContactPoint}}
	if from.IDType.Canonical() == memo.CVR {
		l.Recipient.CPR, l.Recipient.CVR = "", from.ID
	}
	// Send from the contact point that was written to, so that an answer to this reply reaches it too.
	l.Sender.ContactPoint = cmp.Or(l.Sender.ContactPoint, original.Recipient.ContactPoint)
	if l.Subject == "" {
		l.Subject = original.Label
		if !strings.HasPrefix(strings.ToLower(l.Subject), "sv:") {
			l.Subject = fmt.Sprintf("%.*s", maxSubject, "Sv: "+l.Subject)
		}
	}
	l.ReplyData = append(b.thread(original), memo.ReplyData{
		MessageID: l.MessageID, ReplyUUID: strings.TrimSpace(original.UUID), SenderID: original.Recipient.ID, RecipientID: from.ID})
}

// thread returns a letter's ReplyData as a reply can carry it. Senders leave out or garble messageUUID there, and
// Digital Post refuses a reply that does. An entry stands for the message that the next one answers, and the last for the letter.
func (b *builder) thread(original *memo.Header) []memo.ReplyData {
	entries, next := slices.Clone(original.ReplyData), strings.TrimSpace(original.UUID)
	for i := range slices.Backward(entries) {
		e := &entries[i]
		e.MessageUUID, e.ReplyUUID = strings.TrimSpace(e.MessageUUID), strings.TrimSpace(e.ReplyUUID)
		if !memo.IsUUID(e.MessageUUID) {
			e.MessageUUID = next
			b.Findings = append(b.Findings, memo.Finding{Code: "mended.thread", Field: fmt.Sprintf("replyData[%d].messageUUID", i), Warning: true,
				Message: "was missing from the letter that is answered, and is filled in from the rest of its thread"})
		}
		if !memo.IsUUID(e.ReplyUUID) {
			e.ReplyUUID = ""
		}
		next = cmp.Or(e.ReplyUUID, next)
	}
	return entries
}
