package memo

import (
	"bytes"
	"io"
	"iter"
)

// Body holds a message's documents.
type Body struct {
	Created    DateTime   `json:"createdDateTime" memo:"createdDateTime,required,as=dateTime"`
	Main       Document   `json:"mainDocument" memo:"MainDocument,required"`
	Additional []Document `json:"additionalDocuments,omitempty" memo:"AdditionalDocument"`
	Technical  []Document `json:"technicalDocuments,omitempty" memo:"TechnicalDocument"`
}

// Document is one text, in one or more files that are versions of it.
// A technical document has no actions.
type Document struct {
	ID      string   `json:"id,omitempty" memo:"*ID"`
	Label   string   `json:"label,omitempty" memo:"label"`
	Files   []File   `json:"files" memo:"File,required"`
	Actions []Action `json:"actions,omitempty" memo:"Action,not=TechnicalDocument"`
}

// File is one file of a document.
type File struct {
	MediaType string `json:"mediaType" memo:"encodingFormat,required"`
	Filename  string `json:"filename" memo:"filename,required"`
	Language  string `json:"language" memo:"language,required,as=language"`
	// Content is nil after [Scan] and [Validator.Validate], which keep none.
	Content Content `json:"-" memo:"content,required,as=base64"`
	// Size is the length of the decoded content. Reading sets it and writing ignores it.
	Size int64 `json:"size"`
}

// Content opens the bytes of a file, before base64.
type Content func() (io.ReadCloser, error)

// Bytes returns content that is held in memory.
func Bytes(b []byte) Content {
	return func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(b)), nil }
}

// Action is something that the recipient can do. It has a Reservation or an EntryPoint, not both.
type Action struct {
	Label       string       `json:"label" memo:"label,required"`
	Code        string       `json:"actionCode" memo:"actionCode,required"`
	Start       DateTime     `json:"startDateTime,omitempty" memo:"startDateTime,as=dateTime"`
	End         DateTime     `json:"endDateTime,omitempty" memo:"endDateTime,as=dateTime"`
	Reservation *Reservation `json:"reservation,omitempty" memo:"Reservation"`
	EntryPoint  *EntryPoint  `json:"entryPoint,omitempty" memo:"EntryPoint,or=Reservation"`
}

// Reservation is an appointment for the recipient's calendar.
type Reservation struct {
	Description   string   `json:"description" memo:"description,required"`
	UUID          string   `json:"reservationUUID" memo:"reservationUUID,required,as=uuid"`
	Abstract      string   `json:"abstract" memo:"abstract,required"`
	Location      string   `json:"location" memo:"location,required"`
	Start         DateTime `json:"startDateTime" memo:"startDateTime,required,as=dateTime"`
	End           DateTime `json:"endDateTime" memo:"endDateTime,required,as=dateTime"`
	OrganizerMail string   `json:"organizerMail,omitempty" memo:"organizerMail"`
	OrganizerName string   `json:"organizerName,omitempty" memo:"organizerName"`
}

// EntryPoint is a link to a self-service page.
type EntryPoint struct {
	URL string `json:"url" memo:"url,required,as=uri"`
}

// DocumentKind is a document's place in a message. Its value is the element's name.
type DocumentKind string

// The kinds of document.
const (
	MainDocument       DocumentKind = "MainDocument"
	AdditionalDocument DocumentKind = "AdditionalDocument"
	TechnicalDocument  DocumentKind = "TechnicalDocument"
)

// Documents yields the main document, then the additional ones, then the technical ones.
func (m *Message) Documents() iter.Seq2[DocumentKind, *Document] {
	return func(yield func(DocumentKind, *Document) bool) {
		if m.Body == nil || !yield(MainDocument, &m.Body.Main) {
			return
		}
		for i := range m.Body.Additional {
			if !yield(AdditionalDocument, &m.Body.Additional[i]) {
				return
			}
		}
		for i := range m.Body.Technical {
			if !yield(TechnicalDocument, &m.Body.Technical[i]) {
				return
			}
		}
	}
}
