package compose

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
)

// letter is a letter in JSON. Beyond the few fields that every letter needs, its
// names are those of package memo.
type letter struct {
	Handling
	ID        string     `json:"id,omitempty"`
	Recipient recipient  `json:"recipient"`
	Subject   string     `json:"subject"`
	Documents []document `json:"documents,omitempty"`
	// Paper is left out of the fingerprint of a letter that has none.
	Paper   *postal.Address `json:"paper,omitempty"`
	Digest  string          `json:"digest,omitempty"`
	Invalid memo.Findings   `json:"invalid,omitempty"`

	Type                   memo.MessageType  `json:"messageType,omitempty"`
	Version                memo.Version      `json:"memoVersion,omitempty"`
	SchematronVersion      string            `json:"memoSchVersion,omitempty"`
	MessageID              string            `json:"messageID,omitempty"`
	MessageCode            string            `json:"messageCode,omitempty"`
	Notification           string            `json:"notification,omitempty"`
	AdditionalNotification string            `json:"additionalNotification,omitempty"`
	Reply                  *bool             `json:"reply,omitempty"`
	ReplyBy                memo.DateTime     `json:"replyByDateTime,omitempty"`
	DoNotDeliverUntil      memo.Date         `json:"doNotDeliverUntilDate,omitempty"`
	Mandatory              *bool             `json:"mandatory,omitempty"`
	LegalNotification      *bool             `json:"legalNotification,omitempty"`
	PostType               string            `json:"postType,omitempty"`
	Created                memo.DateTime     `json:"createdDateTime,omitempty"`
	Sender                 sender            `json:"sender,omitzero"`
	ContentData            *memo.ContentData `json:"contentData,omitempty"`
	ForwardData            *memo.ForwardData `json:"forwardData,omitempty"`
	ReplyData              []memo.ReplyData  `json:"replyData,omitempty"`
}

type party struct {
	Label        string              `json:"label,omitempty"`
	IDTypeLabel  string              `json:"idTypeLabel,omitempty"`
	Attention    *memo.AttentionData `json:"attentionData,omitempty"`
	ContactPoint *memo.ContactPoint  `json:"contactPoint,omitempty"`
}

type recipient struct {
	CPR memo.ID `json:"cpr,omitempty"`
	CVR memo.ID `json:"cvr,omitempty"`
	party
}

// sender has no id: that comes from the system.
type sender struct {
	party
	Representative *memo.Representative `json:"representative,omitempty"`
}

// document is one file, or several versions of one text under Files.
type document struct {
	Kind  string `json:"kind,omitempty"`
	ID    string `json:"id,omitempty"`
	Label string `json:"label,omitempty"`
	file
	Files   []file        `json:"files,omitempty"`
	Actions []memo.Action `json:"actions,omitempty"`
}

type file struct {
	Filename  string      `json:"filename,omitempty"`
	MediaType string      `json:"mediaType,omitempty"`
	Language  string      `json:"language,omitempty"`
	Content   *contentRef `json:"content,omitempty"`
}

// eachFile calls visit for each of a document's files, with its place in the JSON.
func (d *document) eachFile(at string, visit func(at string, f *file)) {
	if d.file != (file{}) || len(d.Files) == 0 {
		visit(at, &d.file)
	}
	for i := range d.Files {
		visit(fmt.Sprintf("%s.files[%d]", at, i), &d.Files[i])
	}
}

// build makes the letter's MeMo and judges it.
func (c Composer) build(d *Draft, l *letter, contents *contents) error {
	system, err := c.applyHandling(d, l.Handling)
	if err != nil {
		return err
	}
	if len(l.Invalid) > 0 {
		d.refuseAsGiven(l)
		return nil
	}
	d.Digest, l.Digest = l.Digest, "" // it is no part of the fingerprint
	if d.Digest != "" && !IsDigest(d.Digest) {
		d.fail(codeInvalid, "digest", "must be a SHA-256 in lower-case hex")
	}
	b := builder{Draft: d, contents: contents, jsonPaths: jsonPaths{}}
	if c.Answering != nil {
		b.addressReply(l, c.Answering)
	}
	m := &memo.Message{Version: l.Version, SchematronVersion: l.SchematronVersion, Header: b.header(l, system), Body: b.body(l)}
	b.address(l.Paper)

	// Take the fingerprint before the UUID and the time are generated, so that a repeated request has the same one.
	l.Handling, l.ID = d.Handling, strings.ToLower(l.ID)
	l.Handling.System = c.InFingerprint(d.System)
	hash := sha256.New()
	if c.MadeFrom != "" {
		fmt.Fprintf(hash, "%q %q %q", c.MadeFrom, l.Handling.System, l.Handling.Reference)
	} else if err := json.NewEncoder(hash).Encode(l); err != nil {
		return err
	}
	d.Fingerprint = hash.Sum(nil)

	d.CallersUUID = l.ID != ""
	if !d.CallersUUID {
		m.Header.UUID = uuid.NewString()
		d.SeededUUID = c.Seed != ""
		if d.SeededUUID {
			m.Header.UUID = uuid.NewHash(sha256.New(), uuid.Nil, append([]byte(c.Seed), d.Fingerprint...), 4).String()
		}
	}
	if c.Answering != nil {
		m.Header.ReplyData[len(l.ReplyData)-1].MessageUUID = m.Header.UUID
	}
	b.leaveOutUnset(l, m)
	if m.Body != nil && m.Body.Created == "" {
		m.Body.Created = memo.At(time.Now().Truncate(time.Second))
	}
	b.ownFindings = len(d.Findings)
	d.XML.Grow(contents.spool.Size()/3*4 + usualMarkup)
	err = memo.Write(d.XML, m)
	if unwritable, ok := errors.AsType[memo.Finding](err); ok {
		b.addMeMoFinding(unwritable)
	} else if err != nil {
		return err
	}
	report, err := validator(system).Validate(d.XML.Reader())
	if err != nil {
		return err
	}
	d.Message = report.Message
	for _, f := range report.Findings {
		b.addMeMoFinding(f)
	}
	return c.checkPrinting(&b)
}

// usualMarkup is how many bytes most MeMos have outside file content.
const usualMarkup = 1500

// builder copies a letter into a message, mending it on the way.
type builder struct {
	*Draft
	contents    *contents
	jsonPaths   jsonPaths
	ownFindings int // how many of the findings were made before the MeMo was validated
}

// addMeMoFinding adds a finding about the MeMo, with its field named as in the letter's JSON.
func (b *builder) addMeMoFinding(f memo.Finding) {
	f.Field, f.Line = b.jsonPaths.jsonPath(f.Field), 0
	if !b.alreadyRefused(f.Field) {
		b.Findings = append(b.Findings, f)
	}
}

// alreadyRefused reports whether the builder has itself refused a field, or one that holds it.
func (b *builder) alreadyRefused(field string) bool {
	return slices.ContainsFunc(b.Findings[:b.ownFindings], func(f memo.Finding) bool {
		return !f.Warning && (f.Field == field || strings.HasPrefix(field, f.Field+"."))
	})
}

func (b *builder) header(l *letter, system *config.System) memo.Header {
	if strings.TrimSpace(l.Subject) == "" {
		b.fail("memo.invalid", "subject", "is missing; give the line that the recipient sees in the mailbox")
	}
	b.mendTime("replyByDateTime", &l.ReplyBy)
	s := &l.Sender
	if r := s.Representative; r != nil {
		b.mendID("sender.representative.representativeID", &r.ID, r.IDType.Canonical())
	}
	b.mendContentData(l.ContentData)
	return memo.Header{
		Type: cmp.Or(l.Type, memo.DigitalPost), UUID: l.ID, MessageID: l.MessageID, MessageCode: l.MessageCode, Label: l.Subject,
		Notification: l.Notification, AdditionalNotification: l.AdditionalNotification,
		Reply: l.Reply, ReplyBy: l.ReplyBy, DoNotDeliverUntil: l.DoNotDeliverUntil,
		Mandatory: l.Mandatory, LegalNotification: l.LegalNotification, PostType: l.PostType,
		Sender: memo.Sender{ID: memo.ID(system.CVR), IDType: memo.CVR, IDTypeLabel: s.IDTypeLabel, Label: cmp.Or(s.Label, system.Label),
			Attention: s.Attention, ContactPoint: s.ContactPoint, Representative: s.Representative},
		Recipient:   b.recipient(&l.Recipient),
		ContentData: l.ContentData, ForwardData: l.ForwardData, ReplyData: l.ReplyData,
	}
}

func (b *builder) recipient(r *recipient) memo.Recipient {
	if (r.CPR == "") == (r.CVR == "") {
		b.fail("id.type.invalid", "recipient", "needs one of cpr and cvr, and not both")
	}
	id, idType, field := &r.CPR, memo.CPR, "recipient.cpr"
	if r.CPR == "" {
		id, idType, field = &r.CVR, memo.CVR, "recipient.cvr"
	}
	b.mendID(field, id, idType)
	b.jsonPaths["MessageHeader/Recipient/recipientID"] = field
	return memo.Recipient{ID: *id, IDType: idType, IDTypeLabel: r.IDTypeLabel, Label: r.Label, Attention: r.Attention, ContactPoint: r.ContactPoint}
}

func (b *builder) body(l *letter) *memo.Body {
	if len(l.Documents) == 0 {
		return nil
	}
	b.mendTime("createdDateTime", &l.Created)
	body := &memo.Body{Created: l.Created}
	for i := range l.Documents {
		d, at := &l.Documents[i], fmt.Sprintf("documents[%d]", i)
		switch {
		case i == 0:
			body.Main = b.document(d, at, "MainDocument")
			if d.Kind != "" && d.Kind != "main" {
				b.fail(codeInvalid, at+".kind", "the first document is the main one; move this one down")
			}
		case d.Kind == "technical":
			body.Technical = append(body.Technical, b.document(d, at, fmt.Sprintf("TechnicalDocument[%d]", len(body.Technical)+1)))
			if len(d.Actions) > 0 {
				b.fail("memo.invalid", at+".actions", "a technical document has no actions; move them to another document")
			}
		default:
			body.Additional = append(body.Additional, b.document(d, at, fmt.Sprintf("AdditionalDocument[%d]", len(body.Additional)+1)))
			if d.Kind != "" && d.Kind != "additional" {
				b.fail(codeInvalid, at+".kind", "must be additional or technical; only the first document is the main one")
			}
		}
	}
	return body
}

func (b *builder) document(d *document, at, element string) memo.Document {
	element = "MessageBody/" + element
	b.jsonPaths[element] = at
	out := memo.Document{ID: d.ID, Label: d.Label, Actions: d.Actions}
	d.eachFile(at, func(at string, f *file) {
		out.Files = append(out.Files, b.file(at, f))
		b.jsonPaths[fmt.Sprintf("%s/File[%d]", element, len(out.Files))] = at
	})
	for i := range d.Actions {
		b.mendAction(fmt.Sprintf("%s.actions[%d].", at, i), &d.Actions[i])
	}
	return out
}

func (b *builder) file(at string, f *file) memo.File {
	open := func() io.Reader { return strings.NewReader("") }
	if part := b.contents.find(f.Content); part == nil {
		b.fail("file.empty.not.allowed", at+".content", "is missing; give the file's bytes in base64")
	} else {
		open = part.open
		if part.broken {
			b.fail("memo.invalid", at+".content", "is not base64; encode only the file's bytes, with the standard alphabet (+ and /) and padding")
		}
	}
	b.mendFile(at, f, open())
	return memo.File{MediaType: f.MediaType, Filename: f.Filename, Language: cmp.Or(f.Language, "da"),
		Content: func() (io.ReadCloser, error) { return io.NopCloser(open()), nil }}
}
