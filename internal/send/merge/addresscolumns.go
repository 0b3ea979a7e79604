package merge

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
)

// addressPart is what a column holds of a postal address. The parts are in the order in which they are printed.
type addressPart int

const (
	partCompany addressPart = iota
	partName
	partFirstName
	partMiddleName
	partLastName
	partCareOf
	partStreet
	partNumber
	partNumberLetter
	partFloor
	partDoor
	partSecondLine
	partThirdLine
	partVillage
	partPostalCode
	partCity
	partCountry
)

const (
	numberWords = `(nr|nummer|no|number)`
	streetWords = `(vej|vejnavn|gade|gadenavn|street|streetname)`
	lineWords   = `(post|postal|mailing|street|vej|gade|standard|folkeregister|bopæls)?(adresse|addresse|address|adr)(linje|linie|line)?`
	codeWords   = `(post` + numberWords + `|postkode|postcode|postalcode|zip|zipcode)`
	cityWords   = `(by|postby|postdistrikt|postdistriktnavn|city|town)`
)

// addressHeaders match a header's letters. They leave out the likes of "Barnets navn" and "Ny adresse", which may
// well not be where the recipient lives.
var addressHeaders = func() (headers [partCountry + 1]*regexp.Regexp) {
	for part, words := range map[addressPart]string{
		partCompany:      `firma|firmanavn|virksomhed|virksomhedsnavn|company|companyname`,
		partName:         `navn|name|fuld[et]navn|fullname|adresseringsnavn`,
		partFirstName:    `fornavne?|for(og)?mellemnavne?|firstnames?|givennames?`,
		partMiddleName:   `mellemnavne?|middlenames?`,
		partLastName:     `efternavn|lastname|surname|familyname`,
		partCareOf:       `co|conavn|coadresse|careof`,
		partStreet:       lineWords + `1?|bopæl|` + streetWords + `((og|and)?(hus)?` + numberWords + `)?`,
		partNumber:       `(hus|house|street)` + numberWords,
		partNumberLetter: `(hus)?bogstav`,
		partFloor:        `etage|sal|floor`,
		partDoor:         `(side|sidedør|dør|doer|door)` + numberWords + `?`,
		partSecondLine:   lineWords + `2`,
		partThirdLine:    lineWords + `3`,
		partVillage:      `(supplerende)?bynavn|stednavn`,
		partPostalCode:   codeWords + `((og|and)?(` + cityWords + `|bynavn))?`,
		partCity:         cityWords + `|post` + numberWords + `navn`,
		partCountry:      `land|landekode|country|countrycode`,
	} {
		headers[part] = regexp.MustCompile(`^(modtagers?|modtagerens|recipients?)?(` + words + `)$`)
	}
	return headers
}()

var bareNumber = regexp.MustCompile(`^` + numberWords + `$`)

// addressColumns holds the column of each part that a list has.
type addressColumns map[addressPart]int

func (c addressColumns) has(part addressPart) bool {
	_, ok := c[part]
	return ok
}

// addressColumns finds the columns that make each row's postal address. The error is a [Problem].
func (l *List) addressColumns() (addressColumns, error) {
	c := addressColumns{}
	for i, name := range l.Columns {
		letters := headerLetters(name)
		part := addressPart(slices.IndexFunc(addressHeaders[:], func(header *regexp.Regexp) bool { return header.MatchString(letters) }))
		if bareNumber.MatchString(letters) && c.has(partStreet) && c[partStreet] == i-1 { // Elsewhere, "Nr" numbers the rows.
			part = partNumber
		}
		if c.has(part) {
			return nil, l.unclearAddress(c[part], i)
		} else if part >= 0 {
			c[part] = i
		}
	}
	// "Bynavn" is the town, unless another column is: in an extract from CPR, it is then the village.
	if c.has(partVillage) && !c.has(partCity) && headerLetters(l.Columns[c[partVillage]]) == "bynavn" {
		c[partCity] = c[partVillage]
		delete(c, partVillage)
	}
	switch {
	case c.has(partName) && c.has(partLastName) && !c.has(partFirstName): // "Navn" may be only the first name.
		return nil, l.unclearAddress(c[partName], c[partLastName])
	case c.has(partName) || !c.has(partFirstName) || !c.has(partLastName):
		delete(c, partFirstName)
		delete(c, partMiddleName)
		delete(c, partLastName)
	}
	switch {
	case !c.has(partName) && !c.has(partLastName) && !c.has(partCompany):
		return nil, l.missingAddress(`"Navn", or "Fornavn" and "Efternavn"`)
	case !c.has(partStreet):
		return nil, l.missingAddress(`"Adresse", or "Vejnavn" and "Husnr"`)
	case c.has(partPostalCode) && c.has(partCity) || slices.ContainsFunc(l.rows, c.namesTown):
		return c, nil
	}
	return nil, l.missingAddress(`"Postnr" and "By", or "Postnr. og by"`)
}

func (l *List) unclearAddress(first, second int) error {
	return problem(0, "", codeWhichAddress, fmt.Sprintf(
		"the columns %s and %s could be the same part of the postal address; rename the one that is not to stand on the envelope",
		quoted(l.Columns[first]), quoted(l.Columns[second])))
}

func (l *List) missingAddress(wanted string) error {
	return problem(0, "", codeNoAddressColumn, fmt.Sprintf("a postal address needs the columns %s; the list's columns are %s", wanted, quoted(l.Columns...)))
}

// AddressColumns returns the names of the columns that make the postal address, in the order in which they are printed.
func (m *Mailing) AddressColumns() (names []string) {
	for _, part := range slices.Sorted(maps.Keys(m.address)) {
		names = append(names, mask(m.list.Columns[m.address[part]]))
	}
	return names
}
