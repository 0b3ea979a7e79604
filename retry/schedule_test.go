package retry_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/postbud/postbud/retry"
)

var start = time.Date(2026, 3, 27, 9, 0, 0, 0, time.UTC)

func TestSchedulesAttemptAtTheDocumentedTimes(t *testing.T) {
	for name, c := range map[string]struct {
		schedule retry.Schedule
		minutes  []float64
		hours    []float64
		end      time.Duration
	}{
		"technical":         {retry.Technical(), []float64{10}, []float64{8, 16, 24, 48, 72, 96, 120, 144}, 168 * time.Hour},
		"business":          {retry.Business(), nil, []float64{8, 16, 24, 48, 72, 96, 120, 144}, 168 * time.Hour},
		"default recipient": {retry.DefaultRecipient(), []float64{10}, []float64{25}, 48 * time.Hour},
		"receipt": {retry.Receipt(), nil,
			[]float64{6, 12, 18, 24, 30, 36, 42, 48, 54, 60, 66, 72, 78, 84, 90, 96, 102, 108, 114, 120}, 120 * time.Hour},
		"empty": {},
	} {
		want := c.minutes
		for _, h := range c.hours {
			want = append(want, h*60)
		}
		var got []float64
		at, ok := c.schedule.Next(start, start)
		for ; ok && len(got) <= len(want); at, ok = c.schedule.Next(start, at) {
			got = append(got, at.Sub(start).Minutes())
		}
		if !slices.Equal(got, want) || at.Sub(start) != c.end {
			t.Errorf("%s: minutes %v and end %v, want %v and %v", name, got, at.Sub(start), want, c.end)
		}
	}
}

func TestNextSkipsOnlyWhatHasPassed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		var s retry.Schedule
		for range random.IntN(8) {
			s.End += time.Duration(1 + random.IntN(5))
			s.Attempts = append(s.Attempts, s.End)
		}
		s.End += time.Duration(random.IntN(3))
		last := time.Duration(random.IntN(30))
		want, wantOK := s.End, false
		if i, _ := slices.BinarySearch(s.Attempts, last+1); i < len(s.Attempts) {
			want, wantOK = s.Attempts[i], true
		}
		if at, ok := s.Next(start, start.Add(last)); at.Sub(start) != want || ok != wantOK {
			t.Fatalf("%v after %v: %v, %t, want %v, %t", s, last, at.Sub(start), ok, want, wantOK)
		}
	}
}

func ExampleSchedule_Next() {
	first := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	s := retry.Technical()
	fmt.Println(s.Next(first, first))
	fmt.Println(s.Next(first, first.Add(30*time.Hour))) // a late attempt, after downtime
	fmt.Println(s.Next(first, first.Add(6*24*time.Hour)))
	// Output:
	// 2026-01-01 00:10:00 +0000 UTC true
	// 2026-01-03 00:00:00 +0000 UTC true
	// 2026-01-08 00:00:00 +0000 UTC false
}

func ExampleWarnings() {
	fmt.Println(retry.Warnings())
	// Output: [48h0m0s 120h0m0s]
}
