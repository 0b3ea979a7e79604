package batch

import (
	"testing"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/contacts"
)

func TestALookUpStopsOnlyWhatDigitalPostWouldRefuse(t *testing.T) {
	const noSMS = "recipient.nem.sms.subscription.not.found"
	for _, c := range []struct {
		contact                   contacts.Contact
		letter, mandatory, nemSMS string
	}{
		{contacts.Contact{Status: contacts.Registered}, "", "", noSMS},
		{contacts.Contact{Status: contacts.Exempt, NemSMS: true}, "recipient.is.exempt", "", ""},
		{contacts.Contact{Status: contacts.Closed}, "recipient.is.closed", "recipient.is.closed", "recipient.is.closed"},
		{contacts.Contact{Status: contacts.Undetermined}, "", "", ""},
		{contacts.Contact{Status: contacts.Unknown}, "recipient.not.found", "recipient.not.found", "recipient.not.found"},
		{contacts.Contact{Status: contacts.Unknown, Unlisted: true}, "recipient.not.listed", "", noSMS},
	} {
		got := [...]string{refusal(store.Summary{}, c.contact), refusal(store.Summary{Mandatory: true}, c.contact), refusal(store.Summary{NemSMS: true}, c.contact)}
		if got != [...]string{c.letter, c.mandatory, c.nemSMS} {
			t.Errorf("%+v: got %q", c.contact, got)
		}
	}
}
