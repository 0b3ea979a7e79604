package organisation

import (
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/memo"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var now = time.Date(2030, 1, 10, 0, 0, 0, 0, time.UTC)

func day(n int) time.Time { return now.AddDate(0, 0, n) }

func TestValidityIncludesItsStartAndNotItsEnd(t *testing.T) {
	for s, want := range map[State]bool{
		{}:                             true,
		{Period: Period{From: now}}:    true,
		{Period: Period{To: now}}:      false,
		{Period: Period{From: day(1)}}: false,
		{true, Period{}}:               false,
		{true, Period{From: now}}:      false,
		{true, Period{From: day(1)}}:   true,
		{true, Period{To: now}}:        true,
	} {
		if s.active(now) != want {
			t.Errorf("%+v: want %v", s, want)
		}
	}
}

func TestEachLetterFindsItsUnitByTheStatedRules(t *testing.T) {
	works := func(unit string, from, to time.Time) Membership {
		return Membership{Unit: unit, Period: Period{from, to}}
	}
	always := func(unit string) []Membership { return []Membership{{Unit: unit}} }
	chart := Chart{ContactPoints: map[string][]string{"point": {"05", "00.01.02"}}, Directory: &Directory{
		Units: map[string]Unit{
			"root":   {Tasks: []string{"00", "05", "07"}},
			"a":      {Parent: "root", Tasks: []string{"00.01", "09"}},
			"b":      {Parent: "root", Tasks: []string{"09"}},
			"z":      {Parent: "closed", Tasks: []string{"07"}},
			"closed": {Parent: "root", Tasks: []string{"00.01.00"}, State: State{Period: Period{To: now}}},
			"orphan": {Parent: "unknown", Tasks: []string{"12.01.02"}},
			"loop":   {Parent: "loop", Tasks: []string{"11"}},
		},
		Users: map[string]User{
			"1": {Handles: []string{"one", "one@k.example"}, Memberships: []Membership{works("a", day(-9), time.Time{}), works("b", now, day(1)), works("z", day(1), day(2))}},
			"2": {Handles: []string{"left"}, Memberships: []Membership{works("b", day(-9), now), {Unit: "closed"}}},
			"3": {Handles: []string{"shared", "heir"}, Memberships: always("b")},
			"4": {Handles: []string{"shared"}, Memberships: always("z")},
			"6": {Memberships: []Membership{{Unit: "a", Period: Period{From: now}, Secondary: true}, {Unit: "b"}}},
			"5": {Handles: []string{"heir"}, Memberships: always("z"), State: State{Inactive: true}},
		}}}
	for _, c := range []struct{ person, email, kle, point, want string }{
		{person: "1", kle: "00", want: "b root"},
		{person: " ONE ", want: "b root"},
		{person: "nobody", email: "One@K.example", want: "b root"},
		{person: "left", kle: "00.02", want: "root"},
		{person: "shared", kle: "00.02", want: "root"},
		{person: "heir", want: "b root"},
		{kle: "00.01.00", want: "a root"},
		{kle: "00.01.00-G01-12", want: "a root"},
		{kle: "12.01.02G01", want: "orphan"},
		{person: "6", want: "b root"},
		{kle: "00.010", want: "root"},
		{kle: "07.01", want: "z root"},
		{kle: "09", want: "a root"},
		{kle: "11", want: "loop"},
		{kle: "05.01", point: "point", want: "root"},
		{kle: "99", point: "POINT", want: "a root"},
		{kle: "tekst", point: "other", want: ""},
	} {
		p := chart.Place(&memo.Header{ContentData: &memo.ContentData{KLE: &memo.KLEData{SubjectKey: c.kle}}, Recipient: memo.Recipient{ContactPoint: &memo.ContactPoint{ID: c.point},
			Attention: &memo.AttentionData{Person: &memo.AttentionPerson{ID: memo.ID(c.person)}, Email: &memo.Email{Address: c.email}}}}, now)
		var got []string
		for _, u := range p.Ancestry {
			got = append(got, u.UUID)
		}
		if strings.Join(got, " ") != c.want || strings.Contains(p.Reason.String(), "a tie") != (c.kle == "07.01" || c.kle == "09") {
			t.Errorf("%+v: got %v: %s", c, got, p.Reason)
		}
	}
}
