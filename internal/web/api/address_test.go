package api_test

import (
	"strings"
	"testing"

	. "github.com/postbud/postbud/internal/testkit/world"
)

const algade = `"paper": {"name": "Mads Skjern", "street": "Algade 1", "postalCode": "4220", "city": "Korsør"}`

func TestEveryWayInChecksWhatThePrintServiceDemands(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		sound := LetterTo(Citizen, algade)
		withSheet := strings.TrimSuffix(sound, "]}") + `, {"filename": "tal.csv", "content": "YTti"}]}`
		for path, media := range map[string]string{"/v1/messages": "application/json", "/v1/validate": "application/json", "/v1/batches": "application/x-ndjson"} {
			w.Office.Do("POST", path, strings.Replace(sound, `"4220"`, `"42"`, 1), "Content-Type", media).Refused(422, "paper.postalCode")
			w.Office.Do("POST", path, withSheet, "Content-Type", media).Refused(422, "cannot go on paper")
		}
		w.Office.Do("POST", "/v1/validate", sound).Is(200)
		Equal(w, "stored", len(Decode[Items[Letter]](w.Operator.Get("/v1/messages")).Items), 0)
	})
}

func TestARepeatWithAnotherAddressIsRefused(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		letter := LetterTo(Citizen, algade)
		Equal(w, "id of the repeat", w.Office.Post(letter, "Idempotency-Key", "k"), w.Office.Post(letter, "Idempotency-Key", "k"))
		for _, other := range []string{strings.Replace(letter, "Algade 1", "Algade 3", 1), LetterTo(Citizen)} {
			w.Office.Do("POST", "/v1/messages", other, "Idempotency-Key", "k").Refused(409, "another letter")
		}
	})
}
