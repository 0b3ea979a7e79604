package postal

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
)

func at(street, postalCode, city, country string) Address {
	return Address{Name: "Mette Hansen", Street: street, PostalCode: postalCode, City: city, Country: country}
}

func TestAddressesAreTakenAsPeopleWriteThem(t *testing.T) {
	for want, addresses := range map[string][]Address{
		"Algade 12|4220 Korsør": {
			at(" Algade\u00a0 12,", "4220", "Korsør", ""), at("Algade 12", "DK-4220", "Korsør", "Danmark"),
			at("Algade 12", "dk 4220", "Korsør", "denmark"), at("Algade 12", "4220 Korsør", "", "DNK"),
			at("Algade 12", "4220 korsør", "Korsør", "dk"), at("Algade 12", "", "4220 Korsør", ""),
			at("Algade 12", "4220", "4220 Korsør", ""), at("Algade 12", "4220.0", "Korsør", ""),
			at("Algade 12\r\n4220 Korsør", "", "", ""), at("Algade 12, 4220 Korsør, Danmark", "", "", ""),
			at("Algade 12, 4220 Korsør", "4220", "Korsør", ""),
		},
		"Algade 12, 2, th|4220 Korsør": {at("Algade 12, 2, th", "4220", "Korsør", "")},
		"c/o Jensen|Algade 12|4220 Korsør": {
			at("c/o Jensen\nAlgade 12", "4220", "Korsør", ""), at("C/O Jensen, Algade 12", "4220", "Korsør", ""),
			{Name: "Mette Hansen", CareOf: "c/o Jensen", Street: "Algade 12", PostalCode: "4220", City: "Korsør"},
			{Name: "Mette Hansen\n℅ Jensen", Street: "Algade 12", PostalCode: "4220", City: "Korsør"},
		},
		"Højgård|Byvej 3|Svenstrup|4220 Korsør":                 {at("Højga\u030ard\nByvej 3\n\nSvenstrup", "4220", "Korsør", "")},
		"Postboks 12|0900 København C":                          {at("Postboks 12", "900", "København C", "")},
		"Aqqusinersuaq 1|3900 Nuuk|GREENLAND":                   {at("Aqqusinersuaq 1", "3900", "Nuuk", ""), at("Aqqusinersuaq 1", "DK-3900", "Nuuk", "Grønland")},
		"Bryggjan 2|FO-100 Tórshavn|FAROE ISLANDS":              {at("Bryggjan 2", "FO-100", "Tórshavn", ""), at("Bryggjan 2", "100", "Tórshavn", "Færøerne")},
		"Storgatan 1|211 20 Malmö|SWEDEN":                       {at("Storgatan 1", "SE-211 20", "Malmö", ""), at("Storgatan 1\n211 20 Malmö\nSverige", "", "", "")},
		"Altmarkt 1|01067 Dresden|GERMANY":                      {at("Altmarkt 1", "1067", "Dresden", "Tyskland"), at("Altmarkt 1", "D-01067", "Dresden", "DE")},
		"Dam 1|1012 JS Amsterdam|NETHERLANDS":                   {at("Dam 1", "1012 js", "Amsterdam", "Holland")},
		"1 High Street|London SW1A 1AA|UNITED KINGDOM":          {at("1 High Street", "SW1A 1AA", "London", "Storbritannien"), at("1 High Street", "sw1a 1aa", "London", "U.K.")},
		"PO Box 1|Dubai|UNITED ARAB EMIRATES":                   {at("PO Box 1", "", "Dubai", "United Arab Emirates")},
		"Dronning Margrethes Boulevard 112,|4. th.|4220 Korsør": {at("Dronning Margrethes Boulevard 112, 4. th.", "4220", "Korsør", "")},
	} {
		for i, address := range addresses {
			cleaned, findings := address.Clean()
			if got := strings.Join(cleaned.Lines(), "|"); !findings.Valid() || got != "Mette Hansen|"+want {
				t.Errorf("%s, spelling %d: got %s, %v", want, i, got, findings)
			}
			if again, _ := cleaned.Clean(); again != cleaned {
				t.Errorf("%s, spelling %d: a second cleaning gives %q", want, i, again.Lines())
			}
		}
	}
}

func TestWhatIsInDoubtIsRefusedByItsField(t *testing.T) {
	named := func(name string) Address {
		return Address{Name: name, Street: "Algade 12", PostalCode: "4220", City: "Korsør"}
	}
	for field, addresses := range map[string][]Address{
		"name": {named(" "), named("Mette 010203-1234"), named("王伟"), named("Mette\x00"), named("Mette \u202eH"), named("M\xf8ller"),
			named(strings.Repeat("Mette ", 22)), named(strings.Repeat("e", 35))},
		"street": {at("", "4220", "Korsør", ""), at("a\nb\nc\nd\ne", "4220", "Korsør", ""),
			at("Algade 12, 4200 Slagelse", "4220", "Korsør", ""), at(strings.Repeat("a ", 1000), "4220", "Korsør", "")},
		"postalCode": {at("Algade 12", "", "Korsør", ""), at("Algade 12", "800", "Aarhus", ""), at("Bryggjan 2", "100", "Tórshavn", ""),
			at("Algade 12", "42200", "Korsør", ""), at("Algade 12", "0000", "Ukendt", ""), at("Algade 12", "4220 Slagelse", "Korsør", ""),
			at("Algade 12", "DK-4220", "Korsør", "Sverige"), at("Algade 12", "4220", "Korsør", "Grønland")},
		"city":    {at("Algade 12", "4220", "", "")},
		"country": {at("Algade 12", "4220", "Korsør", "Atlantis"), at("Algade 12", "4220", "Korsør", "EU")},
	} {
		for i, address := range addresses {
			if _, findings := address.Clean(); len(findings) != 1 || findings.Valid() || findings[0].Field != field {
				t.Errorf("%s, case %d: %v", field, i, findings)
			}
		}
	}
}

func TestAStreetIsSplitOnlyWhereItHasOneReading(t *testing.T) {
	for street, want := range map[string]Parts{
		"Algade 12":                   {"Algade", "12", "", ""},
		"Algade 12, 2. tv.":           {"Algade", "12", "2", "tv"},
		"Algade 12, 2.TV":             {"Algade", "12", "2", "tv"},
		"Algade 12, 2tv":              {"Algade", "12", "2", "tv"},
		"Algade 12, 2.":               {"Algade", "12", "2", ""},
		"Algade 12, 21":               {"Algade", "12", "21", ""},
		"Algade 12B st th":            {"Algade", "12B", "st", "th"},
		"Algade 12 b, stuen":          {"Algade", "12B", "st", ""},
		"Algade 12 st":                {"Algade", "12", "st", ""},
		"Algade 12, 3. sal, dør 4":    {"Algade", "12", "3", "4"},
		"H.C. Andersens Blvd. 2, kl.": {"H.C. Andersens Blvd.", "2", "kl", ""},
		"10. Juli Vej 7":              {"10. Juli Vej", "7", "", ""},
		"Algade 12 2. tv":             {"Algade", "12", "2", "tv"},
		"Algade 12-14":                {},
		"Algade 1200":                 {},
		"Algade 12, 214":              {},
		"Algade 12 2":                 {},
		"Algade 12, baghuset":         {},
		"Algade 12 tv":                {},
		"Algade":                      {},
		"Postboks 12":                 {},
		"Højgård\nByvej 3":            {},
		"c/o Jensen Algade 12":        {},
	} {
		if got, ok := at(street, "4220", "Korsør", "").Parts(); got != want || ok != (want != Parts{}) {
			t.Errorf("%q: got %+v, %t", street, got, ok)
		}
	}
}

func TestAnAddressPrintsMasked(t *testing.T) {
	address := at("Algade 12", "4220", "Korsør", "")
	var out strings.Builder
	fmt.Fprintf(&out, "%v %+v %#v", address, &address, address)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("letter", "to", address)
	if strings.Contains(out.String(), "Algade") {
		t.Error(out.String())
	}
}
