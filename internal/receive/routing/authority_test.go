package routing

import (
	"cmp"
	"strings"
	"testing"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
)

func TestPostGoesOnlyToAnEndpointOfItsOwnAuthority(t *testing.T) {
	type endpoints = []config.Endpoint
	shared, own := config.Endpoint{Name: "rest", Default: true}, config.Endpoint{Name: "own"}
	for name, c := range map[string]struct {
		config.Config
		// want is where a letter goes from each system, and then where it goes when its endpoint gives up. A dash is withheld.
		want string
	}{
		"nothing says whose the default is": {config.Config{Endpoints: endpoints{shared}}, "- - - -"},
		"it names its systems":              {config.Config{Endpoints: endpoints{{Name: "rest", Default: true, Systems: []string{"a"}}}}, "rest rest mailbox mailbox"},
		"each has a default":                {config.Config{Endpoints: endpoints{shared, {Name: "own", Default: true, Systems: []string{"b"}}}}, "rest rest own own"},
		"the other has a route for all": {config.Config{Endpoints: endpoints{shared, own},
			Routes: []config.Route{{System: "b", Endpoint: "own"}}}, "rest rest own -"},
		"a route ties it to one": {config.Config{Endpoints: endpoints{shared},
			Routes: []config.Route{{System: "b", KLE: "99", Endpoint: "rest"}}}, "- - rest rest"},
		"a client ties it to one": {config.Config{Endpoints: endpoints{shared},
			Clients: []config.Client{{Systems: []string{"a"}, Endpoints: []string{"rest"}}}}, "rest rest - -"},
		"a route names no system": {config.Config{Endpoints: endpoints{own}, Routes: []config.Route{{MessageCode: "X", Endpoint: "own"}}}, "- mailbox - mailbox"},
		"but its endpoint does": {config.Config{Endpoints: endpoints{{Name: "own", Systems: []string{"b"}}},
			Routes: []config.Route{{MessageCode: "X", Endpoint: "own"}}}, "mailbox mailbox own mailbox"},
	} {
		c.Systems = []config.System{{Name: "a", CVR: "1", Receive: config.Pull}, {Name: "b", CVR: "2", Receive: config.Push}, {Name: "sends", CVR: "3"}}
		var got []string
		for _, system := range []string{"a", "b"} {
			first := Destination(Router{Config: &c.Config}.Route(system, &memo.Header{MessageCode: "X"}, ""))
			for _, to := range []lifecycle.Destination{first, Default(&c.Config, system)} {
				got = append(got, cmp.Or(to.Endpoint, map[bool]string{true: "-", false: "mailbox"}[to.Withheld]))
				if to.Endpoint != "" && !MayReach(&c.Config, to.Endpoint, system) {
					t.Errorf("%s: the post of %s is sent to %s, which turns it away", name, system, to.Endpoint)
				}
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", name, got, c.want)
		}
	}
}
