package metrics_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestMetricsAndTheOverviewFollowThePost(t *testing.T) {
	Run(t, Setup{Receive: "pull"}, func(w *World) {
		id := w.Office.SendMany(3)[0]
		w.Office.Post(LetterTo(sandbox.ExemptCPR))
		w.Office.StartBatch("hold=true", NDJSON(2))
		w.Deliver(Incoming())
		w.Pass(time.Second)
		w.MetricsAre("queue_letters{SYS} 4", "queue_oldest_age_seconds{SYS} 1", `letters{error_code="",status="queued",SYS} 6`)
		w.Pass(29 * time.Second)
		w.MetricsAre("queue_letters{SYS} 0", "queue_oldest_age_seconds{SYS} 0", "store_up 1",
			`letters{error_code="",status="completed",SYS} 3`, `letters{error_code="recipient.is.exempt",status="rejected",SYS} 1`,
			`events_total{SYS,type="letter.completed"} 3`, "receipt_delay_seconds_count{SYS} 4", "receipt_delay_seconds_sum{SYS} 32",
			`calls_total{call="send",result="ok",SYS} 1`, `api_requests_total{code="202",route="POST /v1/messages"} 4`,
			`inbox_untaken_letters{status="mailbox",SYS} 1`, "inbox_unreceipted_letters{SYS} 0", `last_poll_timestamp_seconds{call="list_post",SYS} 9.466848e+08`)
		o := w.ConcernsAre("warning paper_needed, notice held")
		Equal(w, "this hour's traffic", fmt.Sprint(o.LastDay[23].Completed, o.LastDay[23].Rejected, o.LastHour[29].Received), "3 1 1")
		sent := w.Office.Letter(id).Events[1]
		Contains(w, "the log", w.Logged.String(), fmt.Sprintf(`"msg":"letter.sent","system":"borgerservice","id":%q,"transmission":%q,"traceparent":%q`, id, sent.TransmissionID, sent.Traceparent))
	})
}
