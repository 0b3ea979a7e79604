package outbox_test

import (
	"testing"

	"github.com/postbud/postbud/internal/send/outbox"
)

func TestATransmissionIDIsKeptUnlessItMayHoldPersonalData(t *testing.T) {
	for id, want := range map[string]string{
		"0B0E6E2C-51F4-4C0A-9D53-123456789012": "0b0e6e2c-51f4-4c0a-9d53-123456789012",
		"TX-17":                                "tx-17",
		"":                                     "",
		"3102901234":                           "",
		"for-310290-1234":                      "",
		"Jens Hansen":                          "",
	} {
		if got := outbox.TransmissionID(id); got != want {
			t.Errorf("%q: got %q, want %q", id, got, want)
		}
	}
}
