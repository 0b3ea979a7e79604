package receipts

import (
	"regexp"
	"strings"
)

// The error codes that change what a program does next.
const (
	// UUIDNotUnique means that a message with this UUID arrived earlier. After a resend it shows that the
	// earlier attempt arrived: wait for the earlier attempt's receipt.
	UUIDNotUnique = "message.uuid.not.unique"
	// VirusDetected, from a recipient system, ends all resending (10.11).
	VirusDetected = "virus.detected"
)

// Explanation is an error code in plain words.
type Explanation struct {
	Meaning string `json:"meaning"`
	Remedy  string `json:"remedy"`
}

// Explain says what an error code means and what to do about it. Given several
// codes in one string, it explains the first that it knows. If it knows none, ok
// is false and the explanation is a general one.
func Explain(code string) (e Explanation, ok bool) {
	for _, c := range split(code) {
		if e, ok := explanations[c]; ok {
			return e, true
		}
	}
	return Explanation{"Digital Post refused the letter for a reason that its guide does not list.",
		"Read the error message, and quote the traceparent to Digital Post's service desk."}, false
}

var codeForm = regexp.MustCompile(`^[A-Za-z._-]{1,100}([,;] ?[A-Za-z._-]{1,100}){0,9}$`)

// IsCode reports whether s has the form of an error code, or a list of them. Such
// text holds no number and no sentence, so it is safe to log.
func IsCode(s string) bool { return codeForm.MatchString(s) }

func split(codes string) []string {
	return strings.FieldsFunc(codes, func(r rune) bool { return r == ',' || r == ';' || r == ' ' })
}

const (
	onPaper       = "Send the letter on paper."
	otherMeans    = "Reach the recipient another way."
	correctLetter = "Correct the letter and send it as a new one."
	correctHTML   = "Remove it, or send the document as a PDF."
	seeSystem     = "Check the system in Administrativ Adgang."
	sendAgain     = "Send its letters again with the same UUIDs, in smaller archives."
)

// explanations has the error codes that the guide lists in 10.8.1.3, 13.4.3 and 13.4.4.
var explanations = map[string]Explanation{
	"memo.infected":                               {"Digital Post's scanner found a threat in a file.", "Scan the files, and make them anew before sending again."},
	"memo.invalid":                                {"The MeMo does not fit the schema.", correctLetter},
	"memo.version.not.allowed":                    {"Digital Post does not take this MeMo version now.", "Send the letter in the current version."},
	"memo.root.invalid":                           {"The XML's root element is not Message.", correctLetter},
	"memo.namespace.not.found":                    {"The XML lacks MeMo's namespace.", correctLetter},
	"memo.file.size.too.large":                    {"The MeMo is over 99.5 MB.", "Shrink the files, or send several letters."},
	"memo.document.action.entrypoint.invalid":     {"An action's link is not a valid https address.", correctLetter},
	"message.body.not.found":                      {"The letter has no main document.", correctLetter},
	"message.uuid.does.not.match.file.name":       {"The MeMo was sent under another UUID than its own.", "Name the file by its messageUUID."},
	UUIDNotUnique:                                 {"Digital Post already has a message with this UUID.", "Find out what that message was. Use a new UUID only if this is another letter."},
	"message.document.number.higher.than.allowed": {"There are more than 10 documents beside the main one.", "Join some, or send several letters."},
	"message.file.number.higher.than.allowed":     {"A document has more than 10 files.", "Move some to another document."},
	"do.not.deliver.until.date.too.early":         {"The delivery date had passed when the letter arrived.", "Send it as a new letter, with a later date or none."},
	"do.not.deliver.until.date.too.late":          {"The delivery date is too far ahead.", "Give an earlier date, or send the letter later."},
	"contact.point.id.format.not.allowed":         {"A contact point's id is not a UUID.", "Use the id from Digital Post's system registry."},
	"notification.length.over.limit":              {"The notification is too long.", "Shorten it to 150 characters."},
	"empty.notification.not.allowed":              {"The NemSMS has no text.", "Write the text in notification."},
	"reply.data.message.uuid.not.found":           {"An entry in the thread has no messageUUID.", correctLetter},
	"post.type.invalid":                           {"Digital Post does not know the post type.", "Correct postType, or leave it out."},
	"id.type.invalid":                             {"An id type is neither CPR nor CVR.", correctLetter},

	"recipient.is.closed": {"The recipient is closed in Digital Post, as after a death or when a company ends.", "Find out who acts for the recipient, and write to them."},
	"recipient.is.exempt": {"The recipient is exempt from Digital Post.", onPaper},
	// Postbud's own, for a recipient whom the nightly contacts.csv leaves out.
	"recipient.not.listed":                                      {"The recipient is exempt, closed or unknown.", "Check the number. If it is right, send the letter on paper."},
	"recipient.not.found":                                       {"Digital Post does not know the recipient.", "Check the number. If it is right, send the letter on paper."},
	"recipient.cpr.invalid":                                     {"The recipient's CPR number is malformed.", correctLetter},
	"recipient.cvr.invalid":                                     {"The recipient's CVR number is malformed.", correctLetter},
	"recipient.mailbox.not.found":                               {"The recipient has no mailbox.", onPaper},
	"recipient.contact.point.id.required":                       {"The recipient's contact point has no id.", "Give the id, or leave the contact point out."},
	"recipient.contact.point.not.allowed.for.id.type":           {"This kind of recipient has no contact points.", "Leave the contact point out."},
	"recipient.mailbox.and.default.recipient.system.not.found":  {"The recipient has neither a mailbox nor a system that receives.", onPaper},
	"recipient.nem.sms.is.not.allowed":                          {"This kind of recipient cannot get a NemSMS.", otherMeans},
	"recipient.nem.sms.subscription.not.found":                  {"The recipient has not signed up for NemSMS.", otherMeans},
	"recipient.nem.sms.subscription.mobile.number.not.verified": {"The recipient has not confirmed the mobile number.", otherMeans},
	"recipient.type.cannot.receive.legal.notifications":         {"This kind of recipient cannot be served notice through Digital Post.", "Serve the notice another way."},

	"sender.not.found":                             {"Digital Post does not know the sender.", "Check the sender's CVR number."},
	"sender.organisation.id.does.not.match":        {"The letter's sender is not the organisation that owns the system.", "Check the system's CVR number against Administrativ Adgang."},
	"sender.cpr.invalid":                           {"The sender's CPR number is malformed.", correctLetter},
	"sender.cvr.invalid":                           {"The sender's CVR number is malformed.", correctLetter},
	"sender.system.not.found":                      {"The sending system does not belong to the organisation.", seeSystem},
	"sender.system.is.not.activated":               {"The sending system is not active yet.", seeSystem},
	"sender.system.is.deactivated":                 {"The sending system has been deactivated.", seeSystem},
	"sender.system.forward.not.allowed":            {"A sender system may not forward messages.", "Remove ForwardData."},
	"sender.mandatory.message.not.allowed":         {"The sender has no right to send mandatory post.", "Send it as ordinary post, or apply for the right."},
	"sender.legal.notification.not.allowed":        {"The sender has no right to serve notice.", "Send it as ordinary post."},
	"sender.type.not.allowed":                      {"Only authorities may write to this kind of recipient.", seeSystem},
	"sender.do.not.deliver.until.date.not.allowed": {"This kind of sender may not set a delivery date.", "Leave the date out."},
	"representative.cpr.invalid":                   {"The representative's CPR number is malformed.", correctLetter},
	"representative.cvr.invalid":                   {"The representative's CVR number is malformed.", correctLetter},

	"file.format.not.allowed":     {"A file's type is not allowed in its kind of document.", "Convert the file, for instance to PDF."},
	"file.extension.not.allowed":  {"A file's extension does not fit its type.", "Rename the file."},
	"file.empty.not.allowed":      {"A file is empty.", "Attach its content, or leave it out."},
	"file.language.not.allowed":   {"A file's language is not an ISO 639-1 code.", "Use two letters, such as da."},
	"file.name.invalid.character": {"A file's name has a forbidden character.", "Rename the file."},

	"html.validator.rejected":                    {"An HTML file could not be read as HTML.", "Correct it, or send the document as a PDF."},
	"html.validator.rejected.comments":           {"An HTML file has a comment.", correctHTML},
	"html.validator.rejected.element":            {"An HTML file has an element that is not allowed.", correctHTML},
	"html.validator.rejected.element.attributes": {"An HTML file has an attribute or a value that is not allowed.", correctHTML},
	"html.validator.rejected.unknown-element":    {"An HTML file's styles refer to an outside address.", correctHTML},

	"archive.processing.failed":    {"Digital Post could not unpack the archive.", sendAgain},
	"no.archive.entry":             {"Digital Post found nothing in the archive.", sendAgain},
	"file.name.invalid":            {"A file in the archive is not named by a UUID.", "Name each file <messageUUID>.xml."},
	"file.name.uuid.is.not.valid":  {"A file's name in the archive holds no valid UUID.", "Name each file <messageUUID>.xml."},
	"message.filename.invalid":     {"The archive's name on the SFTP server is not allowed.", "Name it <uuid>.tar.lzma."},
	"file.is.empty":                {"The archive on the SFTP server was empty.", "Upload it again under a new name."},
	"transmission.uuid.not.unique": {"An archive with this name arrived earlier.", "Wait for the earlier archive's receipts."},
	"unknown.error":                {"Digital Post failed, and gave no reason that it has a code for.", "Read the error message, and send again."},

	"transmission.refused": {"Digital Post refused every upload of the letter, and gave no code.", "Read the error message, and quote the traceparent to Digital Post's service desk."},
	"uuid.used.up":         {"Digital Post refused an earlier attempt, for a cause that may since be mended, and does not take the UUID again. It is not delivered.", "Hand it in as a new letter, with a new Idempotency-Key and a new id if you gave any."},
	"settled.by.hand":      {"An operator has learnt that the letter was not delivered.", "Ask the gateway's operator."},
	"refused.in.event.log": {"No receipt came, and Digital Post's event log says that it refused the letter.", "Read the error message."},

	VirusDetected: {"The recipient system found a virus in the letter.", "Nothing is resent; the agency follows it up by hand."},
}
