package channel

import (
	"testing"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
)

func TestOnlySFTPNamesATransmissionBeforeItIsMade(t *testing.T) {
	byREST := New(&system.System{System: &config.System{Send: config.REST}}, nil, "")
	if id := byREST.NewTransmissionID(); id != "" {
		t.Errorf("REST named a transmission %q", id)
	}
	bySFTP := New(&system.System{System: &config.System{Send: config.SFTP}}, nil, "")
	if first, second := bySFTP.NewTransmissionID(), bySFTP.NewTransmissionID(); first == "" || first == second {
		t.Errorf("SFTP named two transmissions %q and %q", first, second)
	}
}

func TestPushedReceiptsAreNotPolledFor(t *testing.T) {
	c := New(&system.System{System: &config.System{Send: config.REST, Receipts: config.Push}}, nil, "")
	if jobs := c.Jobs(nil); len(jobs) != 0 {
		t.Errorf("got %d jobs", len(jobs))
	}
}
