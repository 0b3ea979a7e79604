package store

import (
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

// Each round stores a thousand watches as a client's call does, and notes them as compared.
func BenchmarkAThousandWatches(b *testing.B) {
	s, err := Open(b.Context(), Source{Dir: b.TempDir()})
	if err == nil {
		defer s.Close()
		err = s.UseKeys(b.Context(), [][]byte{make([]byte, 32)})
	}
	for n := 0; b.Loop() && err == nil; n += 1000 {
		err = s.Write(b.Context(), func(tx *Tx) error {
			watches := make([]Watch, 1000)
			for i := range watches {
				watches[i] = Watch{ID: uuid.NewString(), Client: "c", Created: tx.Now, ContactID: uuid.NewString(), Watched: Watched{Number: memo.ID(fmt.Sprint(3102000000 + n + i))}}
				if _, err := tx.WatchesOf("s", watches[i].Number); err != nil {
					return err
				}
			}
			if err := tx.AddWatches("s", watches, tx.Now); err != nil {
				return err
			}
			due, err := tx.WatchesToCompare("s", 1000)
			if err != nil {
				return err
			}
			return tx.Compared(due, false, tx.Now.Add(time.Hour))
		})
	}
	if err != nil {
		b.Fatal(err)
	}
}
