package demo

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/web/client"
)

var subjects = []string{"Afgørelse om byggetilladelse", "Plads i dagtilbud", "Indkaldelse til samtale", "Opkrævning af grundskyld",
	"Partshøring i din sag", "Dit pas er klar", "Bevilling af hjælpemiddel", "Skoleindskrivning"}

// Traffic keeps a small municipality's post going.
type Traffic struct {
	Gateway *client.Client
	// Exempt is a CPR number whose letters are rejected, and so go on paper.
	Exempt string
	// Staff are the user names that letters are from, so that their answers find a unit.
	Staff []string
	// Reply has the recipient of a completed letter answer it.
	Reply func(id string) error
	cases int
}

func (t *Traffic) letter(subject string) string {
	t.cases++
	fields := fmt.Sprintf(`"reference": "sag-%d", "reply": true, "sender": {"attentionData": {"attentionPerson": {"personID": %q}}}`,
		1000+t.cases, t.Staff[rand.IntN(len(t.Staff))])
	if t.cases%19 == 0 {
		return letterJSON(t.Exempt, subject, fields+", "+postalAddress)
	}
	return letterJSON(fmt.Sprintf("310290%04d", rand.IntN(10000)), subject, fields)
}

func (t *Traffic) mailing(ctx context.Context, name string, letters int, hold bool) error {
	var lines strings.Builder
	for range letters {
		lines.WriteString(t.letter(name))
	}
	_, err := t.Gateway.UploadBatch(ctx, strings.NewReader(lines.String()), client.BatchOptions{Reference: name, Hold: hold})
	return err
}

// Start sends one mailing, and leaves another for approval.
func (t *Traffic) Start(ctx context.Context) error {
	if err := t.mailing(ctx, "Ny tømmedag for affald", 120, false); err != nil {
		return err
	}
	return t.mailing(ctx, "Valgkort til ældrerådet", 340, true)
}

// Run sends letters at a pace that rises and falls, and has some answered, until ctx ends.
func (t *Traffic) Run(ctx context.Context) {
	var earlier []string
	for began := time.Now(); ctx.Err() == nil; {
		l, err := handIn(ctx, t.Gateway, t.letter(subjects[rand.IntN(len(subjects))]))
		if err == nil {
			earlier = append(earlier, l.ID)
		}
		if len(earlier) > 5 {
			if rand.IntN(3) == 0 {
				_ = t.Reply(earlier[0]) // one that is rejected or paused gets no answer
			}
			earlier = earlier[1:]
		}
		seconds := 1.2 + .6*math.Sin(time.Since(began).Minutes()/3)
		job.Sleep(ctx, time.Now().Add(time.Duration(rand.ExpFloat64()*seconds*float64(time.Second))), nil)
	}
}
