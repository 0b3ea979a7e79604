package memo

import (
	"regexp"
	"sync"
	"time"
	_ "time/tzdata" // Windows and slim containers have no zone database.
)

// DateTime is an instant as MeMo writes it, such as "2026-01-05T08:00:00Z".
// It is kept as text so that reading loses nothing.
type DateTime string

// At returns the DateTime of t, in UTC.
func At(t time.Time) DateTime { return DateTime(t.UTC().Format(time.RFC3339Nano)) }

// Time parses the instant.
func (d DateTime) Time() (time.Time, error) { return time.Parse(time.RFC3339Nano, string(d)) }

// Date is a day in Denmark, such as "2026-01-05".
type Date string

// On returns the Danish date at the instant t.
func On(t time.Time) Date { return Date(t.In(Denmark()).Format(time.DateOnly)) }

// Time returns the start of the day in Denmark. A zone after the date is ignored.
func (d Date) Time() (time.Time, error) {
	return time.ParseInLocation(time.DateOnly, string(d[:min(len(d), len(time.DateOnly))]), Denmark())
}

const wasNeverSet = "is the value that a program gives a date or time that was never set; give the real one, or leave it out"

// unset matches the zero of .NET and Go, of MySQL, of SQL Server, of Excel and of Unix, and the day before for other zones.
var unset = regexp.MustCompile(`^(0000-..-..|0001-01-01|1753-01-01|1899-12-3.|1900-01-01|1969-12-31|1970-01-01)`)

// IsUnset reports whether a date or time is what a program writes for one that was never set, such as .NET's 0001-01-01T00:00:00.
func IsUnset[T Date | DateTime](value T) bool { return unset.MatchString(string(value)) }

// Denmark returns the zone in which Digital Post judges dates.
func Denmark() *time.Location { return denmark() }

var denmark = sync.OnceValue(func() *time.Location {
	zone, err := time.LoadLocation("Europe/Copenhagen")
	if err != nil {
		panic(err) // unreachable: time/tzdata is linked in
	}
	return zone
})
