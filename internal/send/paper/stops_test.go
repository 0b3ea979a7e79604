package paper_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// queuedForPaper returns a letter that waits for paper, in a world whose paper section comes into force at the next start.
func queuedForPaper(w *World) (id string) {
	w.Paper = false
	w.Restart()
	id = w.Office.Post(toExempt())
	w.Pass(20 * time.Second)
	onPaper(w, id, "queued", 0)
	w.Paper = true
	return id
}

func TestASystemThatAnOperatorHasPausedSendsNoPaper(t *testing.T) {
	s := withKOMBIT
	s.PollInterval = time.Hour
	Run(t, s, func(w *World) {
		id := queuedForPaper(w)
		w.Operator.Do("POST", "/v1/systems/borgerservice/pause", "").Is(200)
		w.Restart()
		w.Pass(time.Minute)
		onPaper(w, id, "queued", 0)
		w.MetricsAre("paper_queue_oldest_age_seconds 0", `paper_to_print_letters{system="borgerservice"} 0`)
		w.Operator.Do("POST", "/v1/systems/borgerservice/resume", "").Is(200)
		w.Pass(time.Minute)
		onPaper(w, id, "posted", 1)
	})
}

func TestRetiringASystemCancelsItsPaper(t *testing.T) {
	Run(t, withKOMBIT, func(w *World) {
		id := w.Other.Post(toExempt(`"system": "jobcenter"`))
		w.Pass(time.Minute)
		Equal(w, "on paper", w.Other.Letter(id).Paper.Status, "queued")
		w.Config = "retired: [{system: jobcenter, operators: [operator]}]"
		w.Options.Systems = w.Options.Systems[:1]
		w.Edit = strings.NewReplacer("[borgerservice, jobcenter]", "[borgerservice]").Replace
		w.Restart()
		w.Pass(time.Minute)
		Equal(w, "it is cancelled", w.Other.Letter(id).PaperHandled, true)
		w.ConcernsAre("")
	})
}

func TestNoLetterOfACancelledBatchIsQueuedAgain(t *testing.T) {
	s := withKOMBIT
	s.PaperKeys = "daily_limit: 1"
	Run(t, s, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.RefusePaper, On: sandbox.OpSendPaper, Times: 1})
		id := w.Office.StartBatch("", strings.Repeat(toExempt()+"\n", 3))
		w.Pass(time.Minute)
		w.Office.Do("DELETE", "/v1/batches/"+id, "").Is(200)
		failed := Decode[struct{ Items []Letter }](w.Office.Get("/v1/messages?paper=failed").Is(200)).Items[0].ID
		settle(w.Operator, failed, "queued").Refused(409, "cancelled")
		w.Office.Do("POST", "/v1/messages/"+failed+"/paper", address).Refused(409, "cancelled")
		Equal(w, "the batch", fmt.Sprint(batchOf(w, id).Paper), "map[failed:1 handled:1 posted:1]")
	})
}

func TestARepeatOfABatchWhosePaperWaitsIsNoNewBatch(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		rows := toExempt() + "\n" + LetterTo(Citizen, `"reference": "stop"`)
		id := w.Office.StartBatch("hold=true", rows)
		digital := Decode[struct{ Items []Letter }](w.Office.Get("/v1/messages?reference=stop").Is(200)).Items[0].ID
		w.Office.Do("DELETE", "/v1/messages/"+digital, "").Is(200)
		w.Office.Do("POST", "/v1/batches/"+id+"/release", "").Is(200)
		w.Pass(time.Minute)
		Equal(w, "the batch", fmt.Sprint(batchOf(w, id).Paper), "map[queued:1]")
		Equal(w, "the repeat", w.Office.StartBatch("hold=true", rows), id)
	})
}

func TestALetterThatIsSentAgainCountsAgainTowardsTheDailyLimit(t *testing.T) {
	s := withKOMBIT
	s.PaperKeys = "daily_limit: 1"
	Run(t, s, func(w *World) {
		id := w.Office.Post(toExempt())
		w.Pass(time.Minute)
		settle(w.Operator, id, "failed").Is(200)
		settle(w.Operator, id, "queued").Is(200)
		w.Pass(time.Minute)
		onPaper(w, id, "queued", 1)
		w.ConcernsAre("warning paper_limit")
	})
}

func TestALetterThatIsNeverTakenGrowsOldInTheQueue(t *testing.T) {
	s := withKOMBIT
	s.PollInterval = time.Hour
	Run(t, s, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpSendPaper, Times: 1000})
		id := w.Office.Post(toExempt())
		w.Pass(time.Hour)
		onPaper(w, id, "queued", 0)
		Contains(w, "the concerns", fmt.Sprint(w.Overview().Concerns), "paper_queue")
	})
}

func TestAPrintFilesNumberIsNeverGivenAgain(t *testing.T) {
	Run(t, Setup{PushReceipts: true, Clients: ClientWith("printer", "borgerservice", "send", "read", "read_content")}, func(w *World) {
		printer := w.Caller("printer")
		id := printer.Post(toExempt())
		w.Pass(30 * time.Second)
		printer.Do("POST", "/v1/print-files", "").Is(201)
		settle(w.Operator, id, "failed").Is(200)
		settle(w.Operator, id, "queued").Is(200)
		Contains(w, "the next file", string(printer.Do("POST", "/v1/print-files", "").Is(201).Body), `"id":2`)
		printer.Do("POST", "/v1/print-files/1/posted", "").Is(404)
	})
}
