package memo

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// This file and rules_body.go hold the rules of 13.4.3 that can be checked without Digital Post's registries.

const (
	atHeader    = "MessageHeader/"
	atSender    = atHeader + "Sender/"
	atRecipient = atHeader + "Recipient/"
)

// Digital Post publishes neither list; these are the values that have been seen.
var (
	postTypes   = []string{"MYNDIGHEDSPOST", "VIRKSOMHEDSPOST"}
	actionCodes = []string{"AFTALE", "BEKRAEFT", "BETALING", "FORBEREDELSE", "INFORMATION", "SELVBETJENING", "TILMELDING", "UNDERSKRIV"}
)

func (c *checker) header(h *Header) {
	c.notification(h)
	c.deliveryDate(h.DoNotDeliverUntil)
	c.neverSet(atHeader+"replyByDateTime", h.ReplyBy)
	c.sender(h)
	c.recipient(h)
	if h.PostType != "" && !slices.Contains(postTypes, h.PostType) {
		c.warn("post.type.invalid", atHeader+"postType", "is not a known post type; use "+strings.Join(postTypes, " or "))
	}
	if h.ForwardData != nil {
		c.fail("sender.system.forward.not.allowed", atHeader+"ForwardData", "a sender system may not forward messages; remove it")
	}
}

// gsm7Extension holds the characters that take two places in a text message (GSM 03.38).
const gsm7Extension = "^{}\\[~]|€"

// gsm7 is the alphabet of text messages (13.3).
const gsm7 = "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?¡" +
	"ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà" + gsm7Extension

// maxNotification is the limit of the schema in characters, and of a text message in places (13.3.1).
const maxNotification = 160

// smsPlaces returns how many places a text takes in a text message. A character outside GSM-7 counts as
// one, since Digital Post uses no other encoding and can only put another in its place.
func smsPlaces(text string) (places int) {
	for _, r := range text {
		places++
		if strings.ContainsRune(gsm7Extension, r) {
			places++
		}
	}
	return places
}

func (c *checker) notification(h *Header) {
	const field = atHeader + "notification"
	const code = "notification.length.over.limit"
	switch n, places := utf8.RuneCountInString(h.Notification), smsPlaces(h.Notification); {
	case h.Type == NemSMS && n <= maxNotification && places > maxNotification: // the schema refuses more characters
		c.fail(code, field, fmt.Sprintf("takes %d of a text message's %d places, since each of ^{}\\[~]|€ takes two; shorten it", places, maxNotification))
	case n > 150:
		c.warn(code, field, fmt.Sprintf("has %d characters, and more than 150 may be refused; shorten it", n))
	}
	if h.Type != NemSMS {
		return
	}
	if strings.TrimSpace(h.Notification) == "" {
		c.fail("empty.notification.not.allowed", field, "is the text of a NemSMS and cannot be empty; write the text here")
	}
	for _, r := range h.Notification {
		if !strings.ContainsRune(gsm7, r) {
			c.warn("memo.invalid", field, fmt.Sprintf("holds %#U, which a text message cannot show; replace it", r))
			break
		}
	}
}

func (c *checker) deliveryDate(date Date) {
	const field = atHeader + "doNotDeliverUntilDate"
	if date == "" {
		return
	}
	today, _ := On(c.Now).Time()
	switch day, err := date.Time(); {
	case IsUnset(date):
		c.fail("do.not.deliver.until.date.too.early", field, wasNeverSet)
	case strings.HasPrefix(string(date), "-") || err == nil && day.Before(today):
		c.fail("do.not.deliver.until.date.too.early", field,
			fmt.Sprintf("is in the past (it is %s in Denmark); give a later date, or leave it out to deliver at once", On(c.Now)))
	case err != nil:
		c.fail("do.not.deliver.until.date.too.late", field, "has a year of more than four digits; correct it")
	case c.MaxDelayDays > 0 && day.After(today.AddDate(0, 0, c.MaxDelayDays)):
		c.fail("do.not.deliver.until.date.too.late", field,
			fmt.Sprintf("is more than %d days ahead; give an earlier date, or send the letter later", c.MaxDelayDays))
	}
}

func (c *checker) neverSet(field string, t DateTime) {
	if IsUnset(t) {
		c.warn("memo.invalid", field, wasNeverSet)
	}
}

// party checks an id against its type, and reports whether both are valid.
func (c *checker) party(role, at string, id ID, idType IDType) bool {
	t := idType.Canonical()
	if t != CPR && t != CVR {
		c.fail("id.type.invalid", at+"idType", "must be CPR or CVR")
		return false
	}
	if t != idType {
		c.warn("id.type.invalid", at+"idType", fmt.Sprintf("may be refused as it is written; write %s", t))
	}
	if id.Valid(t) {
		return true
	}
	digits := map[IDType]int{CPR: 10, CVR: 8}[t]
	message := fmt.Sprintf("a %s number is %d digits and nothing else, and this has %d characters", t, digits, utf8.RuneCountInString(string(id)))
	if t == CPR && ("0" + id).Valid(CPR) {
		message += "; check whether a leading zero was lost"
	} else {
		message += "; correct it"
	}
	c.fail(role+"."+strings.ToLower(string(t))+".invalid", at+role+"ID", message)
	return false
}

func (c *checker) contactPoint(at string, point *ContactPoint) {
	const field = "ContactPoint/contactPointID"
	switch {
	case point == nil || IsUUID(point.ID):
	case point.ID == "" && at == atRecipient:
		c.fail("recipient.contact.point.id.required", at+field, "is empty; give the contact point's UUID, or leave the contact point out")
	default:
		c.fail("contact.point.id.format.not.allowed", at+field, "must be a UUID; use the one from Digital Post's system registry")
	}
}

func (c *checker) sender(h *Header) {
	s := &h.Sender
	sound := c.party("sender", atSender, s.ID, s.IDType)
	if sound && c.SenderCVR != "" && s.ID != c.SenderCVR {
		c.fail("sender.organisation.id.does.not.match", atSender+"senderID",
			fmt.Sprintf("is not the sending system's CVR number; write %s", c.SenderCVR))
	}
	c.contactPoint(atSender, s.ContactPoint)
	if r := s.Representative; r != nil {
		c.party("representative", atSender+"Representative/", r.ID, r.IDType)
	}
	if s.IDType.Canonical() != CPR {
		return
	}
	// These are for authorities only. A CPR number is never an authority's; of a CVR number we cannot tell.
	for _, privilege := range []struct {
		used        bool
		code, field string
	}{
		{h.Recipient.IDType.Canonical() == CPR, "sender.type.not.allowed", "Recipient"},
		{h.IsMandatory(), "sender.mandatory.message.not.allowed", "mandatory"},
		{h.IsLegalNotification(), "sender.legal.notification.not.allowed", "legalNotification"},
		{h.DoNotDeliverUntil != "", "sender.do.not.deliver.until.date.not.allowed", "doNotDeliverUntilDate"},
	} {
		if privilege.used {
			c.fail(privilege.code, atHeader+privilege.field, "is only for authorities, and the sender is a citizen; send under the authority's CVR number")
		}
	}
}

func (c *checker) recipient(h *Header) {
	r := &h.Recipient
	c.party("recipient", atRecipient, r.ID, r.IDType)
	c.contactPoint(atRecipient, r.ContactPoint)
	// Only a warning: the guide has an error code for this, but the agency's own example MeMo does it.
	if r.ContactPoint != nil && r.IDType.Canonical() == CPR {
		c.warn("recipient.contact.point.not.allowed.for.id.type", atRecipient+"ContactPoint",
			"a citizen has no contact points, and the letter may be refused; remove it")
	}
}
