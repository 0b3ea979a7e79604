//go:build interop

package gateway_test

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestInteropWhatArrivesPassesTheXSDsAndHoldsARealPDF(t *testing.T) {
	check, pdftotext := interop.Shared(t, "tools/check-memo"), interop.Program(t, "pdftotext")
	interop.Program(t, "xmllint")
	Run(t, Setup{}, func(w *World) {
		w.Office.Send()
		w.Office.Send(`"memoVersion": "1.1"`, `"reply": true`, `"replyByDateTime": "2030-01-05 12:00"`)
		w.Office.Post(`{"messageType": "NEMSMS", "recipient": {"cpr": "3102901234"}, "subject": "Husk", "notification": "Husk din tid"}`)
		w.Pass(time.Minute)
		Equal(w, "letters", len(w.Sandbox.Letters()), 3)
		file := filepath.Join(w.Dir, "file")
		for _, l := range w.Sandbox.Letters() {
			w.OK(os.WriteFile(file, l.Memo, 0o600))
			interop.Run(w, check, file)
		}
		w.OK(os.WriteFile(file, PDF, 0o600))
		Contains(w, "the PDF's text", interop.Run(w, pdftotext, file, "-"), Subject)
	})
}
