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
		"delivered":                    {Outgoing{true, false, []Arrival{accepted}, is("completed"), is("completed")}, ""},
		"refused":                      {Outgoing{true, false, []Arrival{refused}, is("rejected"), is("rejected")}, ""},
		"cancelled":                    {Outgoing{true, true, nil, is("cancelled"), is("cancelled")}, ""},
		"never acknowledged":           {Outgoing{}, ""},
		"never sent":                   {Outgoing{true, false, nil, is("completed"), is("completed")}, Lost},
		"forgotten":                    {Outgoing{true, false, []Arrival{accepted}, nil, nil}, Lost},
		"sent under two UUIDs":         {Outgoing{true, false, []Arrival{accepted, accepted}, is("completed"), is("completed")}, Doubled},
		"stored twice":                 {Outgoing{true, false, []Arrival{accepted}, is("completed queued"), is("completed")}, Doubled},
		"resent with other bytes":      {Outgoing{true, false, []Arrival{{true, true}}, is("completed"), is("completed")}, Altered},
		"sent though cancelled":        {Outgoing{true, true, []Arrival{accepted}, is("completed"), is("completed")}, Misreported},
		"completed though refused":     {Outgoing{true, false, []Arrival{refused}, is("completed"), is("completed")}, Misreported},
		"never settled":                {Outgoing{true, false, []Arrival{accepted}, is("sent"), nil}, Misreported},
		"rejected for a while":         {Outgoing{true, false, []Arrival{accepted}, is("completed"), is("rejected completed")}, Misreported},
		"skipped by the feed":          {Outgoing{true, false, []Arrival{accepted}, is("completed"), nil}, Misreported},
		"sent with nobody's knowledge": {Outgoing{Arrived: []Arrival{accepted}}, Misreported},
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

func kinds(offences []Offence) (text string) {
	for _, o := range offences {
		text += o.Kind
	}
	return text
}
