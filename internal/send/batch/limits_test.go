package batch_test

import (
	"strings"
	"testing"

	"github.com/google/uuid"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestLittleIsKeptOfAnInvalidRow(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		long := strings.Repeat("1", 100_000)
		m := Message(uuid.NewString())
		m.Header.Recipient.ID = memo.ID(long)
		for _, body := range []string{
			TarLZMA(Message(uuid.NewString()), m),
			NDJSON(1) + "\n" + strings.ReplaceAll(LetterTo(long, `"reference": "`+long+`"`), "\n", ""),
		} {
			report := w.Office.Get("/v1/batches/" + w.Office.StartBatch("mode=valid-only", body) + "/report").Is(200)
			if len(report.Body) > 2000 || !strings.Contains(string(report.Body), long[:40]) {
				t.Errorf("the report has %d bytes: %.2000s", len(report.Body), report.Body)
			}
		}
	})
}
