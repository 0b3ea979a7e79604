package merge

import (
	"strings"
	"testing"
)

func onPaper(t *testing.T, header string, rows ...string) *Checked {
	t.Helper()
	return check(t, "CPR;"+header+"\n3102901234;"+strings.Join(rows, "\n3102901235;"), ListOptions{}, Options{Template: textTemplate("Hej"), Paper: true})
}

func TestAddressColumnsAreReadInTheSpellingsThatPeopleUse(t *testing.T) {
	const mads = "Mads Skjern|Algade 1|4220 Korsør"
	for _, c := range []struct{ header, row, want string }{
		{"Navn;Adresse;Postnr;By;Land", "Mads Skjern;Algade 1;4220;Korsør;Danmark", mads},
		{"Modtagers navn;POSTADRESSE;Post nr.;Bynavn", "Mads Skjern;Algade 1;DK-4220;Korsør", mads},
		{"Navn;Vej og nr.;Postnr. og by", "Mads Skjern;Algade 1;4220 Korsør", mads},
		{"Navn;Adresse;Postnr./By", "Mads Skjern;Algade 1;4220 Korsør", mads},
		{"Navn;Adresse", "Mads Skjern;Algade 1, 4220 Korsør", mads},
		{"Nr;Fornavn;Navn;Gade;Nr.;Postnummer;By;Barnets navn;E-mailadresse", "7;Mads;Mads Skjern;Algade;1;4220;Korsør;Daniel;m@example.dk", mads},
		{"Firma;Navn;Adresse;Postnr;By", "Tøjhuset;Mads Skjern;Algade 1;4220;Korsør", mads},
		{"Efternavn;Mellemnavn;Fornavn;c/o;Vejnavn;Husnr;Etage;Dør;Postnr;By", "Skjern;Andersen;Mads;Larsen;Algade;1B;2;tv;4220;Korsør",
			"Mads Andersen Skjern|c/o Larsen|Algade 1B, 2. tv|4220 Korsør"},
		{"Adresseringsnavn;Vejnavn;Husnummer;Bogstav;Etage;Sidedør;Bynavn;Postnummer;Postdistrikt", "Mads Skjern;Algade;010;A;st;0004;Halsskov;4220;Korsør",
			"Mads Skjern|Algade 10A, st. 4|Halsskov|4220 Korsør"},
		{"First name;Last name;Address line 1;Address line 2;ZIP code;City;Country", "Ellen;Skjern;Storgatan 2;Lgh 1101;211 20;Malmö;Sweden",
			"Ellen Skjern|Storgatan 2|Lgh 1101|211 20 Malmö|SWEDEN"},
	} {
		checked := onPaper(t, c.header, c.row)
		if len(checked.Problems) > 0 {
			t.Errorf("%s: %v", c.header, checked.Problems)
		} else if got := strings.Join(letters(t, checked)[0].Paper.Lines(), "|"); got != c.want {
			t.Errorf("%s: got %q, want %q", c.header, got, c.want)
		}
	}
}

func TestACompanyIsAddressedByItsOwnName(t *testing.T) {
	c := check(t, "By;Postnr;Adresse;Navn;Firma;CVR\nKorsør;4220;Algade 1;Mads;Tøjhuset;12345674", ListOptions{}, Options{Template: textTemplate("Hej"), Paper: true})
	if got := letters(t, c)[0].Paper.Name; got != "Tøjhuset" {
		t.Errorf("it goes to %s", got)
	}
	if got := strings.Join(c.AddressColumns(), " "); got != "Firma Navn Adresse Postnr By" {
		t.Errorf("the columns are %s", got)
	}
}

func TestColumnsAreNoAddressUnlessThatIsChosen(t *testing.T) {
	c := check(t, "CPR;Navn;Adresse;Postnr;By\n3102901234;Mads;Algade 1;4220;Korsør", ListOptions{}, Options{Template: textTemplate("Hej")})
	if letters(t, c)[0].Paper != nil || c.AddressColumns() != nil {
		t.Error("the letter has an address")
	}
}

func TestMissingAndUnclearAddressColumnsAreNamed(t *testing.T) {
	for header, want := range map[string]string{
		"Fornavn;Adresse;Postnr;By":        `needs the columns "Navn", or "Fornavn" and "Efternavn"; the list's columns are "CPR", "Fornavn"`,
		"Navn;Ny adresse;Postnr;By":        `needs the columns "Adresse"`,
		"Navn;Adresse;Postnr":              `needs the columns "Postnr" and "By"`,
		"Navn;Adresse;Postnr;By;Vejnavn":   `"Adresse" and "Vejnavn" could be the same part`,
		"Navn;Adresse;Postnr;By;Navn":      `"Navn" and "Navn" could be the same part`,
		"Navn;Adresse;Postnr;By;Efternavn": `"Navn" and "Efternavn" could be the same part`,
	} {
		list := must(ReadList(strings.NewReader("CPR;"+header+"\n3102901234;Mads;Algade 1;4220"), ListOptions{}))
		_, err := New(list, Options{Subject: "Brev", Template: textTemplate("Hej"), Paper: true})
		wantProblem(t, err, want)
	}
}

func TestARowsAddressProblemNamesItsColumn(t *testing.T) {
	for _, c := range []struct {
		row, want       string
		sent, addressed bool
	}{
		{"Ingeborg;;;;;Danmark", "row 3: has no postal address", true, false},
		{"Ingeborg;Algade;;4220;Korsør;", "row 3: Vej: has no house number", true, true},
		{"Ingeborg;Algade 3;3;4220;Korsør;", "row 3: Vej: seems to have a house number", true, true},
		{"Ingeborg;Algade;01-mar;4220;Korsør;", "row 3: Husnr: does not look like a house number", true, true},
		{"Ingeborg;;3A;4220;Korsør;", "row 3: Vej: is missing", false, false},
		{";Algade;3;4220;Korsør;", "row 3: Navn: is missing", false, false},
		{"Ingeborg;Algade;3;42;Korsør;", "row 3: Postnr: must be 4 digits", false, false},
		{"Ingeborg;Algade;#I/T;4220;Korsør;", "row 3: Husnr: holds an error from Excel", false, false},
		{"Ingeborg;Algade;3;4220;Korsør;Atlantis", "row 3: Land: is not a known country", false, false},
	} {
		checked := onPaper(t, "Navn;Vej;Husnr;Postnr;By;Land", "Mads;Algade;1;4220;Korsør;", c.row)
		if len(checked.Problems) != 1 || !strings.HasPrefix(checked.Problems[0].Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.row, checked.Problems, c.want)
		}
		if all := letters(t, checked); (len(all) == 2) != c.sent || c.sent && (all[1].Paper != nil) != c.addressed {
			t.Errorf("%s: the letters are %+v", c.row, all)
		}
	}
}
