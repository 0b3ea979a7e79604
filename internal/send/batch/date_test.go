package batch_test

import (
	"testing"
	"time"

	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func deliverIn(days int) string {
	return `"doNotDeliverUntilDate": "` + string(memo.On(time.Now().AddDate(0, 0, days))) + `"`
}

func TestALetterThatMayMissItsDateIsWarnedOf(t *testing.T) {
	Run(t, Setup{PushReceipts: true, PollInterval: time.Hour}, func(w *World) {
		const warning = "date.at.risk"
		id := w.Office.StartBatch("hold=true", NDJSON(1, deliverIn(2))+NDJSON(1, deliverIn(9))+NDJSON(1))
		letter := report(w.Office, id)[0][3]
		w.ConcernsAre("notice held")
		w.Pass(24 * time.Hour)
		w.ConcernsAre("warning date, notice held")
		w.MetricsAre("date_at_risk_letters{SYS} 1")
		w.Office.Get("/v1/messages/" + letter).Shows(warning)
		w.Office.Get("/v1/batches/"+id).Shows(warning, "1 of its letters")
		Equal(w, "letters at risk", len(Decode[Items[Letter]](w.Office.Get("/v1/messages?dateAtRisk=true").Is(200)).Items), 1)
		v := w.SignIn("operator")
		v.Open("batches/" + id).Shows("Delivery date")
		v.Open("letters/" + letter).Shows("Delivery date")
		w.Pass(48 * time.Hour)
		w.Operator.Do("POST", "/v1/systems/borgerservice/pause", "").Is(200)
		w.Office.Do("POST", "/v1/batches/"+id+"/release", "").Is(200).Shows(warning, "has passed")
		w.Office.Do("DELETE", "/v1/messages/"+letter, "").Is(200)
		w.MetricsAre("date_at_risk_letters{SYS} 0")
		w.Office.Send(deliverIn(0))
		w.MetricsAre("date_at_risk_letters{SYS} 1")
	})
}
