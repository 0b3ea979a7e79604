package outbox_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

var onlySFTP = Setup{SFTP: true, NoREST: true}

// sftpServerIsClean checks that no upload and no receipt is left.
func sftpServerIsClean(w *World) {
	w.Helper()
	Equal(w, "files left", fmt.Sprint(w.Sandbox.Files(Borgerservice.Name)), "[]")
	Equal(w, "receipts left", w.Sandbox.WaitingReceipts(Borgerservice.Name), 0)
}

func putReceiptFile(w *World, name, transmission, message, status, code string) {
	w.Sandbox.PutFile(Borgerservice.Name, "receipts/"+name, fmt.Appendf(nil, "<receipt><transmissionId>%s</transmissionId>"+
		"<messageUUID>%s</messageUUID><errorCode>%s</errorCode><receiptStatus>%s</receiptStatus></receipt>", transmission, message, code, status))
}

func TestSFTPSendsArchivesAndCompletesOnBusinessReceipts(t *testing.T) {
	Run(t, onlySFTP, func(w *World) {
		ids := append(w.Office.SendMany(3), w.Office.Send(`"urgent": true`))
		exempt := w.Office.Post(LetterTo(sandbox.ExemptCPR))
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts, Letter: ids[0]})
		w.Pass(time.Minute)
		moves := w.Calls(sandbox.OpSFTPMove)
		Equal(w, "letters in the archives", fmt.Sprint(len(moves), moves[0].Letters, moves[1].Letters), "2 1 4")
		Equal(w, "with only the technical receipt", w.Office.Letter(ids[0]).Status, "sent")

		w.Sandbox.ClearFaults()
		w.Pass(time.Minute)
		w.DeliveredOnce(ids...)
		l := w.Office.Letter(ids[0])
		Equal(w, "timeline", l.Timeline(), "queued sent completed")
		Equal(w, "the archive's name is its receipts' id", memo.IsUUID(l.Events[1].TransmissionID) && l.Events[1].TransmissionID == l.Events[2].TransmissionID, true)
		Equal(w, "verdict", w.Office.Letter(exempt).ErrorCode, "recipient.is.exempt")
		sftpServerIsClean(w)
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
			Run(t, Setup{SFTP: true, NoREST: true, System: "poll_interval: 25s"}, func(w *World) {
				fault.Times = 2
				w.Sandbox.Inject(fault)
				w.Line.Cut(false) // so that it must log in
				ids := append(w.Office.SendMany(2), w.Office.Send(`"urgent": true`), w.Office.Post(XMLOf(Message(uuid.NewString()))))
				w.Pass(12 * time.Minute)
				ids = append(ids, w.Office.Send()) // an upload removes what broken ones left
				w.Pass(time.Minute)
				w.DeliveredOnce(ids...)
				Equal(w, "faults not met", len(w.Sandbox.Faults()), 0)
				sftpServerIsClean(w)
			})
		})
	}
}

func TestSFTPLetterCanBeCancelledOnlyIfNoMoveWasAskedFor(t *testing.T) {
	Run(t, onlySFTP, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSFTPStat, Times: 1})
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSFTPMove, Times: 1})
		uploaded := w.Office.Send(`"urgent": true`)
		w.Pass(0)
		w.Office.Do("DELETE", "/v1/messages/"+uploaded, "").Is(200)
		moved := w.Office.Send(`"urgent": true`)
		w.Pass(0)
		w.Office.Do("DELETE", "/v1/messages/"+moved, "").Refused(409, "may have reached")
		w.Pass(time.Minute)
		w.DeliveredOnce(moved)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 1)
		events := w.Office.Letter(moved).Events
		Equal(w, "the second attempt has a name of its own", events[1].TransmissionID != events[2].TransmissionID, true)
	})
}

func TestSFTPArchiveNameSurvivesACrashDuringTheMove(t *testing.T) {
	Run(t, Setup{SFTP: true, NoREST: true, System: "poll_interval: 1m"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSFTPMove, Times: 1})
		id := w.Office.Send(`"urgent": true`)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		w.Crash()
		w.Pass(time.Minute)
		w.Sandbox.ClearFaults()
		w.Pass(2 * time.Minute)
		w.DeliveredOnce(id)
		names := map[string]string{}
		for _, e := range w.Office.Letter(id).Events {
			names[e.Type] = e.TransmissionID
		}
		Equal(w, "the abandoned attempt's name", names["letter.attempt_failed"], names["letter.completed"])
	})
}

func TestSFTPUrgentLetterLeavesAtOnceWhileUploadsHang(t *testing.T) {
	Run(t, Setup{SFTP: true, System: "bulk: {max_letters: 2}"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpSFTPWrite, Times: 2})
		waiting := w.Office.SendMany(6)
		w.Pass(10 * time.Second)
		id := w.Office.Send(`"urgent": true`)
		w.Pass(0)
		Equal(w, "statuses", w.Office.Letter(id).Status+" "+w.Office.Letter(waiting[0]).Status, "sent queued")
		w.Pass(5 * time.Minute)
		w.DeliveredOnce(append(waiting, id)...)
	})
}

func TestSFTPTechnicalRefusalsNeverRejectALetter(t *testing.T) {
	for _, code := range []string{"message.filename.invalid", "file.is.empty", "transmission.uuid.not.unique", "unknown.error"} {
		t.Run(code, func(t *testing.T) {
			Run(t, onlySFTP, func(w *World) {
				// The sandbox drops each archive, and its own receipt is held back.
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.FailFile, Times: 4})
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
				id := w.Office.Send()
				for range 4 {
					w.Pass(time.Minute)
					events := w.Office.Letter(id).Events
					archive := events[len(events)-1].TransmissionID
					putReceiptFile(w, archive, archive, archive, "INVALID", code)
				}
				w.Pass(time.Minute)
				w.Sandbox.ClearFaults()
				w.Pass(time.Minute)
				w.DeliveredOnce(id)
				Equal(w, "the code in the timeline", w.Office.Letter(id).Events[2].ErrorCode, code)
			})
		})
	}
}

func TestSFTPDenialPausesTheSystemUntilItIsMended(t *testing.T) {
	for kind, reason := range map[sandbox.FaultKind]string{sandbox.Unauthorized: "the login was refused", sandbox.WrongHostKey: "it offered SHA256:"} {
		t.Run(string(kind), func(t *testing.T) {
			Run(t, onlySFTP, func(w *World) {
				w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSFTPLogin})
				w.Line.Cut(false)
				id := w.Office.Send()
				w.Pass(time.Hour)
				l := w.Office.Letter(id)
				if l.Status != "queued" || l.SystemPaused == nil || len(w.Calls(sandbox.OpSFTPCreate)) > 0 {
					w.Fatalf("got %+v", l)
				}
				Contains(w, "the reason", l.SystemPaused.Reason, reason)
				w.Sandbox.ClearFaults()
				w.Pass(6 * time.Minute)
				w.DeliveredOnce(id)
			})
		})
	}
}

func TestSFTPFilesThatCannotBeReadOrDeletedBlockNothingAndAreLoggedOnce(t *testing.T) {
	Run(t, onlySFTP, func(w *World) {
		w.Sandbox.PutFile(Borgerservice.Name, "receipts/0-"+Citizen, []byte("<receipt><"+Citizen))
		w.Sandbox.PutFile(Borgerservice.Name, "receipts/0-empty.xml", nil)
		w.Sandbox.PutFile(Borgerservice.Name, "receipts/0-large.xml", make([]byte, 1<<20))
		w.Sandbox.PutFile(Borgerservice.Name, "receipts/tmp/half.xml", []byte("<rece"))
		ids := w.Office.SendMany(3)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpSFTPRead, Letter: ids[0]})
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpSFTPRemove, Letter: ids[1]})
		w.Pass(2 * time.Minute)
		w.DeliveredOnce(ids[1:]...)
		Equal(w, "the letter whose receipt cannot be read", w.Office.Letter(ids[0]).Status, "sent")
		w.Sandbox.ClearFaults()
		w.Pass(time.Minute)
		w.DeliveredOnce(ids...)
		Equal(w, "warnings", strings.Count(w.Logged.String(), "stays on the server"), 5)
		Equal(w, "files kept", len(w.Sandbox.Files(Borgerservice.Name)), 4)
		Equal(w, "receipts left", w.Sandbox.WaitingReceipts(Borgerservice.Name), 0)
	})
}

func TestSFTPReceiptsAreRecordedOnceWhileDeletesFail(t *testing.T) {
	Run(t, onlySFTP, func(w *World) {
		const strangers = 300 // more than one step takes
		for i := range strangers {
			putReceiptFile(w, fmt.Sprint(i), uuid.NewString(), uuid.NewString(), "COMPLETED", "")
		}
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Cut, On: sandbox.OpSFTPRemove, Times: 3})
		w.Pass(time.Minute)
		sftpServerIsClean(w)
		feed := w.Operator.Get("/v1/events?limit=1000").Is(200)
		Equal(w, "events", strings.Count(string(feed.Body), "receipt.unmatched"), strangers)
	})
}

func TestSFTPSystemRecallsOnlyWithRESTSettings(t *testing.T) {
	for noREST, status := range map[bool]int{false: 200, true: 409} {
		t.Run(fmt.Sprint(status), func(t *testing.T) {
			Run(t, Setup{SFTP: true, NoREST: noREST}, func(w *World) {
				id := w.Office.Send(`"doNotDeliverUntilDate": "2000-01-10"`)
				w.Pass(time.Minute)
				a := w.Office.Do("DELETE", "/v1/messages/"+id, "").Is(status)
				if noREST {
					a.Refused(status, "needs the REST API")
				}
				there, _ := w.Sandbox.Letter(id)
				Equal(w, "recalled", there.Recalled, !noREST)
			})
		})
	}
}

func TestAnOddTransmissionIDStillTellsAnotherMessagesReceiptApart(t *testing.T) {
	Run(t, Setup{SFTP: true}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropLetters})
		id := w.Office.Send(`"id": "7d444840-9dc0-41d1-b245-5ffdce74fad2"`)
		w.Pass(30 * time.Second)
		putReceiptFile(w, "odd.xml", "TX-17", id, "COMPLETED", "")
		w.Pass(2 * time.Minute)
		Equal(w, "timeline", w.Office.Letter(id).Timeline(), "queued sent receipt")
	})
}
