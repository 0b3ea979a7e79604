package gateway

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

var onlySFTP = setup{sftp: true, noREST: true}

// sftpServerIsClean checks that no upload and no receipt is left.
func (w *world) sftpServerIsClean() {
	w.Helper()
	equal(w, "files left", fmt.Sprint(w.box.Files(borgerservice.Name)), "[]")
	equal(w, "receipts left", w.box.WaitingReceipts(borgerservice.Name), 0)
}

func (w *world) putReceiptFile(name, transmission, message, status, code string) {
	w.box.PutFile(borgerservice.Name, "receipts/"+name, fmt.Appendf(nil, "<receipt><transmissionId>%s</transmissionId>"+
		"<messageUUID>%s</messageUUID><errorCode>%s</errorCode><receiptStatus>%s</receiptStatus></receipt>", transmission, message, code, status))
}

func TestSFTPSendsArchivesAndCompletesOnBusinessReceipts(t *testing.T) {
	run(t, onlySFTP, func(w *world) {
		ids := append(w.office.sendMany(3), w.office.send(`"urgent": true`))
		exempt := w.office.post(letterTo(sandbox.ExemptCPR))
		w.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts, Letter: ids[0]})
		w.pass(time.Minute)
		moves := w.calls(sandbox.OpSFTPMove)
		equal(w, "letters in the archives", fmt.Sprint(len(moves), moves[0].Letters, moves[1].Letters), "2 1 4")
		equal(w, "with only the technical receipt", w.office.letter(ids[0]).Status, "sent")

		w.box.ClearFaults()
		w.pass(time.Minute)
		w.deliveredOnce(ids...)
		l := w.office.letter(ids[0])
		equal(w, "timeline", l.timeline(), "queued sent completed")
		equal(w, "the archive's name is its receipts' id", memo.IsUUID(l.Events[1].TransmissionID) && l.Events[1].TransmissionID == l.Events[2].TransmissionID, true)
		equal(w, "verdict", w.office.letter(exempt).ErrorCode, "recipient.is.exempt")
		w.sftpServerIsClean()
	})
}

func TestSFTPFaultAtAnyStepEndsInExactlyOneDelivery(t *testing.T) {
	faults := []sandbox.Fault{{Kind: sandbox.TruncateFile}, {Kind: sandbox.FailFile}, {Kind: sandbox.FailArchive},
		{Kind: sandbox.DuplicateReceipts}, {Kind: sandbox.SlowAnswer, On: sandbox.OpSFTPMove}, {Kind: sandbox.Forbidden, On: sandbox.OpSFTPCreate}}
	for _, step := range []sandbox.Operation{sandbox.OpSFTPLogin, sandbox.OpSFTPCreate, sandbox.OpSFTPWrite, sandbox.OpSFTPClose,
		sandbox.OpSFTPStat, sandbox.OpSFTPMove, sandbox.OpSFTPList, sandbox.OpSFTPRead, sandbox.OpSFTPRemove} {
		for _, kind := range []sandbox.FaultKind{sandbox.Cut, sandbox.LoseAnswer, sandbox.Stall, sandbox.ServerError} {
			faults = append(faults, sandbox.Fault{Kind: kind, On: step})
		}
	}
	for _, fault := range faults {
		t.Run(fmt.Sprint(fault.On, "/", fault.Kind), func(t *testing.T) {
			run(t, setup{sftp: true, noREST: true, system: "poll_interval: 25s"}, func(w *world) {
				fault.Times = 2
				w.box.Inject(fault)
				w.line.cut(false) // so that it must log in
				ids := append(w.office.sendMany(2), w.office.send(`"urgent": true`), w.office.post(xmlOf(message(uuid.NewString()))))
				w.pass(12 * time.Minute)
				ids = append(ids, w.office.send()) // an upload removes what broken ones left
				w.pass(time.Minute)
				w.deliveredOnce(ids...)
				equal(w, "faults not met", len(w.box.Faults()), 0)
				w.sftpServerIsClean()
			})
		})
	}
}

func TestSFTPLetterCanBeCancelledOnlyIfNoMoveWasAskedFor(t *testing.T) {
	run(t, onlySFTP, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSFTPStat, Times: 1})
		w.box.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSFTPMove, Times: 1})
		uploaded := w.office.send(`"urgent": true`)
		w.pass(0)
		w.office.do("DELETE", "/v1/messages/"+uploaded, "").is(200)
		moved := w.office.send(`"urgent": true`)
		w.pass(0)
		w.office.do("DELETE", "/v1/messages/"+moved, "").refused(409, "may have reached")
		w.pass(time.Minute)
		w.deliveredOnce(moved)
		equal(w, "letters at Digital Post", len(w.box.Letters()), 1)
		events := w.office.letter(moved).Events
		equal(w, "the second attempt has a name of its own", events[1].TransmissionID != events[2].TransmissionID, true)
	})
}

func TestSFTPArchiveNameSurvivesACrashDuringTheMove(t *testing.T) {
	run(t, setup{sftp: true, noREST: true, system: "poll_interval: 1m"}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSFTPMove, Times: 1})
		id := w.office.send(`"urgent": true`)
		w.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		w.crash()
		w.pass(time.Minute)
		w.box.ClearFaults()
		w.pass(2 * time.Minute)
		w.deliveredOnce(id)
		names := map[string]string{}
		for _, e := range w.office.letter(id).Events {
			names[e.Type] = e.TransmissionID
		}
		equal(w, "the abandoned attempt's name", names["letter.attempt_failed"], names["letter.completed"])
	})
}

func TestSFTPUrgentLetterLeavesAtOnceWhileUploadsHang(t *testing.T) {
	run(t, setup{sftp: true, system: "bulk: {max_letters: 2}"}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpSFTPWrite, Times: 2})
		waiting := w.office.sendMany(6)
		w.pass(10 * time.Second)
		id := w.office.send(`"urgent": true`)
		w.pass(0)
		equal(w, "statuses", w.office.letter(id).Status+" "+w.office.letter(waiting[0]).Status, "sent queued")
		w.pass(5 * time.Minute)
		w.deliveredOnce(append(waiting, id)...)
	})
}

func TestSFTPTechnicalRefusalsNeverRejectALetter(t *testing.T) {
	for _, code := range []string{"message.filename.invalid", "file.is.empty", "transmission.uuid.not.unique", "unknown.error"} {
		t.Run(code, func(t *testing.T) {
			run(t, onlySFTP, func(w *world) {
				// The sandbox drops each archive, and its own receipt is held back.
				w.box.Inject(sandbox.Fault{Kind: sandbox.FailFile, Times: 4})
				w.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
				id := w.office.send()
				for range 4 {
					w.pass(time.Minute)
					events := w.office.letter(id).Events
					archive := events[len(events)-1].TransmissionID
					w.putReceiptFile(archive, archive, archive, "INVALID", code)
				}
				w.pass(time.Minute)
				w.box.ClearFaults()
				w.pass(time.Minute)
				w.deliveredOnce(id)
				equal(w, "the code in the timeline", w.office.letter(id).Events[2].ErrorCode, code)
			})
		})
	}
}

func TestSFTPDenialPausesTheSystemUntilItIsMended(t *testing.T) {
	for kind, reason := range map[sandbox.FaultKind]string{sandbox.Unauthorized: "the login was refused", sandbox.WrongHostKey: "it offered SHA256:"} {
		t.Run(string(kind), func(t *testing.T) {
			run(t, onlySFTP, func(w *world) {
				w.box.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSFTPLogin})
				w.line.cut(false)
				id := w.office.send()
				w.pass(time.Hour)
				l := w.office.letter(id)
				if l.Status != "queued" || l.SystemPaused == nil || len(w.calls(sandbox.OpSFTPCreate)) > 0 {
					w.Fatalf("got %+v", l)
				}
				contains(w, "the reason", l.SystemPaused.Reason, reason)
				w.box.ClearFaults()
				w.pass(6 * time.Minute)
				w.deliveredOnce(id)
			})
		})
	}
}

func TestSFTPFilesThatCannotBeReadOrDeletedBlockNothingAndAreLoggedOnce(t *testing.T) {
	run(t, onlySFTP, func(w *world) {
		w.box.PutFile(borgerservice.Name, "receipts/0-"+citizen, []byte("<receipt><"+citizen))
		w.box.PutFile(borgerservice.Name, "receipts/0-empty.xml", nil)
		w.box.PutFile(borgerservice.Name, "receipts/0-large.xml", make([]byte, 1<<20))
		w.box.PutFile(borgerservice.Name, "receipts/tmp/half.xml", []byte("<rece"))
		ids := w.office.sendMany(3)
		w.box.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpSFTPRead, Letter: ids[0]})
		w.box.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpSFTPRemove, Letter: ids[1]})
		w.pass(2 * time.Minute)
		w.deliveredOnce(ids[1:]...)
		equal(w, "the letter whose receipt cannot be read", w.office.letter(ids[0]).Status, "sent")
		w.box.ClearFaults()
		w.pass(time.Minute)
		w.deliveredOnce(ids...)
		equal(w, "warnings", strings.Count(w.log.String(), "stays on the server"), 5)
		equal(w, "files kept", len(w.box.Files(borgerservice.Name)), 4)
		equal(w, "receipts left", w.box.WaitingReceipts(borgerservice.Name), 0)
	})
}

func TestSFTPReceiptsAreRecordedOnceWhileDeletesFail(t *testing.T) {
	run(t, onlySFTP, func(w *world) {
		const strangers = 300 // more than one step takes
		for i := range strangers {
			w.putReceiptFile(fmt.Sprint(i), uuid.NewString(), uuid.NewString(), "COMPLETED", "")
		}
		w.box.Inject(sandbox.Fault{Kind: sandbox.Cut, On: sandbox.OpSFTPRemove, Times: 3})
		w.pass(time.Minute)
		w.sftpServerIsClean()
		feed := w.operator.get("/v1/events?limit=1000").is(200)
		equal(w, "events", strings.Count(string(feed.body), "receipt.unmatched"), strangers)
	})
}

func TestSFTPSystemRecallsOnlyWithRESTSettings(t *testing.T) {
	for noREST, status := range map[bool]int{false: 200, true: 409} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			run(t, setup{sftp: true, noREST: noREST}, func(w *world) {
				id := w.office.send(`"doNotDeliverUntilDate": "2000-01-10"`)
				w.pass(time.Minute)
				a := w.office.do("DELETE", "/v1/messages/"+id, "").is(status)
				if noREST {
					a.refused(status, "needs the REST API")
				}
				there, _ := w.box.Letter(id)
				equal(w, "recalled", there.Recalled, !noREST)
			})
		})
	}
}
