package store

import (
	"bytes"
	"testing"
)

func TestACommandBesideAGatewayBringsInNoKey(t *testing.T) {
	from, old, added := Source{Dir: t.TempDir()}, bytes.Repeat([]byte("o"), 32), bytes.Repeat([]byte("a"), 32)
	gateway := openAt(t, from)
	ok(t, gateway.UseKeys(t.Context(), [][]byte{old}))
	keys := count(t, gateway, "sealing_keys")

	if _, err := Join(t.Context(), from, [][]byte{added}); err != errMissingKey {
		t.Fatalf("without the gateway's key: %v", err)
	}
	command, err := Join(t.Context(), from, [][]byte{added, old})
	ok(t, err)
	ok(t, command.Write(t.Context(), func(tx *Tx) error {
		return tx.AddEvent(Event{Type: Audit("organisation_change"), Detail: Detail{UserName: "anna"}})
	}))
	ok(t, command.Close())

	events, err := gateway.Read(t.Context()).AuditTrail(AuditFilter{View: View{Operator: true}, Action: "organisation_change", Limit: 10})
	ok(t, err)
	if now := count(t, gateway, "sealing_keys"); now != keys || len(events) != 1 || events[0].UserName != "anna" {
		t.Errorf("the gateway had %d keys, has %d, and reads %+v", keys, now, events)
	}
}
