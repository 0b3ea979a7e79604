package routing

import (
	"testing"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

func TestARouteFitsOnlyIfAllItsConditionsDo(t *testing.T) {
	h := &memo.Header{MessageCode: " JOB ", Recipient: memo.Recipient{ContactPoint: &memo.ContactPoint{ID: "AB"}},
		ContentData: &memo.ContentData{KLE: &memo.KLEData{SubjectKey: "00.10.05-G01"}, FORM: &memo.FORMData{TaskKey: "05.25.15"}}}
	for route, want := range map[config.Route]bool{
		{}:                       true,
		{MessageCode: "job"}:     true,
		{MessageCode: "JO"}:      false,
		{ContactPoint: "ab"}:     true,
		{ContactPoint: "cd"}:     false,
		{KLE: "00.10.05"}:        true,
		{KLE: "00.1"}:            false,
		{FORM: "05.25"}:          true,
		{FORM: "05.25.15.10"}:    false,
		{System: "a", KLE: "00"}: true,
		{System: "b", KLE: "00"}: false,
		{System: "a", KLE: "05"}: false,
	} {
		if got := fits(route, "a", h); got != want {
			t.Errorf("%+v: got %v", route, got)
		}
	}
}

func TestAnAnswerComesFirstThenTheRoutesThenTheDefault(t *testing.T) {
	r := Router{Config: &config.Config{
		Systems:   []config.System{{Name: "a"}},
		Clients:   []config.Client{{Name: "asker", ReplyEndpoint: "replies"}, {Name: "plain"}},
		Endpoints: []config.Endpoint{{Name: "rest", Default: true}, {Name: "replies"}, {Name: "job"}, {Name: "far"}, {Name: "near"}},
		Routes:    []config.Route{{MessageCode: "JOB", Endpoint: "job"}, {Unit: "top", Endpoint: "far"}, {Unit: "middle", Endpoint: "near"}},
	}}
	units := []store.Unit{{UUID: "team"}, {UUID: "middle"}, {UUID: "top"}}
	for _, test := range []struct {
		code, asker string
		ancestry    []store.Unit
		want        string
		why         note.Code
	}{
		{"JOB", "asker", units, "replies", note.AnswersClient},
		{"JOB", "plain", units, "job", note.RouteFits},
		{"", "", units, "near", note.RouteFitsUnitAbove},
		{"", "", units[1:], "near", note.RouteFits},
		{"", "", units[2:], "far", note.RouteFits},
		{"", "", units[:1], "rest", note.ToDefaultEndpoint},
	} {
		if got, why := r.endpoint("a", &memo.Header{MessageCode: test.code}, test.asker, test.ancestry); got != test.want || !why.Has(test.why) {
			t.Errorf("got %s (%s), want %+v", got, why, test)
		}
	}
	r.Config.Endpoints[0].Default = false
	if got := r.Route("a", new(memo.Header), ""); got.Endpoint != "" || !got.Reason.Has(note.NoRoute) {
		t.Errorf("with no default: %+v", got)
	}
}
