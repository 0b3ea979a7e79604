package api_test

import (
	"fmt"
	"strings"
	"testing"

	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestSearchFindsANumbersLettersInAnEncryptedStoreAndIsAudited(t *testing.T) {
	Run(t, Setup{Receive: "push", Config: "encryption: {keys: [{key: " + strings.Repeat("A", 43) + "=}]}"}, func(w *World) {
		sent, received := w.Office.Send(), w.Deliver(Incoming())
		w.Office.Post(LetterTo("3102901235"))
		w.Other.Send(`"system": "jobcenter"`)
		for list, want := range map[string]string{"messages": sent, "inbox": received} {
			found := Decode[Items[struct{ ID string }]](w.Office.Do("POST", "/v1/"+list+"/search", `{"cpr": "310290-1234"}`).Is(200))
			Equal(w, list, fmt.Sprint(found.Items), "[{"+want+"}]")
			w.Office.Do("POST", "/v1/"+list+"/search", `{}`).Refused(422, "either cpr")
		}
		Equal(w, "audit events", len(w.Operator.FeedOf("audit.search")), 2)
	})
}
