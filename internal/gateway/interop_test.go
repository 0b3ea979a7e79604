//go:build interop

package gateway

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
)

func TestInteropWhatArrivesPassesTheXSDsAndHoldsARealPDF(t *testing.T) {
	check, pdftotext := interop.Shared(t, "tools/check-memo"), interop.Program(t, "pdftotext")
	interop.Program(t, "xmllint")
	run(t, setup{}, func(w *world) {
		w.office.send()
		w.office.send(`"memoVersion": "1.1"`, `"reply": true`, `"replyByDateTime": "2030-01-05 12:00"`)
		w.office.post(`{"messageType": "NEMSMS", "recipient": {"cpr": "3102901234"}, "subject": "Husk", "notification": "Husk din tid"}`)
		w.pass(time.Minute)
		equal(w, "letters", len(w.box.Letters()), 3)
		file := filepath.Join(w.dir, "file")
		for _, l := range w.box.Letters() {
			w.ok(os.WriteFile(file, l.Memo, 0o600))
			interop.Run(w, check, file)
		}
		w.ok(os.WriteFile(file, pdf, 0o600))
		contains(w, "the PDF's text", interop.Run(w, pdftotext, file, "-"), subject)
	})
}
