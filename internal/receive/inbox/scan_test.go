package inbox_test

import (
	"io"
	"net"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// fakeClamd runs until the result is closed.
func fakeClamd(w *World, marker string) net.Listener {
	l := Must(w.Network.Listen("tcp", clamdAddress))
	go clamdtest.Fake(l, marker)
	return l
}

func TestAVirusIsQuarantinedAndReported(t *testing.T) {
	byEachProtocol(t, Setup{Config: withClamd}, func(w *World) {
		defer fakeClamd(w, virusMarker).Close()
		d := w.AtDigitalPost(w.Arrive(infectedMemo()))
		Equal(w, "errorCode", d.ErrorCode, "virus.detected")
		Equal(w, "receipted", d.Receipted, false)
		p := onlyReceived(w, "quarantined")
		Equal(w, "timeline", inboxTimeline(p), "received quarantined receipted")
		w.Office.Get("/v1/inbox/"+p.ID+"/files/1").Refused(403, "quarantined")
		w.Office.Do("POST", "/v1/inbox/"+p.ID+"/receipt", "").Refused(409, "quarantined")
		Equal(w, "a clean one is receipted", w.AtDigitalPost(w.Arrive(XMLOf(Incoming()))).Receipted, true)
	})
}

func TestLettersWaitUnreceiptedWhileTheScannerIsDown(t *testing.T) {
	byEachProtocol(t, Setup{Config: withClamd}, func(w *World) {
		id := w.Arrive(XMLOf(Incoming()))
		w.Sandbox.Redeliver(id)
		w.Pass(10 * time.Minute)
		w.Crash()
		p := onlyReceived(w, "scanning")
		Contains(w, "the note", p.Events[1].Note, "check that it is running")
		Equal(w, "has a receipt", w.AtDigitalPost(id).Receipts, 0)
		w.Office.Get("/v1/inbox/"+p.ID+"/memo").Refused(403, "scanning")

		defer fakeClamd(w, virusMarker).Close()
		w.Pass(10 * time.Minute)
		Equal(w, "receipted", w.AtDigitalPost(id).Receipted, true)
		Equal(w, "status", w.Office.Received(p.ID).Status, "mailbox")
	})
}

func TestALetterThatIsScannedAgainIsNotReceiptedMeanwhile(t *testing.T) {
	Run(t, Setup{Receive: "push", Config: withClamd}, func(w *World) {
		scanner := fakeClamd(w, virusMarker)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpReceipt})
		id := w.Arrive(infectedMemo())
		scanner.Close()
		w.Operator.Do("POST", "/v1/inbox/"+id+"/retry", "").Is(200)
		w.Sandbox.ClearFaults()
		w.Pass(time.Hour)
		Equal(w, "has a receipt", w.AtDigitalPost(id).Receipts, 0)

		defer fakeClamd(w, "a mended signature").Close()
		w.Pass(10 * time.Minute)
		Equal(w, "receipted", w.AtDigitalPost(id).Receipted, true)
	})
}

func TestALetterPastTheScannersLimitIsNotReceiptedUntilThatIsRaised(t *testing.T) {
	Run(t, Setup{Receive: "push", PushReceipts: true, Config: withClamd}, func(w *World) {
		small := Must(w.Network.Listen("tcp", clamdAddress))
		go func() {
			conn := Must(small.Accept())
			defer conn.Close()
			conn.Write([]byte("INSTREAM size limit exceeded. ERROR\x00"))
			io.Copy(io.Discard, conn)
		}()
		id := w.Arrive(XMLOf(Incoming()))
		small.Close()
		Contains(w, "the note", onlyReceived(w, "quarantined").Events[1].Note, "raise StreamMaxLength")
		Equal(w, "has a receipt", w.AtDigitalPost(id).Receipted || w.AtDigitalPost(id).ErrorCode != "", false)

		defer fakeClamd(w, virusMarker).Close()
		w.Pass(8 * time.Hour)
		Equal(w, "receipted when it is resent", w.AtDigitalPost(id).Receipted, true)
		Equal(w, "id", onlyReceived(w, "mailbox").ID, id)
	})
}
