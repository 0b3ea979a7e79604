package organisation

import (
	"bytes"
	"context"
	"encoding/xml"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/net/html/charset"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

const (
	userMessage = "94ef3c82-10e9-4d12-a9d9-7a7242d5ba83" // ORG_Bruger
	userObject  = "2b808769-8d09-4aa3-ac28-f8ac3526010f"
	// MaxEvent is the size of the largest event that is taken.
	MaxEvent = 4 << 20
	// maxEventMarkup bounds an event's tags and attributes, which take far more memory than their text.
	maxEventMarkup = 50_000
)

// identifier is how an event names an object: KOMBIT's UnikIdType.
type identifier struct {
	UUID string `xml:"UUIDIdentifikator"`
	URN  string `xml:"URNIdentifikator"`
}

type object struct {
	ID        identifier `xml:"ObjektId"`
	Type      identifier `xml:"ObjektType"`
	Authority identifier `xml:"ObjektAnsvarligMyndighed"`
}

// envelope is the part of an event that says what it is about. The kind of change is not read: KOMBIT
// gives two kinds the same UUID, and the user is fetched again in any case.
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
	text, err := io.ReadAll(event)
	if err != nil {
		return nil, err
	} else if countBytes(text, "<=") > maxEventMarkup {
		return nil, fault.New(fault.TooLarge, "", fmt.Sprintf("the event has more than %d tags and attributes", maxEventMarkup))
	}
	var e envelope
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = charset.NewReaderLabel
	if err := decoder.Decode(&e); err != nil || e.Filter.Type == (identifier{}) {
		return nil, fault.New(fault.Malformed, "", "the body is not a ModtagBeskedInput with a Beskedtype")
	}
	// Go by the authority that owns the data, since another authority may share events about its users
	// with us.
	var owners []identifier
	for _, r := range e.Filter.Registrations {
		if r.Authority != (identifier{}) {
			owners = append(owners, r.Authority)
		}
	}
	if owners == nil {
		owners = e.Filter.Recipients
	}
	if normalize(e.Filter.Type.UUID) != userMessage || !slices.ContainsFunc(owners, func(i identifier) bool { return strings.HasSuffix(normalize(i.URN), ":"+cvr) }) {
		return nil, nil
	}
	// In an event about a membership, the user is among the related objects.
	for _, o := range append(e.Filter.Registrations, e.Filter.Related...) {
		if id := normalize(o.ID.UUID); normalize(o.Type.UUID) == userObject && memo.IsUUID(id) && !slices.Contains(users, id) {
			users = append(users, id)
		}
	}
	if users == nil {
		return nil, fault.New(fault.Malformed, "", "the ORG_Bruger event names no user")
	}
	return users, nil
}

// Notify takes an event from Beskedfordeler, KOMBIT's message broker, and returns when it is on disk.
// An event that is not about this authority's users is ignored.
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
		// Record an event, because that wakes the refresh job if another node runs it.
		return tx.AddEvent(store.Event{Type: store.UserChanged})
	})
}
