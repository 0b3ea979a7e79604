package console

import (
	"net/http/httptest"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/web/api"
)

func TestAUserWaitsBehindOneOfAnotherUsersMailingsAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := New(nil, new(access.Gate), nil, "", budget.New(), nil)
		var order []string
		for _, name := range []string{"anna", "anna", "anna", "bo"} {
			go func() {
				v := &pageRequest{Console: c, Request: httptest.NewRequest("POST", "/", nil), me: &api.Identity{Client: "office", User: name}}
				large := &uploadForm{files: fileSet{fields: map[string][]upload{"attachments": {{size: maxUpload}}}}}
				release, err := v.awaitTurn(large)
				if err != nil {
					t.Error(err)
					return
				}
				defer release()
				order = append(order, name)
				time.Sleep(time.Minute)
			}()
			synctest.Wait()
		}
		time.Sleep(time.Hour)
		synctest.Wait()
		if !slices.Equal(order, []string{"anna", "bo", "anna", "anna"}) || len(c.turns.users) != 0 {
			t.Errorf("the order was %v, and %d users are remembered", order, len(c.turns.users))
		}
	})
}
