package organisation

import (
	"context"
	"encoding/xml"
	"io"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
	"golang.org/x/net/html/charset"
)

const (
	userMessage = "94ef3c82-10e9-4d12-a9d9-7a7242d5ba83" // ORG_Bruger
	userObject  = "2b808769-8d09-4aa3-ac28-f8ac3526010f"
	// MaxEvent is the size of the largest event that is taken.
	MaxEvent = 4 << 20
)

// identifier is a UnikIdType.
type identifier struct {
	UUID string `xml:"UUIDIdentifikator"`
	URN  string `xml:"URNIdentifikator"`
}

type object struct {
	ID        identifier `xml:"ObjektId"`
	Type      identifier `xml:"ObjektType"`
	Authority identifier `xml:"ObjektAnsvarligMyndighed"`
}

// envelope is the part of an event that says what it is about. The kind of change is not
// read: two kinds share a UUID, and the user is read again whichever it is.
type envelope struct {
	XMLName xml.Name `xml:"ModtagBeskedInput"`
	Filter  struct {
		Type          identifier   `xml:"Beskedtype"`
		Recipients    []identifier `xml:"TilladtModtager"`
		Related       []object     `xml:"RelateretObjekt"`
		Registrations []object     `xml:"ObjektRegistrering"`
	} `xml:"Haendelsesbesked>Beskedkuvert>Filtreringsdata"`
}

// usersIn returns the users of an authority that an event is about.
func usersIn(event io.Reader, cvr string) (users []string, err error) {
	var e envelope
	decoder := xml.NewDecoder(event)
	decoder.CharsetReader = charset.NewReaderLabel
	if err := decoder.Decode(&e); err != nil || e.Filter.Type == (identifier{}) {
		return nil, fault.New(fault.Malformed, "", "the body is not a ModtagBeskedInput with a Beskedtype")
	}
	// The owner decides, since another authority may let us hear of its users.
	var owners []identifier
	for _, r := range e.Filter.Registrations {
		if r.Authority != (identifier{}) {
			owners = append(owners, r.Authority)
		}
	}
	if owners == nil {
		owners = e.Filter.Recipients
	}
	if normal(e.Filter.Type.UUID) != userMessage || !slices.ContainsFunc(owners, func(i identifier) bool { return strings.HasSuffix(normal(i.URN), ":"+cvr) }) {
		return nil, nil
	}
	// In an event about a membership, the user is among the related objects.
	for _, o := range append(e.Filter.Registrations, e.Filter.Related...) {
		if id := normal(o.ID.UUID); normal(o.Type.UUID) == userObject && memo.IsUUID(id) && !slices.Contains(users, id) {
			users = append(users, id)
		}
	}
	if users == nil {
		return nil, fault.New(fault.Malformed, "", "the ORG_Bruger event names no user")
	}
	return users, nil
}

// Notify takes an event from Beskedfordeler, and returns when it is on disk. One of
// another type, or another authority's, is passed over.
func (o *Organisation) Notify(ctx context.Context, event io.Reader) error {
	users, err := usersIn(event, o.config.CVR)
	if len(users) == 0 {
		return err
	}
	return o.store.Write(ctx, func(tx *store.Tx) error {
		for _, id := range users {
			if err := tx.AddChangedUser(id); err != nil {
				return err
			}
		}
		// On the other nodes, this is what wakes the job.
		return tx.AddEvent(store.Event{Type: store.UserChanged})
	})
}
