package sf1601

import (
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/postal"
)

// shapes has a letter of each form, and the texts of its ModtagerAdresse with bars between them.
var shapes = map[string]struct {
	title, cvr string
	to         postal.Address
	want       string
}{
	"in parts": {"Afgørelse", "", postal.Address{Name: "Mads Skjern", CareOf: "Katrine Larsen", Street: "Algade 12 b, stuen th", PostalCode: "4220", City: "Korsør"},
		"Mads Skjern|Katrine Larsen|Algade|12B|st|th|4220|DK"},
	"in lines": {"", "", postal.Address{Name: "Oluf Larsen", CareOf: "Gården", Street: "Grisehandlerens Hus\nMarkvej 1001\nTårnborg", PostalCode: "4220", City: "Korsør"},
		"Oluf Larsen|c/o Gården|Grisehandlerens Hus|Markvej 1001|Tårnborg|4220 Korsør|4220|DK"},
	"company": {"Påbud", "00000001", postal.Address{Name: "Damernes Magasin ApS", Street: "Postboks 12", PostalCode: "0900", City: "København C"},
		"Damernes Magasin ApS|Postboks 12|0900 København C|0900|DK"},
	"Greenland": {"Brev", "", postal.Address{Name: "Aviaja Lynge", Street: "Aqqusinersuaq 4", PostalCode: "3900", City: "Nuuk"},
		"Aviaja Lynge|Aqqusinersuaq 4|3900 Nuuk|GREENLAND|3900|GL"},
	"abroad, with four digits": {"Brev", "", postal.Address{Name: "Kari Nordmann", Street: "Storgata 1", PostalCode: "0155", City: "Oslo", Country: "NO"},
		"Kari Nordmann|Storgata 1|0155 Oslo|NORWAY|NO"},
	"awkward text": {"</sd:TitelTekst> & ]]> \x00\xff\r\n😀", "", postal.Address{Name: `Ærø & Søn "O'Hara"`, Street: "Łódźgade 1", PostalCode: "4220", City: "Korsør"},
		`Ærø & Søn "O'Hara"|Łódźgade|1|4220|DK`},
}

func shaped(t *testing.T, name string) Letter {
	c := shapes[name]
	to, findings := c.to.Clean()
	if !findings.Valid() {
		t.Fatalf("%s: %v", name, findings)
	}
	return Letter{ID: letter.ID + "-z", Title: c.title, RecipientCVR: c.cvr, To: to, PDF: letter.PDF}
}

func TestEachFormOfAddressArrivesAsText(t *testing.T) {
	for name, c := range shapes {
		onBench(t, name, func(b bench) {
			b.ok(b.Send(b.Context(), shaped(b.T, name)))
			got := b.box.PaperLetters()[0]
			if title := strings.NewReplacer("\x00", "\ufffd", "\xff", "\ufffd").Replace(c.title); got.Title != title || got.CVR != c.cvr ||
				!slices.Equal(got.Address, strings.Split(c.want, "|")) {
				b.Errorf("got %q, %q and %q", got.Title, got.CVR, got.Address)
			}
		})
	}
}

// mistakes are changes that each make the request of the shape "in parts" break the schemas.
var mistakes = map[string][2]string{
	"another channel":     {"Fysisk Post", "Brev"},
	"a long id":           {"-z<", "-zz<"},
	"a wrong namespace":   {"dkcc05:StreetName", "dkcc03:StreetName"},
	"a small letter":      {"12B", "12b"},
	"a short postal code": {"4220", "422"},
	"no scheme":           {` scheme="iso3166-alpha2"`, ""},
	"no format":           {"<dkal:FilformatNavn>pdf</dkal:FilformatNavn>", ""},
	"a part out of order": {"<dkcc03:FloorIdentifier>st</dkcc03:FloorIdentifier><dkcc03:SuiteIdentifier>th</dkcc03:SuiteIdentifier>",
		"<dkcc03:SuiteIdentifier>th</dkcc03:SuiteIdentifier><dkcc03:FloorIdentifier>st</dkcc03:FloorIdentifier>"},
}

func mistaken(t *testing.T, name string) []byte {
	return []byte(strings.ReplaceAll(string(shaped(t, "in parts").request(265)), mistakes[name][0], mistakes[name][1]))
}

func TestTheSandboxRefusesWhatTheSchemasRefuse(t *testing.T) {
	onBench(t, "each mistake", func(b bench) {
		token, err := b.accessToken(b.Context())
		b.ok(err)
		for name := range mistakes {
			_, err := b.post(b.Context(), token, mistaken(b.T, name))
			if got, code := outcomeOf(b.T, err); got != Refused || code != "sandbox.invalid" {
				b.Errorf("%s: got %v", name, err)
			}
		}
	})
}
