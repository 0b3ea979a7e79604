package beskedfordeler

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/html/charset"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/memo"
)

const (
	// MaxEvent is the size of the largest event that is taken.
	MaxEvent = 4 << 20
	// maxMarkup bounds a document's tags and attributes, which take far more memory than their text.
	maxMarkup = 50_000
)

// identifier is how an event names an object: KOMBIT's UnikIdType.
type identifier struct {
	UUID string `xml:"UUIDIdentifikator"`
	URN  string `xml:"URNIdentifikator"`
}

func (i identifier) uuid() string { return normalize(i.UUID) }

// loggable returns the identifier's UUID, and nothing if it holds other text.
func (i identifier) loggable() string {
	if !memo.IsUUID(i.uuid()) {
		return ""
	}
	return i.uuid()
}

// names reports whether the identifier is that of the authority with a CVR number.
func (i identifier) names(cvr string) bool { return strings.HasSuffix(normalize(i.URN), ":"+cvr) }

func normalize(s string) string { return strings.ToLower(strings.TrimSpace(s)) }

type object struct {
	ID         identifier `xml:"ObjektId"`
	Type       identifier `xml:"ObjektType"`
	Authority  identifier `xml:"ObjektAnsvarligMyndighed"`
	Action     identifier `xml:"ObjektHandling"`
	Registered string     `xml:"Registreringstidspunkt>TidsstempelDatoTid"`
}

// envelope is a Haendelsesbesked. Elements are matched in any namespace, since Base64 has been seen in two.
type envelope struct {
	ID     identifier `xml:"BeskedId"`
	Filter struct {
		Type          identifier   `xml:"Beskedtype"`
		Recipients    []identifier `xml:"TilladtModtager"`
		Related       []object     `xml:"RelateretObjekt"`
		Registrations []object     `xml:"ObjektRegistrering"`
	} `xml:"Beskedkuvert>Filtreringsdata"`
	Created string `xml:"Beskedkuvert>Leveranceinformation>Dannelsestidspunkt>TidsstempelDatoTid"`
	Payload string `xml:"Beskeddata>Base64"`
}

// readEnvelope reads a Haendelsesbesked. It is the root in a queue, and lies in a ModtagBeskedInput in a push.
func readEnvelope(event []byte) (*envelope, error) {
	var root struct {
		XMLName xml.Name
		envelope
		Pushed envelope `xml:"Haendelsesbesked"`
	}
	if err := decode(event, "the event", &root); err != nil {
		return nil, err
	}
	e := map[string]*envelope{"Haendelsesbesked": &root.envelope, "ModtagBeskedInput": &root.Pushed}[root.XMLName.Local]
	if e == nil || e.Filter.Type == (identifier{}) {
		return nil, malformed("the event is not a ModtagBeskedInput or a Haendelsesbesked with a Beskedtype")
	}
	return e, nil
}

// owners returns the authorities that are responsible for the event's objects.
func (e *envelope) owners() (owners []identifier) {
	for _, r := range e.Filter.Registrations {
		if r.Authority != (identifier{}) {
			owners = append(owners, r.Authority)
		}
	}
	return owners
}

// decode reads XML in bounded memory. It leaves out the parser's error, which may quote personal data.
func decode[T any](text []byte, what string, into *T) error {
	if len(text) > MaxEvent {
		return fault.New(fault.TooLarge, "", fmt.Sprintf("%s is over %d MiB", what, MaxEvent>>20))
	} else if bytes.Count(text, []byte("<"))+bytes.Count(text, []byte("=")) > maxMarkup {
		return fault.New(fault.TooLarge, "", fmt.Sprintf("%s has more than %d tags and attributes", what, maxMarkup))
	}
	decoder := xml.NewDecoder(bytes.NewReader(text))
	// Believe a declared encoding only of text that is not UTF-8: .NET often declares UTF-16 and writes UTF-8.
	isUTF8, converted := utf8.Valid(text), false
	decoder.CharsetReader = func(label string, input io.Reader) (io.Reader, error) {
		if isUTF8 || converted {
			return input, nil
		}
		converted = true
		return charset.NewReaderLabel(label, input)
	}
	if decoder.Decode(into) != nil {
		return malformed(what + " is not well-formed XML")
	}
	return nil
}

func malformed(message string) error { return fault.New(fault.Malformed, "", message) }
