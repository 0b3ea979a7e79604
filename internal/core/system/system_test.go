package system

import (
	"slices"
	"testing"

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
