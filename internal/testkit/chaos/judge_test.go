package chaos

import (
	"strings"
	"testing"
)

func TestTheJudgeNamesEachWayToFail(t *testing.T) {
	accepted, refused, is := Arrival{Accepted: true}, Arrival{}, strings.Fields
	for name, c := range map[string]struct {
		letter Outgoing
		want   string
	}{
		"delivered":                       {Outgoing{true, NotAsked, []Arrival{accepted}, is("completed"), is("completed")}, ""},
		"refused":                         {Outgoing{true, NotAsked, []Arrival{refused}, is("rejected"), is("rejected")}, ""},
		"cancelled":                       {Outgoing{true, Confirmed, nil, is("cancelled"), is("cancelled")}, ""},
		"never acknowledged":              {Outgoing{}, ""},
		"cancelled too late":              {Outgoing{true, Asked, []Arrival{accepted}, is("completed"), is("completed")}, ""},
		"cancelled in the end":            {Outgoing{true, Asked, nil, is("cancelled"), is("cancelled")}, ""},
		"cancelled and refused":           {Outgoing{true, Asked, []Arrival{refused}, is("cancelled"), is("cancelled")}, ""},
		"refused before its cancel":       {Outgoing{true, Asked, []Arrival{refused}, is("rejected"), is("rejected")}, ""},
		"cancelled though delivered":      {Outgoing{true, Asked, []Arrival{accepted}, is("cancelled"), is("cancelled")}, Misreported},
		"cancelled by nobody":             {Outgoing{true, NotAsked, []Arrival{refused}, is("cancelled"), is("cancelled")}, Misreported},
		"sent when the outage ended":      {Outgoing{true, Stopped, []Arrival{accepted}, is("completed"), is("completed")}, SentAfterCancel},
		"charged with the system's fault": {Outgoing{true, NotAsked, []Arrival{{SystemRefused: true}}, is("rejected"), is("rejected")}, Lost},
		"never sent":                      {Outgoing{true, NotAsked, nil, is("completed"), is("completed")}, Lost},
		"forgotten":                       {Outgoing{true, NotAsked, []Arrival{accepted}, nil, nil}, Lost},
		"sent under two UUIDs":            {Outgoing{true, NotAsked, []Arrival{accepted, accepted}, is("completed"), is("completed")}, Doubled},
		"stored twice":                    {Outgoing{true, NotAsked, []Arrival{accepted}, is("completed queued"), is("completed")}, Doubled},
		"resent with other bytes":         {Outgoing{true, NotAsked, []Arrival{{Accepted: true, Changed: true}}, is("completed"), is("completed")}, Altered},
		"sent though cancelled":           {Outgoing{true, Confirmed, []Arrival{accepted}, is("completed"), is("completed")}, Misreported},
		"completed though refused":        {Outgoing{true, NotAsked, []Arrival{refused}, is("completed"), is("completed")}, Misreported},
		"never settled":                   {Outgoing{true, NotAsked, []Arrival{accepted}, is("sent"), nil}, Misreported},
		"rejected for a while":            {Outgoing{true, NotAsked, []Arrival{accepted}, is("completed"), is("rejected completed")}, Misreported},
		"skipped by the feed":             {Outgoing{true, NotAsked, []Arrival{accepted}, is("completed"), nil}, Misreported},
		"sent with nobody's knowledge":    {Outgoing{Arrived: []Arrival{accepted}}, Misreported},
	} {
		if got := kinds(Judge(map[string]*Outgoing{name: &c.letter}, nil)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
	for letter, want := range map[Incoming]string{{true, "a", "a"}: "", {false, "a", ""}: "", {true, "a", ""}: Lost, {true, "a", "b"}: Altered} {
		if got := kinds(Judge(nil, map[string]*Incoming{"": &letter})); got != want {
			t.Errorf("%+v: got %q, want %q", letter, got, want)
		}
	}
}

func TestTheJudgeNamesEachWayToFailOnPaper(t *testing.T) {
	rejected := Outgoing{Arrived: []Arrival{{}}, Stored: []string{"rejected"}}
	completed := Outgoing{Arrived: []Arrival{{Accepted: true}}, Stored: []string{"completed"}}
	regretted := Outgoing{Cancel: Asked, Arrived: []Arrival{{}}, Stored: []string{"rejected"}}
	for name, c := range map[string]struct {
		letter Outgoing
		paper  Paper
		want   string
	}{
		"posted":                   {rejected, Paper{true, 1, 1, 0, "posted"}, ""},
		"failed in print":          {rejected, Paper{true, 1, 0, 0, "failed"}, ""},
		"refused":                  {rejected, Paper{true, 0, 0, 1, "failed"}, ""},
		"cut off":                  {rejected, Paper{true, 0, 0, 0, "unknown"}, ""},
		"no address":               {rejected, Paper{Status: "needed"}, ""},
		"not exempt":               {completed, Paper{Addressed: true}, ""},
		"cancelled in time":        {regretted, Paper{true, 0, 0, 0, "handled"}, ""},
		"printed twice":            {rejected, Paper{true, 2, 2, 0, "posted"}, Doubled},
		"printed and delivered":    {completed, Paper{true, 1, 1, 0, "posted"}, BothWays},
		"printed with no verdict":  {Outgoing{Stored: []string{"sent"}}, Paper{true, 1, 1, 0, "posted"}, Misreported},
		"printed though cancelled": {Outgoing{Cancel: Confirmed}, Paper{true, 1, 1, 0, "posted"}, SentAfterCancel},
		"handled though printed":   {regretted, Paper{true, 1, 1, 0, "handled"}, Misreported},
		"its events were dropped":  {rejected, Paper{true, 1, 1, 0, "unknown"}, Misreported},
		"posted though it failed":  {rejected, Paper{true, 1, 0, 0, "posted"}, Misreported},
		"queued though delivered":  {completed, Paper{true, 0, 0, 0, "queued"}, Misreported},
		"posted though never sent": {rejected, Paper{true, 0, 0, 0, "posted"}, Lost},
		"failed with no refusal":   {rejected, Paper{true, 0, 0, 0, "failed"}, Lost},
		"never queued":             {rejected, Paper{Addressed: true}, Lost},
	} {
		if got := kinds(JudgePaper(map[string]*Outgoing{name: &c.letter}, map[string]Paper{name: c.paper})); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func kinds(offences []Offence) (text string) {
	for _, o := range offences {
		text += o.Kind
	}
	return text
}
