package transport

import (
	"regexp"
	"strings"
	"sync"

	"github.com/postbud/postbud/receipts"
)

// codeFragments has, for each code of 13.4.3, the words that set its message apart from the others, in
// lower case. The event log gives a refusal's message but not its code.
//
// Some messages cannot be told apart, and so have no entry. That of memo.invalid is free text, and a bad
// CPR or CVR number reads the same for a recipient, a sender and a representative. The message for a
// party that does not exist is shared too, but it may begin by saying which party.
var codeFragments = map[string]string{
	"memo.infected":                         `found threats`,
	"memo.version.not.allowed":              `not a valid version`,
	"memo.root.invalid":                     `xml root`,
	"memo.namespace.not.found":              `memo xml namespace`,
	"message.body.not.found":                `messagebody does not`,
	"do.not.deliver.until.date.too.early":   `until date.* in the past`,
	"do.not.deliver.until.date.too.late":    `until date.* too late`,
	"message.uuid.does.not.match.file.name": `match the uuid in`,
	receipts.UUIDNotUnique:                  `a unique uuid`,
	"file.name.invalid":                     `format of the filename`,
	"file.name.invalid.character":           `contains invalid character`,
	"contact.point.id.format.not.allowed":   `contactpointid .*expected format`,
	"notification.length.over.limit":        `notification .*longer than`,
	"empty.notification.not.allowed":        `empty notification`,
	"reply.data.message.uuid.not.found":     `replydata missing`,
	"post.type.invalid":                     `post type:`,

	"recipient.is.closed":                                       `^recipient .* is closed`,
	"recipient.is.exempt":                                       `^recipient .* is exempt`,
	"recipient.not.found":                                       `^recipient with .* not exist`,
	"recipient.nem.sms.is.not.allowed":                          `not receive nem sms`,
	"recipient.contact.point.id.required":                       `must contain a contact point`,
	"recipient.contact.point.not.allowed.for.id.type":           `contact point not allowed`,
	"recipient.nem.sms.subscription.not.found":                  `nem sms subscription`,
	"recipient.nem.sms.subscription.mobile.number.not.verified": `not verified the mobile`,
	"recipient.mailbox.not.found":                               `have a mailbox\.?$`,
	"recipient.mailbox.and.default.recipient.system.not.found":  `mailbox or default`,
	"recipient.type.cannot.receive.legal.notifications":         `cannot receive legal`,

	"sender.not.found":                             `^sender with .* not exist`,
	"sender.organisation.id.does.not.match":        `the sender organisation`,
	"sender.system.not.found":                      `exist on the organisation`,
	"sender.system.is.not.activated":               `not been activated`,
	"sender.system.is.deactivated":                 `was deactivated`,
	"sender.mandatory.message.not.allowed":         `to send mandatory`,
	"sender.legal.notification.not.allowed":        `to send legal`,
	"sender.type.not.allowed":                      `only authorities can`,
	"sender.do.not.deliver.until.date.not.allowed": `senders of type .*until date`,
	"sender.system.forward.not.allowed":            `may not forward`,
	"id.type.invalid":                              `^invalid .* id type`,

	"memo.document.action.entrypoint.invalid":     `entrypoint url`,
	"file.format.not.allowed":                     `encodingformat\(s\)`,
	"file.extension.not.allowed":                  `invalid file ext?en[ts]ions`, // the guide misspells it
	"memo.file.size.too.large":                    `memo is too large`,
	"file.empty.not.allowed":                      `attachments .* are empty`,
	"file.language.not.allowed":                   `file language\(s\)`,
	"html.validator.rejected":                     `gyldigt html`,
	"html.validator.rejected.comments":            `indeholder kommentarer`,
	"html.validator.rejected.element":             `indeholder element .*, som enten`,
	"html.validator.rejected.element.attributes":  `indeholder element .* med attribut`,
	"html.validator.rejected.unknown-element":     `indeholder url`,
	"message.document.number.higher.than.allowed": `number of documents`,
	"message.file.number.higher.than.allowed":     `number of files`,

	"archive.processing.failed":   `processing the archive`,
	"no.archive.entry":            `no archive entry`,
	"file.name.uuid.is.not.valid": `contain a valid uuid`,
}

// codePatterns are compiled when the first refusal is read, since few processes ever read one.
var codePatterns = sync.OnceValue(func() map[string]*regexp.Regexp {
	patterns := map[string]*regexp.Regexp{}
	for code, fragment := range codeFragments {
		patterns[code] = regexp.MustCompile(fragment)
	}
	return patterns
})

// codeOf returns the code whose message this is. It returns "" if none fits, or if several do, as when a
// quoted file name has the words of another message.
func codeOf(message receipts.Text) (found string) {
	text := strings.ToLower(strings.Join(strings.Fields(string(message)), " "))
	for code, pattern := range codePatterns() {
		if !pattern.MatchString(text) {
			continue
		}
		if found != "" {
			return ""
		}
		found = code
	}
	return found
}
