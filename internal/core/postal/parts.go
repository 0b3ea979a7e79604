package postal

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

// Parts is a Danish street address in the form that SF1601 calls StreetName, StreetBuildingIdentifier,
// FloorIdentifier and SuiteIdentifier.
type Parts struct {
	StreetName string
	// Number is 1 to 999, perhaps with a capital letter.
	Number string
	// Floor is empty, 1 to 99, "st", "kl" or "k2" to "k9".
	Floor string
	// Door is empty, or at most 4 characters, such as "tv" or "12".
	Door string
}

const maxStreetName = 40

// streetAddress reads a name, a number, a floor and a door. The name may begin with digits ("2. Tværvej") and hold
// them before a full stop ("Christian 4. Vej"); any other digit in it would leave the house number in doubt.
var streetAddress = regexp.MustCompile(`(?i)^((?:[^\d,\n]|\d+\. ?\pL)*[\pL.]) ([1-9]\d{0,2}) ?([a-z])?` +
	`(?:(?:, ?| )([1-9]\d?|st|stuen|kl|kld|kælder|kælderen|k[2-9])\.?(?: ?sal\.?)?` +
	`(?:,? ?(tv|th|mf)\.?|(?:, ?| ?-| )(?:dør |lejl\.? |lejlighed |vær\. )?([a-z]?\d{1,4}|[a-z])\.?)?)?$`)

// twoNumbers matches "Vej 12 2", where the first number may belong to the street's name.
var twoNumbers = regexp.MustCompile(`^[^,]*\d \d+$`)

var postBox = regexp.MustCompile(`(?i)\b(postbo(ks|x)|bo(ks|x)|p\.? ?b\.?) ?(nr\.? ?)?\d`)

var floors = map[string]string{"stuen": "st", "kld": "kl", "kælder": "kl", "kælderen": "kl"}

// Parts splits the street. It returns false where only the form in lines will do: abroad, for a post box, for
// several lines, and wherever the street can be read in more than one way.
func (a Address) Parts() (Parts, bool) {
	match := streetAddress.FindStringSubmatch(a.Street)
	if match == nil || a.Country != "" || postBox.MatchString(a.Street) || twoNumbers.MatchString(a.Street) || careOfPrefix.MatchString(a.Street) {
		return Parts{}, false
	}
	parts := Parts{StreetName: match[1], Number: match[2] + strings.ToUpper(match[3]), Floor: strings.ToLower(match[4]),
		Door: strings.ToLower(match[5]) + match[6]}
	if short, ok := floors[parts.Floor]; ok {
		parts.Floor = short
	}
	if utf8.RuneCountInString(parts.StreetName) > maxStreetName || len(parts.Door) > 4 {
		return Parts{}, false
	}
	return parts, true
}
