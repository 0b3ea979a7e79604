package sandbox

import "github.com/postbud/postbud/memo"

// The test recipients. Everyone else is registered for both Digital Post and NemSMS.
// The CPR numbers are for the 31st of February, so they are nobody's.
const (
	ExemptCPR   = "3102000001"
	ClosedCPR   = "3102000002"
	UnknownCPR  = "3102000003"
	NoNemSMSCPR = "3102000004"
	// UnknownStatusCPR has the status UNKNOWN in the contact registry. Its letters are delivered.
	UnknownStatusCPR = "3102000005"
	// DeadPhoneCPR has a NemSMS accepted, which then fails.
	DeadPhoneCPR = "3102000009"

	ExemptCVR  = "00000001"
	ClosedCVR  = "00000002"
	UnknownCVR = "00000003"
)

// firstContact returns what the registry has of a number until it is changed.
func firstContact(number string) Contact {
	c := Contact{Status: "REGISTERED", Mobile: "00000000", Verified: true}
	switch number {
	case UnknownCPR, UnknownCVR, "":
		return Contact{}
	case ClosedCPR, ClosedCVR:
		return Contact{Status: "CLOSED"}
	case NoNemSMSCPR:
		return Contact{Status: "REGISTERED"}
	case ExemptCPR, ExemptCVR:
		c.Status = "EXEMPT"
	case UnknownStatusCPR:
		c.Status = "UNKNOWN"
	}
	return c
}

// lookUpRecipient says whether a valid MeMo's recipient can receive it. The error messages are those
// of 13.4.3.1.
func (cs *contactStore) lookUpRecipient(h *memo.Header) verdict {
	id := string(h.Recipient.ID)
	who := "Recipient with " + string(h.Recipient.IDType.Canonical()) + " " + id
	switch c := cs.get(id); {
	case c.Status == "":
		return verdict{"recipient.not.found", who + " does not exist"}
	case c.Status == "CLOSED":
		return verdict{"recipient.is.closed", who + " is CLOSED"}
	case c.Status == "EXEMPT" && h.Type == memo.DigitalPost && !h.IsMandatory():
		return verdict{"recipient.is.exempt", who + " is exempt"}
	case h.Type == memo.NemSMS && c.Mobile == "":
		return verdict{"recipient.nem.sms.subscription.not.found", who + " does not have a nem sms subscription"}
	case h.Type == memo.NemSMS && !c.Verified:
		return verdict{"recipient.nem.sms.subscription.mobile.number.not.verified", who + " has not verified the mobile number " + c.Mobile}
	}
	return verdict{}
}
