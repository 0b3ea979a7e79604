package store

import (
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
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

func TestANodeThatLacksAKeyTakesNothingForDamaged(t *testing.T) {
	s := open(t)
	ok(t, s.UseKeys(t.Context(), [][]byte{make([]byte, 32)}))
	subscription := Subscription{System: "s", Kind: transport.ContactChanges}
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return errors.Join(tx.AddWatches("s", []Watch{{ID: "w", Client: "c", Created: tx.Now, ContactID: "id"}}, tx.Now),
			tx.AddSignUp(SignUp{}), tx.SaveClaim(subscription, Claim{}))
	}))
	s.keys.Store(new(keyring))
	r := s.Read(t.Context())
	_, watchesErr := r.ClientsWatches("c", 0, 1)
	_, contactsErr := r.WatchedContacts("s")
	_, _, signUpsErr := r.SignUpsSince(time.Unix(1, 0))
	_, claimErr := r.Claim(subscription)
	for what, err := range map[string]error{"watches": watchesErr, "contacts": contactsErr, "sign-ups": signUpsErr, "claim": claimErr} {
		if err != errMissingKey {
			t.Errorf("%s: %v", what, err)
		}
	}
}
