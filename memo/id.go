package memo

import (
	"log/slog"
	"strconv"
	"strings"
)

// IDType says whether an [ID] is a person's or an organisation's.
type IDType string

// The id types.
const (
	CPR IDType = "CPR"
	CVR IDType = "CVR"
)

// Canonical returns the type in upper case; some senders write it in lower case.
func (t IDType) Canonical() IDType { return IDType(strings.ToUpper(strings.TrimSpace(string(t)))) }

// ID is a CPR or CVR number. Unless it has the form of a CVR number, fmt and slog
// print it masked; convert it to a string to get the digits.
type ID string

// Valid reports whether the id has the form of its type: 10 digits or 8. There is
// no check of date or check digit, since real CPR numbers fail both.
func (id ID) Valid(t IDType) bool {
	switch t.Canonical() {
	case CPR:
		return len(id) == 10 && isDigits(string(id))
	case CVR:
		return len(id) == 8 && isDigits(string(id))
	}
	return false
}

const maskedID = "******-****"

// String returns a CVR number as it is, and anything else masked.
func (id ID) String() string {
	if id == "" || id.Valid(CVR) {
		return string(id)
	}
	return maskedID
}

// GoString masks the id for the %#v verb.
func (id ID) GoString() string { return strconv.Quote(id.String()) }

// LogValue masks the id for slog.
func (id ID) LogValue() slog.Value { return slog.StringValue(id.String()) }

// IsUUID reports whether s is a UUID of any version, in either case.
func IsUUID(s string) bool {
	if len(s) != 36 {
		return false
	}
	for i, c := range []byte(s) {
		if i == 8 || i == 13 || i == 18 || i == 23 {
			if c != '-' {
				return false
			}
		} else if !isHex(c) {
			return false
		}
	}
	return true
}

func isUUIDv4(s string) bool {
	return IsUUID(s) && s[14] == '4' && strings.IndexByte("89abAB", s[19]) >= 0
}

func isHex(c byte) bool { return '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'f' }

func isDigits(s string) bool {
	return s != "" && !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}
