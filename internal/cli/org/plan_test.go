package org

import (
	"testing"

	"github.com/postbud/postbud/internal/kombit/sf1500"
)

func TestOnlyAnObjectThatIsSaidToBeCreatedHasKOMBITAsItsMaster(t *testing.T) {
	for lifecycle, want := range map[sf1500.Lifecycle]bool{sf1500.Created: false, sf1500.Imported: true, "": true, "Rettet": true} {
		if got := new(planner).isForeign(sf1500.Object{Registration: sf1500.Registration{Lifecycle: lifecycle}}); got != want {
			t.Errorf("%q: foreign is %t", lifecycle, got)
		}
	}
}
