package contacts

import (
	"encoding/json"
	"strings"
	"unicode"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/transport"
)

// ReadMobile reads a Danish mobile number from JSON, as text the way that people type it, or as a number.
// Its error does not quote the number.
func ReadMobile(value json.RawMessage) (transport.MobileNumber, error) {
	var typed string
	if json.Unmarshal(value, &typed) == nil {
		typed = strings.Map(func(r rune) rune {
			if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Cf) || strings.ContainsRune("().", r) {
				return -1
			}
			return r
		}, typed)
	} else {
		typed = strings.TrimSuffix(string(value), ".0") // as a spreadsheet's number is often written
	}
	digits, international := strings.CutPrefix(typed, "+")
	if !international {
		digits, international = strings.CutPrefix(typed, "00")
	}
	// A number of 8 digits may itself begin with 45. No CPR number does, so 10 digits are not one by mistake.
	danish := !international
	if international || len(digits) == 10 {
		digits, danish = strings.CutPrefix(digits, "45")
	}
	switch number := transport.MobileNumber(digits); {
	case typed == "":
		return "", fault.New(fault.Invalid, "mobileNumber", "is missing; give a Danish mobile number of 8 digits")
	case international && !danish:
		return "", fault.New(fault.Invalid, "mobileNumber", "has another country code than +45, and NemSMS reaches only Danish numbers")
	case !danish || !number.Valid():
		return "", fault.New(fault.Invalid, "mobileNumber", "must be a Danish number of 8 digits that begins with 2 to 9, with or without +45 before it")
	default:
		return number, nil
	}
}
