package sf1601

import (
	"errors"
	"testing"
	"testing/synctest"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/memnet"
)

var letter = Letter{ID: "0b9f3c1e-7a52-4c0d-9e11-5d2f8a6b4c70", Title: "Afgørelse", PDF: []byte("%PDF-1.7 et brev"),
	To: postal.Address{Name: "Mads Skjern", Street: "Algade 12B, 2. tv", PostalCode: "4220", City: "Korsør"}}

// bench is a client and a sandbox on a controlled clock.
type bench struct {
	*testing.T
	*Client
	box     *sandbox.Sandbox
	network *memnet.Network
}

func onBench(t *testing.T, name string, test func(b bench)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			b := bench{T: t, network: new(memnet.Network)}
			box, err := sandbox.Start(sandbox.Options{Dir: t.TempDir(), Listen: b.network.Listen, Dial: b.network.DialContext,
				Paper: true, KeepMemos: true, SmallKeys: true})
			b.ok(err)
			defer box.Close()
			c := box.Credentials(sandbox.DefaultSystem().Name)
			b.box = box
			b.Client, err = New(&config.Paper{CVR: sandbox.DefaultSystem().CVR, TokenURL: box.AssertionURL(), URL: box.PlatformURL(), LetterType: 265,
				CAFile: config.Path(c.CAFile), KeyPair: config.KeyPair{CertFile: config.Path(c.CertFile), KeyFile: config.Path(c.KeyFile)}}, nil, b.network.DialContext)
			b.ok(err)
			defer b.Close()
			test(b)
		})
	})
}

func (b bench) ok(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// made checks how many calls of a kind the sandbox has had.
func (b bench) made(op sandbox.Operation, want int) {
	b.Helper()
	got := 0
	for _, r := range b.box.Requests() {
		if r.Operation == op {
			got++
		}
	}
	if got != want {
		b.Errorf("got %d calls of %s, want %d", got, op, want)
	}
}

// taken stands for no error in a table of outcomes.
const taken Outcome = -1

func outcomeOf(t *testing.T, err error) (Outcome, string) {
	t.Helper()
	if err == nil {
		return taken, ""
	}
	e, ok := errors.AsType[*Error](err)
	if !ok {
		t.Fatalf("%v has no outcome", err)
	}
	return e.Outcome, e.Code
}
