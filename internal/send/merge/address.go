package merge

import (
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/postal"
)

// cell returns a row's cell for a part, or "" if the list has no such column.
func (c addressColumns) cell(r row, part addressPart) string {
	if !c.has(part) {
		return ""
	}
	return r.cell(c[part])
}

func joinFilled(separator string, texts ...string) string {
	return strings.Join(slices.DeleteFunc(texts, func(text string) bool { return text == "" }), separator)
}

var (
	// padding matches the zeros that registers put before a number, and the decimals that exports put after it.
	padding = regexp.MustCompile(`^0*(\d+)(?:[.,]00?$)?`)
	// bareFloor matches a floor that lacks the full stop that it is written with.
	bareFloor = regexp.MustCompile(`(?i)^(\d+|st|kl)$`)
)

// read puts a row's cells together as an address, which is yet to be cleaned.
func (c addressColumns) read(r row, recipient Recipient) postal.Address {
	cell := func(part addressPart) string { return c.cell(r, part) }
	number := func(part addressPart) string { return padding.ReplaceAllString(cell(part), "$1") }
	name := joinFilled(" ", cell(partName), cell(partFirstName), cell(partMiddleName), cell(partLastName))
	if recipient.CVR != "" && cell(partCompany) != "" { // Beside a person, a company may be the employer.
		name = cell(partCompany)
	}
	house := joinFilled(" ", cell(partStreet), number(partNumber)+cell(partNumberLetter))
	flat := joinFilled(" ", bareFloor.ReplaceAllString(number(partFloor), "$1."), number(partDoor))
	return postal.Address{Name: name, CareOf: cell(partCareOf),
		Street:     joinFilled("\n", joinFilled(", ", house, flat), cell(partSecondLine), cell(partThirdLine), cell(partVillage)),
		PostalCode: cell(partPostalCode), City: cell(partCity), Country: cell(partCountry)}
}

// namesTown reports whether a row has a postal code and a town, in whichever cells.
func (c addressColumns) namesTown(r row) bool {
	a, _ := c.read(r, Recipient{}).Clean()
	return a.PostalCode != "" && a.City != ""
}

// fieldParts are the parts that a finding about an address's field may be due to, the likeliest first.
var fieldParts = map[string][]addressPart{
	"name": {partName, partLastName, partCompany}, "careOf": {partCareOf, partStreet}, "street": {partStreet},
	"postalCode": {partPostalCode, partCity, partStreet}, "city": {partCity, partPostalCode, partStreet}, "country": {partCountry},
}

// addressColumn returns the name of the column that an address's field is from.
func (m *Mailing) addressColumn(field string) string {
	if i := slices.IndexFunc(fieldParts[field], m.address.has); i >= 0 {
		return m.list.Columns[m.address[fieldParts[field][i]]]
	}
	return field
}

// paper returns a row's postal address, or nil if it has none that will do.
func (m *Mailing) paper(r row, recipient Recipient) (*postal.Address, []Problem) {
	if m.address == nil {
		return nil, nil
	}
	for _, column := range slices.Sorted(maps.Values(m.address)) {
		if why := cellProblem(r.cell(column)); why != "" && slices.Contains(m.used, column) {
			return nil, nil // The letter's own check of its cells tells of this one.
		} else if why != "" {
			return nil, []Problem{problem(r.n, m.list.Columns[column], codeCell, why)}
		}
	}
	given := m.address.read(r, recipient)
	if given.CareOf+given.Street+given.PostalCode+given.City == "" { // A name and a country are often there all the same.
		return nil, []Problem{warning(r.n, "", codeNoAddress, "has no postal address, so the letter is not posted if Digital Post cannot take it")}
	}
	to, findings := given.Clean()
	var problems []Problem
	for _, f := range findings {
		p := problem(r.n, m.addressColumn(f.Field), f.Code, f.Message)
		p.Warning = f.Warning
		problems = append(problems, p)
	}
	street, number := m.address.cell(r, partStreet), m.address.cell(r, partNumber)
	switch {
	case street == "" && m.address.cell(r, partSecondLine) == "" && findings.Valid():
		problems = append(problems, problem(r.n, m.addressColumn("street"), postal.FindingCode, "is missing"))
	case number != "" && endsInNumber.MatchString(street):
		problems = append(problems, warning(r.n, m.addressColumn("street"), postal.FindingCode, "seems to have a house number, and the row's own is printed after it"))
	case number != "" && !houseNumber.MatchString(number):
		problems = append(problems, warning(r.n, m.list.Columns[m.address[partNumber]], postal.FindingCode, "does not look like a house number; Excel makes a date of 1-3"))
	case findings.Valid() && to.Country == "" && !strings.ContainsAny(to.Street, "0123456789"):
		problems = append(problems, warning(r.n, m.addressColumn("street"), postal.FindingCode, "has no house number"))
	}
	if slices.ContainsFunc(problems, isError) {
		return nil, problems
	}
	return &to, problems
}

var (
	endsInNumber = regexp.MustCompile(` \d+ ?\pL?(,|$)`)
	// houseNumber matches "12", "12 B", "12-14" and "12, 2. tv".
	houseNumber = regexp.MustCompile(`^\d+([.,]00?)? ?\pL?(-\d+ ?\pL?)?([, ].*\pL.*)?$`)
)
