package health

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/paper"
)

// PaperState is how far the letters have come that Digital Post cannot take.
type PaperState struct {
	Counts []store.PaperCount
	// Capped counts those that the daily limit holds back, and Stuck is when the oldest was due that should have left.
	Capped int
	Stuck  time.Time
}

// Paper reads the state of paper for the systems that fit.
func (m *Monitor) Paper(r store.Reader, fits func(system string) bool) (s PaperState, err error) {
	s.Counts, err = r.PaperCounts()
	s.Counts = slices.DeleteFunc(s.Counts, func(c store.PaperCount) bool { return !fits(c.System) })
	if m.Config.Paper == nil {
		return s, err
	}
	capped, _, capErr := paper.Capped(r, m.Config.Paper)
	sending, pauseErr := paper.Sending(r, m.Config)
	for _, c := range s.Counts {
		switch {
		case c.Due == 0 || !slices.Contains(sending, c.System):
		case capped:
			s.Capped += c.Due
		case s.Stuck.IsZero() || c.DueSince.Before(s.Stuck):
			s.Stuck = c.DueSince
		}
	}
	return s, errors.Join(err, capErr, pauseErr)
}

// ToPrint returns how many of some letters wait for a person to print or post them.
func (m *Monitor) ToPrint(c store.PaperCount) int {
	if slices.Contains(paper.Served(m.Config), c.System) {
		return c.InFiles
	}
	return c.InFiles + c.Due
}

func (m *Monitor) paperConcerns(s PaperState) (c concerns) {
	for _, p := range s.Counts {
		has := func(n int) string { return p.System + " has " + Count(n, "letter") }
		c.addIf(p.Status == lifecycle.PaperNeeded, Warning, "paper_needed", p.System, has(p.N)+" that Digital Post cannot deliver, and that wait for an address.",
			"Give each an address, or send it in another way and mark it as handled.")
		c.addIf(p.Status == lifecycle.PaperFailed, Warning, "paper_failed", p.System, has(p.N)+" that failed on paper.",
			"The recipients have not got them. Mend the cause and queue them again, or mark them as handled.")
		c.addIf(p.Status == lifecycle.PaperUnknown, Warning, "paper_unknown", p.System, has(p.N)+" that the print service may or may not have.",
			"They are not sent again by themselves. If no status event comes, ask the print provider, and settle them.")
		c.addIf(p.Unreported > 0, Warning, "paper_unreported", p.System, has(p.Unreported)+" that the print service has had for a week with no report of printing.",
			"Status events may not be arriving, so a failure would go unseen. Ask the print provider, and settle them.")
		c.addIf(p.Status == lifecycle.PaperQueued && m.ToPrint(p) > 0, Warning, "paper_to_print", p.System, has(p.Due)+" to be printed.", "Make a print file.")
		c.addIf(p.InFiles > 0, Warning, "paper_to_print", p.System, has(p.InFiles)+" in print files that are not marked as posted.", "Print and post them, and then mark the files.")
	}
	if s.Capped > 0 {
		c.addIf(true, Warning, "paper_limit", "", fmt.Sprintf("The day's limit of %d on paper is reached, and holds back %s.", m.Config.Paper.DailyLimit, Count(s.Capped, "letter")),
			"They leave from midnight. Cancel them if they are a mistake, or else raise paper.daily_limit.")
	}
	c.addIf(older(s.Stuck, stuckAfter), Warning, "paper_queue", "", "Some letters have waited over 30 minutes for the print service.",
		"A letter's timeline shows why its attempts fail. "+runDoctor)
	return c
}
