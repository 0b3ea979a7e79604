package system

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/config"
)

func TestASystemPollsOnlyForWhatIsNotPushed(t *testing.T) {
	for name, test := range map[string]struct {
		system config.System
		want   []Call
	}{
		"pulls both":    {config.System{Send: "rest", Receipts: config.Pull, Receive: config.Pull}, []Call{ListReceipts, ListMemos}},
		"pushed both":   {config.System{Send: "rest", Receipts: config.Push, Receive: config.Push}, nil},
		"sends nothing": {config.System{Receipts: config.Pull, Receive: config.PublishSubscribe}, []Call{ListMemos}},
	} {
		if got := Polls(&test.system); !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}

func TestASuccessfulPollIsStoredAtMostOnceAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var calls Calls
		poll := Outcome{System: "a", Call: ListMemos}
		for i, step := range []struct {
			after   time.Duration
			outcome Outcome
			stored  bool
		}{
			{0, Outcome{System: "a", Call: Send}, false},
			{0, Outcome{System: "a", Call: ListMemos, Reason: "network"}, false},
			{0, poll, true},
			{0, Outcome{System: "b", Call: ListMemos}, true},
			{59 * time.Second, poll, false},
			{time.Second, poll, true},
		} {
			time.Sleep(step.after)
			if got := calls.add(step.outcome); got != step.stored {
				t.Errorf("step %d: stored is %v", i, got)
			}
		}
		if n := calls.Counts()[poll]; n != 3 {
			t.Errorf("counted %d polls, want 3", n)
		}
	})
}
