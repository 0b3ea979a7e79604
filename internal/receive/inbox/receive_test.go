package inbox_test

import (
	"encoding/base64"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

const (
	virusMarker  = "a harmless marker that stands for a virus"
	clamdAddress = "127.0.0.1:3310"
	withClamd    = "virus_scan: {clamd: '" + clamdAddress + "'}"
)

func byEachProtocol(t *testing.T, s Setup, test func(*World)) {
	t.Parallel()
	for _, protocol := range []string{"push", "publish_subscribe", "pull"} {
		own := s
		own.Receive = protocol
		t.Run(protocol, func(t *testing.T) { Run(t, own, test) })
	}
}

// onlyReceived returns the one letter that has a status.
func onlyReceived(w *World, status string) ReceivedLetter {
	w.Helper()
	found := w.Operator.InboxList("?status=" + status)
	if len(found) != 1 {
		w.Fatalf("%d letters are %s, want 1", len(found), status)
	}
	return w.Operator.Received(found[0].ID)
}

func inboxTimeline(p ReceivedLetter) string {
	return strings.ReplaceAll(Letter{Events: p.Events}.Timeline(), "inbox.", "")
}

func infectedMemo() string {
	return XMLOf(WithAttachment(Incoming(), "bilag.txt", "text/plain", "Se her: "+virusMarker))
}

func TestPostIsStoredAndReceiptedOnceByEachProtocol(t *testing.T) {
	byEachProtocol(t, Setup{}, func(w *World) {
		m := Incoming()
		m.Header.UUID = strings.ToUpper(m.Header.UUID)
		text := XMLOf(m)
		id := w.Arrive(text)
		w.Pass(10 * time.Minute)
		p := w.Office.Received(m.Header.UUID)
		Equal(w, "id", p.ID, strings.ToLower(m.Header.UUID))
		Equal(w, "status", p.Status, "mailbox")
		Equal(w, "timeline", inboxTimeline(p), "received available receipted")
		w.KeptAsItCame(p.ID, text)
		d := w.AtDigitalPost(id)
		Equal(w, "receipted", d.Receipted, true)
		Equal(w, "receipts", d.Receipts, 1)
		Equal(w, "fetched at most once", d.Fetches <= 1, true)
	})
}

func TestADuplicateIsStoredOnceAndReceiptedAgain(t *testing.T) {
	byEachProtocol(t, Setup{}, func(w *World) {
		id := w.Arrive(XMLOf(Incoming()))
		w.Sandbox.Redeliver(id)
		w.Pass(time.Minute)
		Equal(w, "timeline", inboxTimeline(onlyReceived(w, "mailbox")), "received available receipted duplicate receipted")
		Equal(w, "receipts", w.AtDigitalPost(id).Receipts, 2)
	})
}

func TestOtherBytesUnderAKnownUUIDAreKeptAndFlagged(t *testing.T) {
	byEachProtocol(t, Setup{}, func(w *World) {
		m := Incoming()
		first := XMLOf(m)
		second := strings.Replace(first, "Mads Skjern", "Maude Varnæs", 1)
		w.Arrive(first)
		Equal(w, "receipted", w.AtDigitalPost(w.Arrive(second)).Receipted, true)
		w.Arrive(second)
		both := w.Office.InboxList("")
		if len(both) != 2 {
			w.Fatalf("%d letters are kept, want 2", len(both))
		}
		w.KeptAsItCame(m.Header.UUID, first)
		w.KeptAsItCame(both[0].ID, second)
		for _, p := range both {
			Equal(w, "flagged", p.Conflict, true)
			Equal(w, "messageUUID", p.MessageUUID, m.Header.UUID)
		}
	})
}

func TestAReceiptThatIsOwedOutlivesACrashAndServerErrors(t *testing.T) {
	byEachProtocol(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpReceipt})
		id := w.Arrive(XMLOf(Incoming()))
		w.Pass(10 * time.Minute)
		w.Crash()
		Equal(w, "receipted meanwhile", w.AtDigitalPost(id).Receipted, false)
		w.Sandbox.ClearFaults()
		w.Pass(15 * time.Minute)
		Equal(w, "receipted", w.AtDigitalPost(id).Receipted, true)
		Equal(w, "timeline", inboxTimeline(onlyReceived(w, "mailbox")), "received available receipted")
	})
}

func TestNoBrokenRuleLosesALetter(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		content := base64.StdEncoding.EncodeToString(PDF)
		for name, change := range map[string][]string{
			"an unknown element":  {"<memo:Sender>", "<memo:colour><x>red</x></memo:colour><memo:Sender>"},
			"an unknown version":  {`memoVersion="1.2"`, `memoVersion="2.0"`},
			"an unknown type":     {"DIGITALPOST", "BREVDUE"},
			"no sender":           {"memo:Sender>", "memo:Afsender>"},
			"no header":           {"memo:MessageHeader>", "memo:Hoved>"},
			"no body":             {"memo:MessageBody>", "memo:Krop>"},
			"no main document":    {"memo:MainDocument>", "memo:Dokument>"},
			"a bad messageUUID":   {"</memo:messageUUID>", "x</memo:messageUUID>"},
			"a bad time":          {"Z</memo:createdDateTime>", " i går</memo:createdDateTime>"},
			"a lower-case idType": {">CPR<", ">cpr<"},
			"a forbidden file":    {"afgørelse.pdf", "../a.exe"},
			"damaged base64":      {content[:8], "JVBE*!"},
		} {
			sound := XMLOf(Incoming())
			text := strings.ReplaceAll(sound, change[0], change[1])
			Equal(w, name+" changes the letter", text != sound, true)
			Equal(w, name+" is receipted", w.AtDigitalPost(w.Arrive(text)).Receipted, true)
			p := w.Office.Received(w.Office.InboxList("?limit=1")[0].ID)
			w.KeptAsItCame(p.ID, text)
		}
	})
}

func TestWhatCannotBeParsedIsQuarantinedAndRefused(t *testing.T) {
	byEachProtocol(t, Setup{}, func(w *World) {
		sound := XMLOf(Incoming())
		for _, text := range []string{"", "\x00\xff" + Citizen, "<html/>", "<!DOCTYPE a>" + XMLOf(Incoming()),
			sound[:strings.Index(sound, "</memo:content>")-9]} {
			d := w.AtDigitalPost(w.Arrive(text))
			Equal(w, "receipted", d.Receipted, false)
			Contains(w, "errorMessage", d.ErrorMessage, "cannot be read")
			p := w.Office.Received(w.Office.InboxList("?status=quarantined")[0].ID)
			Equal(w, "errorCode", p.ErrorCode, d.ErrorCode)
			w.KeptAsItCame(p.ID, text)
			w.Office.Get("/v1/inbox/"+p.ID+"/memo").Refused(403, "operate")
			w.Office.Do("POST", "/v1/inbox/"+p.ID+"/reply", "{}").Refused(409, "cannot be answered")
		}
		Equal(w, "letters in the plain list", len(w.Office.InboxList("")), 0)

		// The whole letter gets the id that its torn copy came under.
		d := w.AtDigitalPost(w.Arrive(sound))
		Equal(w, "the whole letter is receipted", d.Receipted, true)
		w.KeptAsItCame(d.UUID, sound)
	})
}

func TestBadLettersDoNotStarveAPullList(t *testing.T) {
	Run(t, Setup{Receive: "pull"}, func(w *World) {
		garbage := w.Sandbox.Deliver(Borgerservice.Name, []byte("garbage"))
		for _, kind := range []sandbox.FaultKind{sandbox.ServerError, sandbox.Forbidden} {
			for _, op := range []sandbox.Operation{sandbox.OpFetchMemo, sandbox.OpReceipt} {
				m := Incoming()
				w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: op, Letter: m.Header.UUID})
				w.Deliver(m)
			}
		}
		for n := range 10 {
			Equal(w, fmt.Sprint("letter ", n, " is receipted"), w.AtDigitalPost(w.Arrive(XMLOf(Incoming()))).Receipted, true)
		}
		Equal(w, "fetches of the garbage", w.AtDigitalPost(garbage).Fetches, 2)
		w.Sandbox.ClearFaults()
		w.Pass(20 * time.Minute)
		for _, d := range w.Sandbox.Deliveries() {
			Equal(w, "receipted in the end", d.Receipted, d.ID != garbage)
		}
	})
}
