package memo

// The "memo" tags in this package are the schema; see schema.go for their syntax.
// Fields stand in the order that the schema demands.

// Version is a MeMo version.
type Version string

// The versions that Digital Post takes.
const (
	Version11 Version = "1.1"
	Version12 Version = "1.2"
)

// MessageType tells a letter from a text message.
type MessageType string

// The message types.
const (
	DigitalPost MessageType = "DIGITALPOST"
	NemSMS      MessageType = "NEMSMS"
)

// Message is one MeMo. A NemSMS has no Body.
type Message struct {
	// Version is written as 1.2 when empty.
	Version Version `json:"memoVersion"`
	// SchematronVersion is the attribute memoSchVersion, which only 1.1 has.
	SchematronVersion string `json:"memoSchVersion,omitempty"`

	Header Header `json:"header" memo:"MessageHeader,required"`
	Body   *Body  `json:"body,omitempty" memo:"MessageBody"`
}

// Header says who writes to whom, and about what.
type Header struct {
	Type                   MessageType  `json:"messageType" memo:"messageType,required,as=messageType"`
	UUID                   string       `json:"messageUUID" memo:"messageUUID,required,as=uuid"`
	MessageID              string       `json:"messageID,omitempty" memo:"messageID"`
	MessageCode            string       `json:"messageCode,omitempty" memo:"messageCode"`
	Label                  string       `json:"label" memo:"label,required"`
	Notification           string       `json:"notification,omitempty" memo:"notification,as=notification"`
	AdditionalNotification string       `json:"additionalNotification,omitempty" memo:"additionalNotification"`
	Reply                  *bool        `json:"reply,omitempty" memo:"reply,as=boolean"`
	ReplyBy                DateTime     `json:"replyByDateTime,omitempty" memo:"replyByDateTime,as=dateTime"`
	DoNotDeliverUntil      Date         `json:"doNotDeliverUntilDate,omitempty" memo:"doNotDeliverUntilDate,as=date"`
	Mandatory              *bool        `json:"mandatory,omitempty" memo:"mandatory,as=boolean,required=1.1"`
	LegalNotification      *bool        `json:"legalNotification,omitempty" memo:"legalNotification,as=boolean,required=1.1"`
	PostType               string       `json:"postType,omitempty" memo:"postType"`
	Sender                 Sender       `json:"sender" memo:"Sender,required"`
	Recipient              Recipient    `json:"recipient" memo:"Recipient,required"`
	ContentData            *ContentData `json:"contentData,omitempty" memo:"ContentData"`
	ForwardData            *ForwardData `json:"forwardData,omitempty" memo:"ForwardData"`
	ReplyData              []ReplyData  `json:"replyData,omitempty" memo:"ReplyData"`
}

// IsMandatory reports whether the message also goes to recipients who are exempt.
func (h *Header) IsMandatory() bool { return h.Mandatory != nil && *h.Mandatory }

// IsLegalNotification reports whether the message is a formal service of notice (forkyndelse).
func (h *Header) IsLegalNotification() bool {
	return h.LegalNotification != nil && *h.LegalNotification
}

// ForwardData describes the original of a forwarded message. Sender systems may not send it.
type ForwardData struct {
	MessageUUID                string   `json:"messageUUID" memo:"messageUUID,required,as=uuid"`
	OriginalDateTime           DateTime `json:"originalMessageDateTime" memo:"originalMessageDateTime,required,as=dateTime"`
	OriginalSender             string   `json:"originalSender" memo:"originalSender,required"`
	OriginalContentResponsible string   `json:"originalContentResponsible,omitempty" memo:"originalContentResponsible"`
	OriginalRepresentative     string   `json:"originalRepresentative,omitempty" memo:"originalRepresentative,only=1.2"`
	ContactPointID             string   `json:"contactPointID,omitempty" memo:"contactPointID"`
	Comment                    string   `json:"comment,omitempty" memo:"comment,as=comment"`
}

// ReplyData is one message of a thread.
type ReplyData struct {
	MessageID          string       `json:"messageID,omitempty" memo:"messageID"`
	MessageUUID        string       `json:"messageUUID" memo:"messageUUID,required,as=uuid"`
	ReplyUUID          string       `json:"replyUUID,omitempty" memo:"replyUUID,as=uuid"`
	SenderID           ID           `json:"senderID,omitempty" memo:"senderID"`
	RecipientID        ID           `json:"recipientID,omitempty" memo:"recipientID"`
	CaseID             string       `json:"caseID,omitempty" memo:"caseID"`
	ContactPointID     string       `json:"contactPointID,omitempty" memo:"contactPointID"`
	GeneratingSystemID string       `json:"generatingSystemID,omitempty" memo:"generatingSystemID"`
	Comment            string       `json:"comment,omitempty" memo:"comment,as=comment"`
	Additional         []LabelValue `json:"additionalReplyData,omitempty" memo:"AdditionalReplyData,max=4"`
}

// LabelValue is a free field with its name.
type LabelValue struct {
	Label string `json:"label" memo:"label,required"`
	Value string `json:"value" memo:"value,required"`
}
