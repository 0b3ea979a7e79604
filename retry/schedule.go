package retry

import "time"

const day = 24 * time.Hour

// Schedule is a fixed plan of attempts. Its times are offsets from the first attempt.
type Schedule struct {
	// Attempts are the times of the attempts after the first, in ascending order.
	Attempts []time.Duration
	// End is when the delivery is given up.
	End time.Duration
}

// Technical is Digital Post's schedule for a letter that an endpoint has not
// answered with 200, 201 or 202. It ends in a redirect on day 7 (guide 10.11).
func Technical() Schedule {
	s := Business()
	s.Attempts = append([]time.Duration{10 * time.Minute}, s.Attempts...)
	return s
}

// Business is Digital Post's schedule for a letter with no positive business
// receipt. It ends in a redirect on day 7 (guide 10.11).
func Business() Schedule {
	return Schedule{
		Attempts: []time.Duration{8 * time.Hour, 16 * time.Hour, day, 2 * day, 3 * day, 4 * day, 5 * day, 6 * day},
		End:      7 * day,
	}
}

// DefaultRecipient is Digital Post's schedule for a letter redirected to the
// default recipient system. It ends in the mailbox after 48 hours (guide 10.11).
func DefaultRecipient() Schedule {
	return Schedule{Attempts: []time.Duration{10 * time.Minute, 25 * time.Hour}, End: 2 * day}
}

// Receipt is Digital Post's schedule for a pushed business receipt: every 6 hours
// for 5 days, with the last attempt at its end (guide 10.12).
func Receipt() Schedule {
	const interval = 6 * time.Hour
	s := Schedule{End: 5 * day}
	for offset := interval; offset <= s.End; offset += interval {
		s.Attempts = append(s.Attempts, offset)
	}
	return s
}

// Next returns the first attempt strictly after last, given when the first and the
// latest attempt were made. Attempts missed during downtime thus collapse into one.
// If none is left, it returns the end of the schedule, which may have passed, and false.
func (s Schedule) Next(first, last time.Time) (at time.Time, ok bool) {
	for _, offset := range s.Attempts {
		if at := first.Add(offset); at.After(last) {
			return at, true
		}
	}
	return first.Add(s.End), false
}

// Warnings returns when the owner of a failing endpoint is warned, as offsets from
// the first attempt of its earliest failing letter (guide 10.11).
func Warnings() []time.Duration {
	return []time.Duration{2 * day, 5 * day}
}
