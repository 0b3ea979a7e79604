package lifecycle

import (
	"slices"
	"time"
)

// paperCopy is what has been reported of one printed copy of a letter. It is the same in whatever order the reports came.
type paperCopy struct {
	Progress PaperStatus `json:"progress,omitempty"`
	PostedAt time.Time   `json:"postedAt,omitzero"`
	Failed   bool        `json:"failed,omitempty"`
	FailedAt time.Time   `json:"failedAt,omitzero"`
}

// status is how far the copy has come. A failure stands unless the copy was posted after it.
func (c paperCopy) status() PaperStatus {
	if c.Failed && !c.PostedAt.After(c.FailedAt) {
		return PaperFailed
	}
	return c.Progress
}

// further returns the later of two stages. What is no stage comes before them all.
func further(a, b PaperStatus) PaperStatus {
	stages := []PaperStatus{PaperSent, PaperPrinted, PaperPosted}
	if slices.Index(stages, b) > slices.Index(stages, a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// copies are a letter's copies, by their rounds.
type copies []paperCopy

func (cs copies) of(round int) paperCopy {
	if round < len(cs) {
		return cs[round]
	}
	return paperCopy{}
}

// with returns the copies after a report on one of them.
func (cs copies) with(round int, status PaperStatus, at time.Time) copies {
	next := make(copies, max(len(cs), round+1))
	copy(next, cs)
	c := &next[round]
	c.Progress = further(c.Progress, status)
	switch status {
	case PaperPosted:
		c.PostedAt = later(c.PostedAt, at)
	case PaperFailed:
		c.Failed, c.FailedAt = true, later(c.FailedAt, at)
	}
	return next
}

// furthest returns how far the best copy has come, or "" if none is on its way.
func (cs copies) furthest() (status PaperStatus) {
	for _, c := range cs {
		status = further(status, c.status())
	}
	return status
}
