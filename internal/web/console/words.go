package console

import (
	"cmp"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/web/client"
)

// cprPattern matches a CPR number, with any spaces or dashes before its last four digits.
var cprPattern = regexp.MustCompile(`(^|\D)(\d{6})[\p{Zs}\p{Pd}\p{Cf}]{0,3}\d{4}($|\D)`)

// mask hides the last four digits of what may be a CPR number. The date is left, to tell people apart by.
func mask(text string) string {
	for range 2 { // twice, because a match uses up the character that the next number needs before it
		text = cprPattern.ReplaceAllString(text, "$1$2-••••$3")
	}
	return text
}

func party(p inbox.Party) string {
	id := "CVR " + string(p.CVR)
	if p.CVR == "" {
		id = fmt.Sprintf("%.6s-••••", string(p.CPR))
	}
	return strings.TrimPrefix(mask(p.Label)+" · "+id, " · ")
}

func sentence(text string) string {
	first, n := utf8.DecodeRuneInString(text)
	if n == 0 {
		return ""
	}
	return mask(string(unicode.ToUpper(first)) + strings.TrimSuffix(text[n:], ".") + ".")
}

// problemSentence puts the API's refusal as a sentence, since a page has no fields called id or Authorization.
func problemSentence(p *client.Problem) string {
	switch rest, ofToken := strings.CutPrefix(p.Detail, "Authorization: "); {
	case p.Status == http.StatusUnauthorized && !strings.Contains(rest, "JWT"):
		return "No client has that token."
	case ofToken:
		return sentence("the request " + rest)
	case p.Status == http.StatusNotFound && len(p.Errors) > 0:
		return "There is nothing with that id, or it is not yours to see."
	}
	if rest, ok := strings.CutPrefix(p.Detail, "id: "); ok {
		return sentence("it " + rest)
	}
	return sentence(p.Detail)
}

var colourClasses = map[string]string{
	"completed": "good", "taken": "good", "finished": "good", "receipted": "good", "posted": "good",
	"rejected": "bad", "quarantined": "bad", "critical": "bad", "refused": "bad", "receipt_refused": "bad", "receipt_dropped": "bad", "failed": "bad",
	"held": "warn", "mailbox": "warn", "warning": "warn", "overdue": "warn", "attempt_failed": "warn", "redirected": "warn", "conflict": "warn", "needed": "warn", "unknown": "warn",
	"served": "good", "sms_sent": "good", "sms_failed": "bad", "outcome_unknown": "warn",
	"queued": "busy", "sent": "busy", "sending": "busy", "checking": "busy", "delivering": "busy", "scanning": "busy", "notice": "busy", "printed": "busy",
}

// colourClass returns the CSS class of a status, a severity or an event's type.
func colourClass(word string) string {
	return cmp.Or(colourClasses[word[strings.LastIndex(word, ".")+1:]], "plain")
}

var eventTitles = map[store.EventType]string{
	"letter.queued":                   "Queued",
	"letter.sent":                     "Handed to Digital Post",
	"letter.completed":                "Accepted by Digital Post",
	"letter.rejected":                 "Not delivered by Digital Post",
	"letter.cancelled":                "Cancelled before it left",
	"letter.recalled":                 "Recalled from Digital Post",
	lifecycle.LetterAttemptFailed:     "An attempt failed",
	lifecycle.LetterAcknowledged:      "Digital Post confirmed the upload",
	lifecycle.LetterReceipt:           "A receipt came that changed nothing",
	lifecycle.LetterOverdue:           "The receipt is overdue",
	store.LetterAnswered:              "The recipient answered",
	lifecycle.LetterRecallRequested:   "A recall was asked for",
	lifecycle.LetterRecallFailed:      "The recall failed",
	lifecycle.LetterRecallUnconfirmed: "The recall got no answer",
	lifecycle.LetterServed:            "Served on the recipient",
	lifecycle.LetterSMSSent:           "The NemSMS was sent",
	lifecycle.LetterSMSFailed:         "The NemSMS failed",
	lifecycle.LetterOutcomeUnknown:    "The outcome is not known",
	"paper.queued":                    "Queued for paper",
	"paper.sent":                      "Handed to the print service",
	"paper.printed":                   "Printed",
	"paper.posted":                    "Posted",
	"paper.failed":                    "Failed on paper",
	"paper.unknown":                   "The print service may have it",
	"paper.handled":                   "No longer waits for paper",
	lifecycle.PaperAddressed:          "Given an address",
	lifecycle.PaperAttemptFailed:      "The print service did not take it",
	lifecycle.PaperWithdrawn:          "No longer goes on paper",
	lifecycle.PaperUpdated:            "News from the postal service",
	lifecycle.InboxReceived:           "Received from Digital Post",
	lifecycle.InboxAvailable:          "Ready for the back office",
	lifecycle.InboxDuplicate:          "Delivered again by Digital Post",
	lifecycle.InboxConflict:           "Another letter has the same id",
	lifecycle.InboxQuarantined:        "Put in quarantine",
	lifecycle.InboxReceipted:          "Receipted to Digital Post",
	lifecycle.InboxReceiptRefused:     "Digital Post refused the receipt",
	lifecycle.InboxAttemptFailed:      "The endpoint did not take it",
	lifecycle.InboxPushed:             "At the endpoint, which owes a receipt",
	lifecycle.InboxRefused:            "The back office refused it",
	lifecycle.InboxRedirected:         "Redirected",
	lifecycle.InboxRetried:            "Retried by an operator",
	lifecycle.InboxDismissed:          "Dealt with by an operator",
	lifecycle.InboxTaken:              "Taken by the back office",
	"batch.checking":                  "Looking up the recipients",
	"batch.held":                      "Held for approval",
	"batch.sending":                   "Sending began",
	"batch.finished":                  "Every letter has its outcome",
	"batch.cancelled":                 "Cancelled",
}

func eventTitle(t store.EventType) string { return cmp.Or(eventTitles[t], string(t)) }
