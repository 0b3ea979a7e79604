package memo

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// simpleType is one of the XSD's types for text.
type simpleType struct {
	// trim is set for the types in which XML Schema ignores surrounding white space.
	trim bool
	// check returns what is wrong with a value, or "".
	check func(string) string
	// code replaces memo.invalid where Digital Post has a more exact one.
	code string
}

var base64Type = &simpleType{} // checked as it streams, in content.go

var simpleTypes = map[string]*simpleType{
	"text":          {check: maxLength(256)},
	"comment":       {check: maxLength(512)},
	"licenseNumber": {check: maxLength(7)},
	// One copy of the XSD allows 150 characters and another 160. From 151 to 160, checker.notification warns.
	"notification": {check: maxLength(maxNotification), code: "notification.length.over.limit"},
	"messageType":  {check: checkThat(isMessageType, "must be DIGITALPOST or NEMSMS")},
	"uuid":         {check: checkThat(isUUIDv4, "must be a version 4 UUID, such as 7d444840-9dc0-41d1-b245-5ffdce74fad2")},
	"boolean":      {trim: true, check: checkThat(isBoolean, "must be true or false")},
	"date":         {trim: true, check: checkTime(isDate, "must be a date, such as 2026-01-31")},
	"dateTime":     {trim: true, check: checkTime(isDateTime, "must be a time in UTC that ends in Z, such as 2026-01-31T08:00:00Z")},
	"language":     {trim: true, check: checkThat(isLanguage, "must be a two-letter language code, such as da"), code: "file.language.not.allowed"},
	"uri":          {trim: true, check: checkURI, code: "memo.document.action.entrypoint.invalid"},
	"pNumber":      {trim: true, check: checkThat(atMost(9_999_999_999), "must be a number of up to 10 digits")},
	"gln":          {trim: true, check: checkThat(atMost(9_999_999_999_999), "must be a number of up to 13 digits")},
	"base64":       base64Type,
}

const xmlSpace = " \t\r\n"

func checkThat(holds func(string) bool, otherwise string) func(string) string {
	return func(s string) string {
		if holds(s) {
			return ""
		}
		return otherwise
	}
}

// checkTime is like checkThat, but names the cause if the value was never set.
func checkTime(holds func(string) bool, otherwise string) func(string) string {
	return func(s string) string {
		if IsUnset(DateTime(s)) {
			return checkThat(holds, wasNeverSet)(s)
		}
		return checkThat(holds, otherwise)(s)
	}
}

func maxLength(most int) func(string) string {
	return func(s string) string {
		if n := utf8.RuneCountInString(s); n > most {
			return fmt.Sprintf("has %d characters; shorten it to %d", n, most)
		}
		return ""
	}
}

func atMost(most int64) func(string) bool {
	return func(s string) bool {
		n, err := strconv.ParseInt(s, 10, 64)
		return err == nil && n <= most
	}
}

func isMessageType(s string) bool { return MessageType(s) == DigitalPost || MessageType(s) == NemSMS }

func isBoolean(s string) bool { return s == "true" || s == "false" || s == "1" || s == "0" }

func isLanguage(s string) bool {
	return len(s) >= 1 && len(s) <= 2 && !strings.ContainsFunc(s, func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' })
}

var (
	zonePattern  = regexp.MustCompile(`^(Z|[+-](0\d|1[0-3]):[0-5]\d|[+-]14:00)?$`)
	clockPattern = regexp.MustCompile(`^T(([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d+)?|24:00:00(\.0+)?)Z$`)
)

func isDate(s string) bool {
	rest, ok := cutDate(s)
	return ok && zonePattern.MatchString(rest)
}

func isDateTime(s string) bool {
	rest, ok := cutDate(s)
	return ok && clockPattern.MatchString(rest)
}

// cutDate checks the xs:date at the start of s and returns what follows it.
func cutDate(s string) (rest string, ok bool) {
	digits, rest, _ := strings.Cut(strings.TrimPrefix(s, "-"), "-")
	if len(digits) < 4 || len(digits) > 4 && digits[0] == '0' || !isDigits(digits) ||
		len(rest) < 5 || rest[2] != '-' || !isDigits(rest[:2]) || !isDigits(rest[3:5]) {
		return "", false
	}
	year, err := strconv.Atoi(digits)
	month, _ := strconv.Atoi(rest[:2])
	day, _ := strconv.Atoi(rest[3:5])
	// Leap years repeat every 400 years, so any year can be judged as one near 2000.
	date := time.Date(2000+year%400, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return rest[5:], err == nil && year != 0 && int(date.Month()) == month && date.Day() == day
}

// uriPattern is RFC 3986's URI-reference. xs:anyURI escapes spaces and letters
// outside ASCII before it judges, so they pass wherever an unreserved character does.
var uriPattern = func() *regexp.Regexp {
	char := func(except string) string { return `(?:[^%#?/\[\]` + except + `]|%[0-9a-fA-F]{2})` }
	var (
		authority = `//(?:` + char(`@`) + `*@)?(?:\[[^\]]*\]|` + char(`@:`) + `*)(?::\d+)?`
		segments  = `(?:/` + char(``) + `*)*`
		tail      = `(?:` + char(``) + `|[/?])*`
		absolute  = `[a-zA-Z][a-zA-Z0-9+.-]*:(?:` + authority + segments + `|/?(?:` + char(``) + `+` + segments + `)?)`
		relative  = authority + segments + `|/(?:` + char(``) + `+` + segments + `)?|(?:` + char(`:`) + `+` + segments + `)?`
	)
	return regexp.MustCompile(`^(?:` + absolute + `|` + relative + `)(?:\?` + tail + `)?(?:#(?:` + char(``) + `|[/?\[\]])*)?$`)
}()

func checkURI(s string) string {
	if problem := maxLength(256)(s); problem != "" {
		return problem
	}
	if !uriPattern.MatchString(s) {
		return "is not a valid address; write a % that stands for itself as %25, and [ and ] as %5B and %5D"
	}
	return ""
}
