package console_test

import (
	"net/url"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestALetterGetsItsAddressAndIsPrintedFromTheConsole(t *testing.T) {
	Run(t, Setup{PushReceipts: true, Clients: ClientWith("clerk", "borgerservice", "send", "read", "read_content", "operate")}, func(w *World) {
		id, batch := w.Office.Post(LetterTo(sandbox.ExemptCPR)), w.Office.StartBatch("lookup=true", LetterTo(sandbox.ExemptCPR))
		held := w.Office.StartBatch("hold=true&lookup=true", LetterTo(sandbox.ExemptCPR, PostalAddress)+"\n"+LetterTo(Citizen, PostalAddress))
		w.Pass(time.Minute)
		v := w.SignIn("clerk")
		v.Open("batches/"+held).Shows("Known to go on paper: 1 letter", "Up to 1 more", "Approve and send 2 letters")
		v.Open("").Shows("wait for an address", "letters?paper=needed")
		v.Press("batch-handled", batch).Is(303)
		v.Press("batch-handled", url.PathEscape("x&paper=queued")).Is(404)
		v.Open("letters?paper=needed").Shows(id)
		v.Open("letters/"+id).Shows("in need of an address", "Send it on paper")

		form := url.Values{"csrf": {v.CSRF}, "name": {"<b>Mette</b>"}, "street": {"Algade 12"}, "postalCode": {"42"}, "city": {"Korsør"}}
		v.Request("POST", "do/address/"+id, form.Encode()).Is(422).Shows("ostalCode")
		form.Set("postalCode", "4220")
		v.Request("POST", "do/address/"+id, form.Encode()).Is(303)
		v.Open("letters/"+id).Shows("queued for paper", "&lt;b&gt;Mette")

		v.Press("print-all", "all").Is(303)
		v.Open("paper").Shows("Print file 1", "to be posted")
		Contains(w, "the download", string(v.Open("paper/1/pdf").Is(200).Body[:5]), "%PDF-")
		v.Open("paper/1/addresses").Shows("Algade 12")
		v.Press("file-posted", "1").Is(303)
		Equal(w, "the letter", w.Office.Letter(id).Paper.Status, "posted")
		v.Press("paper-failed", id).Is(303)
		v.Open("letters/"+id).Shows("failed on paper", `value="4220"`)
	})
}
