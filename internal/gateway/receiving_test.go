package gateway

import (
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	"github.com/postbud/postbud/memo"
)

const (
	virusMarker  = "a harmless marker that stands for a virus"
	clamdAddress = "127.0.0.1:3310"
	withClamd    = "virus_scan: {clamd: '" + clamdAddress + "'}"
)

func byEachProtocol(t *testing.T, s setup, test func(*world)) {
	t.Parallel()
	for _, protocol := range []string{"push", "publish_subscribe", "pull"} {
		own := s
		own.receive = protocol
		t.Run(protocol, func(t *testing.T) { run(t, own, test) })
	}
}

// arrive has the sandbox deliver any bytes, waits out a poll, and returns the delivery's id.
func (w *world) arrive(text string) string {
	id := w.box.Deliver(borgerservice.Name, []byte(text))
	w.pass(time.Minute)
	return id
}

func (w *world) atDigitalPost(id string) sandbox.Delivery {
	d, _ := w.box.Delivery(id)
	return d
}

func (c *caller) inboxList(query string) []receivedLetter {
	c.Helper()
	return decode[items[receivedLetter]](c.get("/v1/inbox" + query).is(200)).Items
}

// onlyPost returns the one letter that has a status.
func (w *world) onlyPost(status string) receivedLetter {
	w.Helper()
	found := w.operator.inboxList("?status=" + status)
	if len(found) != 1 {
		w.Fatalf("%d letters are %s, want 1", len(found), status)
	}
	return w.operator.received(found[0].ID)
}

func (w *world) keptAsItCame(id, text string) {
	w.Helper()
	equal(w, "the bytes are as they came", string(w.operator.get("/v1/inbox/"+id+"/memo").is(200).body) == text, true)
}

func inboxTimeline(p receivedLetter) string {
	return strings.ReplaceAll(letter{Events: p.Events}.timeline(), "inbox.", "")
}

func withAttachment(m *memo.Message, name, mediaType, content string) *memo.Message {
	m.Body.Additional = append(m.Body.Additional, memo.Document{Files: []memo.File{
		{MediaType: mediaType, Filename: name, Language: "da", Content: memo.Bytes([]byte(content))}}})
	return m
}

func infectedMemo() string {
	return xmlOf(withAttachment(incoming(), "bilag.txt", "text/plain", "Se her: "+virusMarker))
}

// fakeClamd runs until the result is closed.
func (w *world) fakeClamd(marker string) net.Listener {
	l := must(w.network.Listen("tcp", clamdAddress))
	go clamdtest.Fake(l, marker)
	return l
}

func TestPostIsStoredAndReceiptedOnceByEachProtocol(t *testing.T) {
	byEachProtocol(t, setup{}, func(w *world) {
		m := incoming()
		m.Header.UUID = strings.ToUpper(m.Header.UUID)
		text := xmlOf(m)
		id := w.arrive(text)
		w.pass(10 * time.Minute)
		p := w.office.received(m.Header.UUID)
		equal(w, "id", p.ID, strings.ToLower(m.Header.UUID))
		equal(w, "status", p.Status, "mailbox")
		equal(w, "timeline", inboxTimeline(p), "received available receipted")
		w.keptAsItCame(p.ID, text)
		d := w.atDigitalPost(id)
		equal(w, "receipted", d.Receipted, true)
		equal(w, "receipts", d.Receipts, 1)
		equal(w, "fetched at most once", d.Fetches <= 1, true)
	})
}

func TestADuplicateIsStoredOnceAndReceiptedAgain(t *testing.T) {
	byEachProtocol(t, setup{}, func(w *world) {
		id := w.arrive(xmlOf(incoming()))
		w.box.Redeliver(id)
		w.pass(time.Minute)
		equal(w, "timeline", inboxTimeline(w.onlyPost("mailbox")), "received available receipted duplicate receipted")
		equal(w, "receipts", w.atDigitalPost(id).Receipts, 2)
	})
}

func TestOtherBytesUnderAKnownUUIDAreKeptAndFlagged(t *testing.T) {
	byEachProtocol(t, setup{}, func(w *world) {
		m := incoming()
		first := xmlOf(m)
		second := strings.Replace(first, "Mads Skjern", "Maude Varnæs", 1)
		w.arrive(first)
		equal(w, "receipted", w.atDigitalPost(w.arrive(second)).Receipted, true)
		w.arrive(second)
		both := w.office.inboxList("")
		if len(both) != 2 {
			w.Fatalf("%d letters are kept, want 2", len(both))
		}
		w.keptAsItCame(m.Header.UUID, first)
		w.keptAsItCame(both[0].ID, second)
		for _, p := range both {
			equal(w, "flagged", p.Conflict, true)
			equal(w, "messageUUID", p.MessageUUID, m.Header.UUID)
		}
	})
}

func TestAReceiptThatIsOwedOutlivesACrashAndServerErrors(t *testing.T) {
	byEachProtocol(t, setup{}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpReceipt})
		id := w.arrive(xmlOf(incoming()))
		w.pass(10 * time.Minute)
		w.crash()
		equal(w, "receipted meanwhile", w.atDigitalPost(id).Receipted, false)
		w.box.ClearFaults()
		w.pass(15 * time.Minute)
		equal(w, "receipted", w.atDigitalPost(id).Receipted, true)
		equal(w, "timeline", inboxTimeline(w.onlyPost("mailbox")), "received available receipted")
	})
}

func TestNoBrokenRuleLosesALetter(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		content := base64.StdEncoding.EncodeToString(pdf)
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
			sound := xmlOf(incoming())
			text := strings.ReplaceAll(sound, change[0], change[1])
			equal(w, name+" changes the letter", text != sound, true)
			equal(w, name+" is receipted", w.atDigitalPost(w.arrive(text)).Receipted, true)
			p := w.office.received(w.office.inboxList("?limit=1")[0].ID)
			w.keptAsItCame(p.ID, text)
		}
	})
}

func TestWhatCannotBeParsedIsQuarantinedAndRefused(t *testing.T) {
	byEachProtocol(t, setup{}, func(w *world) {
		sound := xmlOf(incoming())
		for _, text := range []string{"", "\x00\xff" + citizen, "<html/>", "<!DOCTYPE a>" + xmlOf(incoming()),
			sound[:strings.Index(sound, "</memo:content>")-9]} {
			d := w.atDigitalPost(w.arrive(text))
			equal(w, "receipted", d.Receipted, false)
			contains(w, "errorMessage", d.ErrorMessage, "cannot be read")
			p := w.office.received(w.office.inboxList("?status=quarantined")[0].ID)
			equal(w, "errorCode", p.ErrorCode, d.ErrorCode)
			w.keptAsItCame(p.ID, text)
			w.office.get("/v1/inbox/"+p.ID+"/memo").refused(403, "operate")
			w.office.do("POST", "/v1/inbox/"+p.ID+"/reply", "{}").refused(409, "cannot be answered")
		}
		equal(w, "letters in the plain list", len(w.office.inboxList("")), 0)

		// The whole letter gets the id that its torn copy came under.
		d := w.atDigitalPost(w.arrive(sound))
		equal(w, "the whole letter is receipted", d.Receipted, true)
		w.keptAsItCame(d.UUID, sound)
	})
}

func TestBadLettersDoNotStarveAPullList(t *testing.T) {
	run(t, setup{receive: "pull"}, func(w *world) {
		garbage := w.box.Deliver(borgerservice.Name, []byte("garbage"))
		for _, kind := range []sandbox.FaultKind{sandbox.ServerError, sandbox.Forbidden} {
			for _, op := range []sandbox.Operation{sandbox.OpFetchMemo, sandbox.OpReceipt} {
				m := incoming()
				w.box.Inject(sandbox.Fault{Kind: kind, On: op, Letter: m.Header.UUID})
				w.deliver(m)
			}
		}
		for n := range 10 {
			equal(w, fmt.Sprint("letter ", n, " is receipted"), w.atDigitalPost(w.arrive(xmlOf(incoming()))).Receipted, true)
		}
		equal(w, "fetches of the garbage", w.atDigitalPost(garbage).Fetches, 1)
		w.box.ClearFaults()
		w.pass(20 * time.Minute)
		for _, d := range w.box.Deliveries() {
			equal(w, "receipted in the end", d.Receipted, d.ID != garbage)
		}
	})
}

func TestAVirusIsQuarantinedAndReported(t *testing.T) {
	byEachProtocol(t, setup{config: withClamd}, func(w *world) {
		defer w.fakeClamd(virusMarker).Close()
		d := w.atDigitalPost(w.arrive(infectedMemo()))
		equal(w, "errorCode", d.ErrorCode, "virus.detected")
		equal(w, "receipted", d.Receipted, false)
		p := w.onlyPost("quarantined")
		equal(w, "timeline", inboxTimeline(p), "received quarantined receipted")
		w.office.get("/v1/inbox/"+p.ID+"/files/1").refused(403, "quarantined")
		w.office.do("POST", "/v1/inbox/"+p.ID+"/receipt", "").refused(409, "quarantined")
		equal(w, "a clean one is receipted", w.atDigitalPost(w.arrive(xmlOf(incoming()))).Receipted, true)
	})
}

func TestLettersWaitUnreceiptedWhileTheScannerIsDown(t *testing.T) {
	byEachProtocol(t, setup{config: withClamd}, func(w *world) {
		id := w.arrive(xmlOf(incoming()))
		w.box.Redeliver(id)
		w.pass(10 * time.Minute)
		w.crash()
		p := w.onlyPost("scanning")
		contains(w, "the note", p.Events[1].Note, "check that it is running")
		equal(w, "receipts", w.atDigitalPost(id).Receipts, 0)
		w.office.get("/v1/inbox/"+p.ID+"/memo").refused(403, "scanning")

		defer w.fakeClamd(virusMarker).Close()
		w.pass(10 * time.Minute)
		equal(w, "receipted", w.atDigitalPost(id).Receipted, true)
		equal(w, "status", w.office.received(p.ID).Status, "mailbox")
	})
}

func TestALetterThatIsScannedAgainIsNotReceiptedMeanwhile(t *testing.T) {
	run(t, setup{receive: "push", config: withClamd}, func(w *world) {
		scanner := w.fakeClamd(virusMarker)
		w.box.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpReceipt})
		id := w.arrive(infectedMemo())
		scanner.Close()
		w.operator.do("POST", "/v1/inbox/"+id+"/retry", "").is(200)
		w.box.ClearFaults()
		w.pass(time.Hour)
		equal(w, "receipts", w.atDigitalPost(id).Receipts, 0)

		defer w.fakeClamd("a mended signature").Close()
		w.pass(10 * time.Minute)
		equal(w, "receipted", w.atDigitalPost(id).Receipted, true)
	})
}

func TestALetterPastTheScannersLimitIsRefusedUntilThatIsRaised(t *testing.T) {
	run(t, setup{receive: "push", config: withClamd}, func(w *world) {
		small := must(w.network.Listen("tcp", clamdAddress))
		go func() {
			conn := must(small.Accept())
			defer conn.Close()
			conn.Write([]byte("INSTREAM size limit exceeded. ERROR\x00"))
			io.Copy(io.Discard, conn)
		}()
		id := w.arrive(xmlOf(incoming()))
		small.Close()
		contains(w, "the note", w.onlyPost("quarantined").Events[1].Note, "raise StreamMaxLength")
		contains(w, "errorMessage", w.atDigitalPost(id).ErrorMessage, "too large")
		equal(w, "errorCode", w.atDigitalPost(id).ErrorCode, "scan.limit.exceeded")

		defer w.fakeClamd(virusMarker).Close()
		w.pass(8 * time.Hour)
		equal(w, "receipted when it is resent", w.atDigitalPost(id).Receipted, true)
		equal(w, "id", w.onlyPost("mailbox").ID, id)
	})
}
