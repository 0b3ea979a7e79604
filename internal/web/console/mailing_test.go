package console_test

import (
	"html"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func typed(name, value string) [3]string { return [3]string{name, "", value} }

func listOf(rows ...string) [3]string {
	return [3]string{"list", "liste.csv", "CPR;Navn\n" + strings.Join(rows, "\n")}
}

var greeting = [3]string{"letter", "brev.txt", "Kære {{Navn}}"}

// again submits the hidden fields of a page's mailing form, with more.
func again(v *Visitor, page Answer, more ...[3]string) Answer {
	var fields [][3]string
	for _, m := range regexp.MustCompile(`type="hidden" name="([\w-]+)" value="(.*?)"`).FindAllStringSubmatch(string(page.Body), -1) {
		fields = append(fields, typed(m[1], html.UnescapeString(m[2])))
	}
	return mail(v, append(fields, more...)...)
}

func captured(page Answer, pattern string) string {
	page.Helper()
	m := regexp.MustCompile(pattern).FindSubmatch(page.Body)
	if m == nil {
		page.Fatalf("the page lacks %s:\n%s", pattern, page.Body)
	}
	return string(m[1])
}

func heldBatch(page Answer) string { return captured(page, `do/cancel/([\w-]+)`) }

func TestAFailedCheckKeepsHerFilesForHerAloneAndForAnHour(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		v := w.SignIn("office")
		failed := mail(v, listOf("3102901234;Mads", "3102901235;Laura"), [3]string{"letter", "fejl.html", "<script>a()</script>"},
			[3]string{"attachments", "a.txt", "a"}, typed("reference", "Affald")).Is(422).Shows("liste.csv", "a.txt", `value="Affald"`)
		Equal(w, "times that the template's fault is told", strings.Count(string(failed.Body), "is not allowed"), 1)

		again(v, failed, greeting, [3]string{"attachments", "b.txt", "b"}).Is(200).Shows("Send 2 letters", ">brev.txt<", ">a.txt<", ">b.txt<")
		bare := again(v, failed, greeting, typed("remove-attachments", "on")).Is(200).Shows(">brev.txt<")
		Equal(w, "the removed attachment is there", strings.Contains(string(bare.Body), "a.txt"), false)
		again(w.SignIn("operator"), failed, greeting).Is(422).Shows("no longer kept")
		w.Pass(time.Hour)
		lost := again(v, failed, listOf("3102901236;Maude"), greeting, typed("reference", "Affald")).Is(422).Shows("no longer kept", `value="Affald"`)
		w.Restart()
		again(v, lost).Is(422).Shows("no longer kept")
	})
}

func TestOnlyAUsersLatestFilesAreKept(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		v, colleague := w.SignIn("office"), w.SignIn("operator")
		first, colleagues := mail(v, greeting), mail(colleague, greeting)
		for range 16 {
			mail(v, greeting)
		}
		again(v, first).Shows("no longer kept")
		again(colleague, colleagues).Shows("Choose a list")
	})
}

func TestACorrectedListLeavesOutThoseWhoHadTheLetterUnlessSheSaysOtherwise(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		v := w.SignIn("office")
		first := heldBatch(mail(v, listOf("3102901234;Mads", "31029;Laura"), greeting, typed("valid-only", "on")).Is(200).Shows("Send 1 letter"))
		v.Press("release", first)
		w.Pass(time.Minute)
		v.Open("batches/" + first + "/report").Shows("3;;;;invalid")

		corrected := mail(v, listOf("3102901235;Laura", "3102901234;Mads"), greeting).Is(200).
			Shows("Send 1 letter", "Left out: 1 recipient", "Row 3", "310290-••••", "Til Laura")
		toAll := again(v, corrected, typed("again", heldBatch(corrected))).Is(200).Shows("Send 2 letters", "Written to again: 1 recipient")
		w.Office.BatchIs(heldBatch(corrected), lifecycle.BatchCancelled, store.Counts{Cancelled: 1, Repeated: 1})
		Equal(w, "the batch after a reload", heldBatch(again(v, corrected, typed("again", heldBatch(corrected)))), heldBatch(toAll))

		again(v, toAll, typed("change", "yes")).Is(200).Shows("liste.csv", "Change what you need")
		w.Office.BatchIs(heldBatch(toAll), lifecycle.BatchCancelled, store.Counts{Cancelled: 2})
		nobody := mail(w.SignIn("other"), listOf("3102901234;Mads"), greeting, typed("system", "borgerservice")).Is(200).Shows("not yours to see")
		Equal(w, "a mailing to nobody can be sent", strings.Contains(string(nobody.Body), "do/release"), false)
	})
}

func TestAChangeDiscardsTheHeldMailingAlsoIfItsFilesAreGone(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		v := w.SignIn("office")
		page := mail(v, listOf("3102901234;Mads"), greeting)
		w.Restart()
		again(v, page, typed("change", "yes")).Is(422).Shows("no longer kept")
		w.Office.BatchIs(heldBatch(page), lifecycle.BatchCancelled, store.Counts{Cancelled: 1})
	})
}

func TestAMailingThatWasSentMeanwhileIsNotCancelledByAChange(t *testing.T) {
	for _, c := range []struct{ client, lookup string }{{"office", ""}, {"office", "on"}, {"sender", ""}} {
		t.Run(c.client+" "+c.lookup, func(t *testing.T) {
			Run(t, Setup{PushReceipts: true, Clients: ClientWith("sender", "borgerservice", "send")}, func(w *World) {
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpContacts})
				w.Operator.Do("POST", "/v1/systems/borgerservice/pause", "").Is(200)
				v := w.SignIn(c.client)
				page := mail(v, listOf("3102901234;Mads"), greeting, typed("lookup", c.lookup))
				w.Caller(c.client).Do("POST", "/v1/batches/"+heldBatch(page)+"/release", "").Is(200)
				again(v, page, typed("change", "yes")).Is(422).Shows("sent in the meantime")
				w.Sandbox.ClearFaults()
				w.Operator.Do("POST", "/v1/systems/borgerservice/resume", "").Is(200)
				w.Pass(10 * time.Minute)
				Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 1)
			})
		})
	}
}

func TestOneLetterANemSMSAndOwnPDFsLeaveAsTheyWereAskedFor(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		v, date := w.SignIn("office"), time.Now().AddDate(0, 0, 3).Format(time.DateOnly)
		leaves := func(page Answer, words ...string) {
			w.Helper()
			id := Decode[Items[Letter]](w.Office.Get("/v1/messages?batch=" + heldBatch(page))).Items[0].ID
			w.Office.Get("/v1/messages/" + id + "/memo").Is(200).Shows(words...)
		}
		one := [][3]string{typed("kind", "one"), typed("subject", "Svar"), typed("text", "Hej"), typed("reply", "on"), typed("date", date)}
		mail(v, append(one, typed("recipient", "102901234"))...).Is(422).Shows("10 digits", ">Hej</textarea>")
		page := mail(v, append(one, typed("recipient", "310290-1234"))...)
		leaves(page, "3102901234", "reply>true", "UntilDate>"+date, "SGVq")
		again(v, page, typed("change", "yes")).Is(200).Shows(`value="310290-1234"`)
		leaves(mail(v, typed("kind", "sms"), listOf("3102901234;Mads"), typed("text", "Husk din tid, {{Navn}}")), "NEMSMS", "Husk din tid, Mads")

		pdfs := mail(v, typed("kind", "pdfs"), typed("pdf-column", "navn"), listOf("3102901234;Mads", "3102901235;Laura"),
			[3]string{"pdfs", "Mads.pdf", string(PDF)}, [3]string{"pdfs", "Lara.pdf", string(PDF)}).Is(422).Shows("nobody gets them", "Lara.pdf", "Row 3")
		leaves(again(v, pdfs, typed("pdf-column", "navn"), [3]string{"pdfs", "Laura.pdf", string(PDF)}).Shows("Send 2 letters"), "3102901235", "Laura.pdf")
	})
}

func TestAMailingThatNeedsApprovalOffersNoSendButton(t *testing.T) {
	Run(t, Setup{Clients: strings.Replace(ClientWith("careful", "borgerservice", "send, read"), "}", ", approval: required}", 1) +
		ClientWith("chief", "borgerservice", "read, approve")}, func(w *World) {
		v := w.SignIn("careful")
		page := mail(v, listOf("3102901234;Mads", ";", "3102901235;Laura"), greeting).Is(200).Shows("It waits for a colleague")
		Equal(w, "a Send button", strings.Contains(string(page.Body), "do/release"), false)
		rows := captured(page, `/console/(batches/[\w-]+/letter)`)
		v.Open(rows).Is(200).Shows("from row 2", "Til Mads", "?row=4")
		v.Open(captured(v.Open(rows+"?row=4").Shows("?row=2"), `src="/console/(letters/.+?)"`)).Is(200).Shows("Kære Laura")
	})
}

func TestAListsRegistrationsAreCountedAndDownloadedWithoutSending(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		v := w.SignIn("office")
		page := submitFiles(v, "mailing/registrations", listOf("3102901234;Mads", sandbox.ExemptCPR+";Misse", "12;Holger")).Is(200).
			Shows("Checked: 3 rows", "Exempt from Digital Post", "No valid number")
		link := captured(page, `/console/(mailing/registrations/\w+)`)
		v.Open(link).Is(200).Shows("2;310290-1234;Registered;", "3;310200-0001;Exempt from Digital Post;", "4;;No valid number;")
		w.SignIn("operator").Open(link).Is(404)
		Equal(w, "letters", len(Decode[Items[Letter]](w.Office.Get("/v1/messages")).Items), 0)
	})
}
