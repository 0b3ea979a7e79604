package postal

import (
	"regexp"
	"strings"

	"github.com/postbud/postbud/memo"
)

var (
	// codeAndTown reads "4220 Korsør", "DK-4220" and "211 20 Malmö".
	codeAndTown = regexp.MustCompile(`^(?:([A-Za-z]{1,2}) ?[- ]? ?)?(\d{3} \d\d|\d\d-\d{3}|\d{3,6})(?:\.0)?(?:,? (\pL.*))?$`)
	foreignCode = regexp.MustCompile(`^[0-9A-Z][0-9A-Z -]{1,9}$`)
	// zeroTown matches the towns of the Danish postal codes that begin with 0.
	zeroTown = regexp.MustCompile(`(?i)^(københavn|kbh|copenhagen|(høje[ -])?t(aa|å)strup)`)
	digits   = regexp.MustCompile(`^\d+$`)
)

// codeLengths is the number of digits in the postal codes of countries where some begin with 0.
var codeLengths = map[string]int{"NO": 4, "DE": 5, "ES": 5, "FI": 5, "FR": 5, "IT": 5, "US": 5}

// takeTownFromStreet moves "4220 Korsør", and a country after it, from the end of the street to their own fields.
func (c *cleaner) takeTownFromStreet() {
	street, last := cutLast(c.Street)
	country, named := countryCode(last)
	named = named && len(last) > 2 // "th" and "tv" are doors, though they are countries' codes too.
	if named {
		street, last = cutLast(street)
	}
	match := codeAndTown.FindStringSubmatch(last)
	given := c.PostalCode != "" || c.City != ""
	switch {
	case street == "" || match == nil || len(match[2]) < 4 && !named && c.Country != "FO" || len(match[3]) < 2:
		return
	case !given:
		c.PostalCode = last
	case !strings.Contains(c.PostalCode+" "+c.City, match[2]):
		if len(match[2]) == 4 && len(match[3]) > 3 && (c.Country == "" || c.Country == "DK") {
			c.refuse("street", "ends in another postal code than the one that is given")
		}
		return
	case c.City == "" && digits.MatchString(c.PostalCode):
		c.City = match[3]
	}
	c.Street = street
	if named {
		c.setCountry("street", country)
	}
}

// cutLast cuts text at its last comma or line break.
func cutLast(text string) (before, last string) {
	i := strings.LastIndexAny(text, ",\n")
	return strings.TrimRight(text[:max(i, 0)], ", \n"), strings.TrimSpace(text[i+1:])
}

// setCountry takes the country that a field names. Greenland and the Faroes are often said to be in Denmark.
func (c *cleaner) setCountry(field, code string) {
	inRealm := func(code string) bool { return code == "GL" || code == "FO" }
	switch {
	case c.Country == "" || c.Country == "DK" && inRealm(code):
		c.Country = code
	case c.Country != code && !(code == "DK" && inRealm(c.Country)):
		c.refuse(field, "names another country than the rest of the address")
	}
}

// readTown separates the postal code from the town, whichever field they came in, and checks the code.
func (c *cleaner) readTown() {
	if match := codeAndTown.FindStringSubmatch(c.City); match != nil && match[3] != "" && (c.PostalCode == "" || c.PostalCode == match[2]) {
		c.PostalCode, c.City = c.City, ""
	}
	if match := codeAndTown.FindStringSubmatch(c.PostalCode); match != nil && !c.lettersInCode() {
		prefix, code, town := match[1], match[2], match[3]
		if country, ok := countryCode(prefix); ok {
			c.setCountry("postalCode", country)
		} else if prefix != "" && (len(prefix) > 1 || c.Country == "" || c.Country == "DK") { // "D-01067" is an older form.
			c.refuse("postalCode", "begins with letters that name no country")
		}
		c.PostalCode = code
		if c.City == "" {
			c.City = town
		} else if town != "" && !strings.EqualFold(town, c.City) {
			c.refuse("postalCode", "holds another town than the one that is given")
		}
	}
	switch c.Country {
	case "", "DK", "GL":
		c.checkDanishCode()
	case "FO":
		if len(c.PostalCode) != 3 || !digits.MatchString(c.PostalCode) {
			c.refuse("postalCode", "must be 3 digits in the Faroes")
		}
	default:
		c.checkForeignCode()
	}
}

// lettersInCode reports whether the country's postal codes hold letters, as "1012 AB" and "AD500" do.
func (c *cleaner) lettersInCode() bool {
	return len(c.Country) == 2 && strings.Contains("AD AR BN CA GB IE MT NL", c.Country)
}

func (c *cleaner) checkDanishCode() {
	numeric := digits.MatchString(c.PostalCode)
	if numeric && len(c.PostalCode) == 3 && c.PostalCode >= "800" && zeroTown.MatchString(c.City) {
		c.PostalCode = "0" + c.PostalCode
	}
	inGreenland := strings.HasPrefix(c.PostalCode, "39")
	switch {
	case c.PostalCode == "":
		c.refuse("postalCode", "is missing")
	case !numeric || len(c.PostalCode) != 4 || c.PostalCode < "0500":
		c.refuse("postalCode", "must be 4 digits in Denmark and Greenland; for the Faroes and other countries, give the country too")
	case c.Country == "GL" && !inGreenland:
		c.refuse("postalCode", "must begin with 39 in Greenland")
	case inGreenland:
		c.Country = "GL"
	default:
		c.Country = ""
	}
}

// checkForeignCode allows an empty code, as some countries have none.
func (c *cleaner) checkForeignCode() {
	c.PostalCode = strings.ToUpper(c.PostalCode)
	length, known := codeLengths[c.Country]
	switch {
	case c.PostalCode == "" && known:
		c.refuse("postalCode", "is missing")
	case c.PostalCode != "" && !foreignCode.MatchString(c.PostalCode):
		c.refuse("postalCode", "must be at most 10 letters and digits, without the town")
	case digits.MatchString(c.PostalCode) && len(c.PostalCode) == length-1:
		c.PostalCode = "0" + c.PostalCode
		c.findings = append(c.findings, memo.Finding{Code: FindingCode, Field: "postalCode", Warning: true,
			Message: "is one digit short, as when a spreadsheet drops a leading 0, and so it is printed with a 0 in front"})
	case digits.MatchString(c.PostalCode) && len(c.PostalCode) < length:
		c.refuse("postalCode", "must be %d digits in that country", length)
	}
}
