package gateway_test

import (
	"strings"
	"testing"

	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestReadingContentAndSteeringLeaveAuditEventsForOperatorsAlone(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		received, mailing := w.Deliver(Incoming()), w.Office.StartBatch("hold=true", NDJSON(1))
		w.Office.Get("/v1/inbox/" + received + "/memo").Is(200)
		w.Office.Get("/v1/inbox/" + received + "/files/0").Is(200)
		w.Office.Get("/v1/batches/" + mailing + "/report").Is(200)
		w.Office.Do("DELETE", "/v1/messages/"+w.Office.Send(), "").Is(200)
		for _, path := range []string{"batches/" + mailing + "/release", "inbox/" + received + "/retry", "endpoints/esdh/retry", "endpoints/esdh/reactivate"} {
			w.Operator.Do("POST", "/v1/"+path, "").Is(200)
		}
		var got []string
		for _, e := range w.Operator.FeedOf("audit.") {
			got = append(got, e.By+" "+strings.TrimPrefix(e.Type, "audit."))
		}
		Equal(w, "the audit", strings.Join(got, ", "), "office inbox_read, office inbox_read, office batch_report, office letter_withdraw, "+
			"operator batch_release, operator inbox_retry, operator endpoint_retry, operator endpoint_reactivate")
		Equal(w, "what was read", w.Operator.FeedOf("audit.")[0].MessageID, received)
		Equal(w, "audit events that others see", len(w.Office.FeedOf("audit."))+len(w.Other.FeedOf("audit.")), 0)
	})
}
