package paper_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestAPrintFileTakesEachLetterOnceAndIsMarkedAsPosted(t *testing.T) {
	Run(t, Setup{PushReceipts: true, Clients: ClientWith("printer", "borgerservice", "send", "read", "read_content")}, func(w *World) {
		printer := w.Caller("printer")
		formula := LetterTo(sandbox.ExemptCPR, strings.Replace(PostalAddress, "Mette Hansen", "=SUM(A1)", 1))
		id := printer.StartBatch("hold=true&lookup=true", toExempt()+"\n"+formula+"\n"+LetterTo(Citizen, PostalAddress))
		others := w.Office.Post(toExempt())
		w.Pass(30 * time.Second)
		printer.Do("POST", "/v1/print-files", "").Refused(409, "no letter waits")
		printer.Do("POST", "/v1/batches/"+id+"/release", "").Is(200)
		w.Pass(30 * time.Second)
		Contains(w, "the file", string(printer.Do("POST", "/v1/print-files?batch="+id, "").Is(201).Body), `"id":1,"letters":2,"unposted":2`)
		printer.Do("POST", "/v1/print-files?batch="+id, "").Is(409)
		Equal(w, "another client's letter", w.Office.Letter(others).Paper.Status, "queued")
		w.Office.Do("DELETE", "/v1/messages/"+others, "").Is(200)
		Contains(w, "the concern", w.ConcernsAre("warning paper_to_print").Concerns[0].Text, "2 letters in print files")

		pdf := printer.Get("/v1/print-files/1/pdf").Is(200).Body
		Equal(w, "the file's pages", string(regexp.MustCompile(`/Count (\d+)`).FindSubmatch(pdf)[1]), "4")
		list := string(printer.Get("/v1/print-files/1/addresses").Is(200).Body)
		Contains(w, "the first address", list, "\r\n1;Mette Hansen;;Algade 12, 2. tv;4220;Korsør;")
		Contains(w, "the second", list, "\r\n2;'=SUM(A1);")
		Equal(w, "audited downloads", len(w.Operator.FeedOf("audit.print_file_read")), 2)

		Contains(w, "the mark", string(printer.Do("POST", "/v1/print-files/1/posted", "").Is(200).Body), `"settled":2`)
		Contains(w, "the batch", string(printer.Get("/v1/batches/"+id).Body), `"paper":{"posted":2}`)
		printer.Get("/v1/print-files/1/pdf").Refused(409, "not to be printed again")
		w.ConcernsAre("")
	})
}
