package org

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/memo"
)

// Moment is a Danish day, or a time on one. The zero value is now.
type Moment struct {
	time time.Time
	// wholeDay is set if no time was given. time is then the day's start.
	wholeDay bool
}

var (
	clock        = regexp.MustCompile(`^(.*\S)(?:t|,? |,? kl\.? ?)(\d\d?)[:.](\d\d)(?:[:.](\d\d))?$`)
	dayFirst     = regexp.MustCompile(`^(?:d\. ?|den )?(?P<d>\d\d?)[-./ ]+(?P<m>\d\d?|[a-z]{3,})[-./ ]+(?P<y>\d{4})$`)
	yearFirst    = regexp.MustCompile(`^(?P<y>\d{4})[-./](?P<m>\d\d?)[-./](?P<d>\d\d?)$`)
	digitsOnly   = regexp.MustCompile(`^(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)$`)
	danishMonths = strings.Fields("januar februar marts april maj juni juli august september oktober november december")
	daysFromNow  = map[string]int{"yesterday": -1, "igår": -1, "today": 0, "idag": 0, "tomorrow": 1, "imorgen": 1}
)

// ParseMoment takes a day as 2026-03-01, 1/3-2026, 1. marts 2026 or the like, perhaps with a time. The day comes before
// the month. A time with no zone is Danish. The empty text is now.
func ParseMoment(text string, now time.Time) (Moment, error) {
	day := textfile.Fold(text)
	if t, err := time.Parse(time.RFC3339, strings.ToUpper(day)); err == nil || day == "" {
		return Moment{time: t}, nil
	}
	parts := clock.FindStringSubmatch(day)
	if parts != nil {
		day = strings.TrimRight(strings.TrimSuffix(strings.TrimSuffix(parts[1], "."), " kl"), ",")
	}
	start, ok := parseDay(day, now)
	if ok && parts == nil {
		return Moment{start, true}, nil
	} else if ok {
		typed := fmt.Sprintf("%s %s:%s:%s", memo.On(start), parts[2], parts[3], cmp.Or(parts[4], "00"))
		if t, err := time.ParseInLocation(time.DateTime, typed, memo.Denmark()); err == nil {
			return Moment{time: t}, nil
		}
	}
	return Moment{}, fmt.Errorf("%.40q is not a date; write it as 2026-03-31 or 31-03-2026, with all of the year, and perhaps a time such as 14:30", text)
}

func parseDay(text string, now time.Time) (start time.Time, ok bool) {
	if days, named := daysFromNow[strings.ReplaceAll(text, " ", "")]; named {
		return startOfDay(now).AddDate(0, 0, days), true
	}
	for _, form := range []*regexp.Regexp{dayFirst, yearFirst, digitsOnly} {
		parts := form.FindStringSubmatch(text)
		if parts == nil {
			continue
		}
		month := parts[form.SubexpIndex("m")]
		for i, danish := range danishMonths {
			if strings.HasPrefix(danish, month) || strings.HasPrefix(strings.ToLower(time.Month(i+1).String()), month) {
				month = strconv.Itoa(i + 1)
			}
		}
		start, err := time.ParseInLocation("2006-1-2", parts[form.SubexpIndex("y")]+"-"+month+"-"+parts[form.SubexpIndex("d")], memo.Denmark())
		return start, err == nil && start.Year() >= 1900
	}
	return start, false
}

func startOfDay(t time.Time) time.Time {
	year, month, day := t.In(memo.Denmark()).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, memo.Denmark())
}

// Start returns the moment, or the start of its day. It is zero for now.
func (m Moment) Start() time.Time { return m.time }

// Valid returns the instant at which to ask what held. Facts change at midnight, but not every system means Danish
// midnight (2.6), so a day other than today stands for its noon.
func (m Moment) Valid(now time.Time) time.Time {
	switch {
	case m.time.IsZero() || m.wholeDay && m.time.Equal(startOfDay(now)):
		return now
	case m.wholeDay:
		return time.Date(m.time.Year(), m.time.Month(), m.time.Day(), 12, 0, 0, 0, memo.Denmark())
	}
	return m.time
}

// Known returns the instant at which to ask what was registered, or zero for now. A day stands for its end.
func (m Moment) Known(now time.Time) time.Time {
	t := m.time
	if m.wholeDay {
		t = t.AddDate(0, 0, 1).Add(-time.Millisecond)
	}
	if t.After(now) {
		return time.Time{}
	}
	return t
}

// Describe says which time an answer is about.
func Describe(at, known Moment, now time.Time) string {
	as := "now"
	if t := known.Known(now); !t.IsZero() {
		as = "at " + danishTime(t)
	}
	return danishTime(at.Valid(now)) + " Danish time, as known " + as
}

func danishTime(t time.Time) string { return t.In(memo.Denmark()).Format(time.DateTime) }

// danishDay leaves out a time that is midnight.
func danishDay(t time.Time) string { return strings.TrimSuffix(danishTime(t), " 00:00:00") }

var (
	// typedKLE has a subject's parts, and perhaps a facet such as G01 or a wildcard.
	typedKLE = regexp.MustCompile(`^(?:kle[ :-]*)?(\d\d?)(?:[. -](\d\d?))?(?:[. -](\d\d?))?(?:[. -]*[a-zæøå]\d\d|[.*]*)$`)
	plainKLE = regexp.MustCompile(`^(\d\d)(\d\d)(\d\d)?$`)
)

// ParseKLE takes a KLE number as 27.03.04, 27.3.4, 270304, 27.03.04-G01 or the like, and returns it in the first form.
func ParseKLE(text string) (string, error) {
	folded := textfile.Fold(text)
	parts := typedKLE.FindStringSubmatch(folded)
	if parts == nil {
		parts = plainKLE.FindStringSubmatch(folded)
	}
	if parts == nil {
		return "", fmt.Errorf("%.40q is not a KLE number such as 27, 27.03 or 27.03.04", text)
	}
	parts = slices.DeleteFunc(parts[1:], func(part string) bool { return part == "" })
	if len(parts) == 2 && len(parts[1]) == 1 {
		return "", fmt.Errorf("%.40q may be KLE %02s.0%s or %02[2]s.%[3]s0; write both digits", text, parts[0], parts[1])
	}
	for i, part := range parts {
		parts[i] = fmt.Sprintf("%02s", part)
	}
	return strings.Join(parts, "."), nil
}
