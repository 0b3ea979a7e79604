package org

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/memo"
)

// Unrouted is the received post that found no unit.
type Unrouted struct {
	// Subjects has those with most letters first. A letter counts under its own subject, or else under each of its contact point's.
	Subjects []UnroutedSubject `json:"subjects"`
	// WithoutSubject counts the letters that have no KLE subject, which no task can place.
	WithoutSubject int `json:"withoutSubject"`
}

// UnroutedSubject is a KLE subject for which no unit was responsible when its letters were routed.
type UnroutedSubject struct {
	KLE     string    `json:"kle"`
	Letters int       `json:"letters"`
	Latest  time.Time `json:"latest"`
	// Unit is the one that would get such a letter now, if any.
	Unit *store.Unit `json:"unit,omitempty"`
}

// FindUnrouted reads the post that the gateway has received since a time. It makes no call, and changes nothing.
func FindUnrouted(ctx context.Context, c *config.Config, since time.Time) (u Unrouted, err error) {
	if c.Organisation == nil {
		return u, errors.New("the configuration has no organisation section, so post is not placed in units")
	}
	copied, err := organisation.New(c.Organisation, nil, nil, nil, slog.Default())
	if err != nil {
		return u, err
	}
	defer copied.Close()
	filter := store.InboxFilter{View: store.View{Inbox: true}, Period: store.Period{From: since}, Limit: 500}
	for _, s := range c.Systems {
		if s.CVR == c.Organisation.CVR {
			filter.View.Systems = append(filter.View.Systems, s.Name)
		}
	}
	state, err := store.Peek(ctx, store.SourceOf(c), c.Encryption.Secrets(), func(r store.Reader) error {
		chart, err := copied.Chart(r)
		if err != nil {
			return err
		}
		u, err = countUnrouted(r, filter, chart)
		return err
	})
	if err == nil && u.Subjects == nil {
		err = fmt.Errorf("there is no post to look at: %s", state)
	}
	return u, err
}

func countUnrouted(r store.Reader, filter store.InboxFilter, chart organisation.Chart) (u Unrouted, err error) {
	found := map[string]UnroutedSubject{}
	for more := true; more; {
		letters, err := r.ReceivedLetters(filter)
		if err != nil {
			return u, err
		}
		more = len(letters) == filter.Limit
		for _, letter := range letters {
			filter.Before = letter.Seq
			subjects, unplaced, err := unplacedSubjects(r, letter, chart)
			if err != nil {
				return u, err
			} else if unplaced && len(subjects) == 0 {
				u.WithoutSubject++
			}
			for _, kle := range subjects {
				found[kle] = UnroutedSubject{KLE: kle, Letters: found[kle].Letters + 1, Latest: cmp.Or(found[kle].Latest, letter.ReceivedAt)}
			}
		}
	}
	u.Subjects = slices.AppendSeq([]UnroutedSubject{}, maps.Values(found))
	slices.SortFunc(u.Subjects, func(a, b UnroutedSubject) int { return cmp.Or(b.Letters-a.Letters, cmp.Compare(a.KLE, b.KLE)) })
	for i, s := range u.Subjects {
		u.Subjects[i].Unit = chart.Place(&memo.Header{ContentData: &memo.ContentData{KLE: &memo.KLEData{SubjectKey: s.KLE}}}, time.Now()).Unit
	}
	return u, nil
}

// unplacedSubjects reports whether the organisation had no unit for a letter, and then returns the letter's subjects.
func unplacedSubjects(r store.Reader, letter *store.ReceivedLetter, chart organisation.Chart) (subjects []string, unplaced bool, err error) {
	if !letter.Routing.Reason.Has(note.NoUnit) {
		return nil, letter.Routing.Reason.Has(note.NoSubject), nil
	}
	summary, err := r.ReceivedSummary(letter)
	if errors.Is(err, store.ErrNotFound) || err == nil && summary.Message == nil {
		return nil, false, nil // retention has removed it
	} else if err != nil {
		return nil, false, err
	}
	own, ofContactPoint := chart.Subjects(&summary.Message.Header)
	if len(own) == 0 || own[0] == "" {
		own = ofContactPoint
	}
	return slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(own))), func(kle string) bool { return kle == "" }), true, nil
}
