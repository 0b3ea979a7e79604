//go:build interop

package proof_test

import (
	"crypto/sha256"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/interop"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

var pdfs = flag.String("pdfs", "", "a folder to save the proofs in")

func TestInteropAProofSaysWhatIsKnownAndNoMore(t *testing.T) {
	pdftotext := interop.Program(t, "pdftotext")
	s := Setup{Paper: true, PushReceipts: true, Config: "retention: {content: 24h}\n", Clients: ClientWith("archive", "borgerservice", "send", "read", "read_content", "legal_notification")}
	Run(t, s, func(w *World) {
		archive, folder := w.Caller("archive"), *pdfs
		if folder == "" {
			folder = w.TempDir()
		}
		// says checks a proof as poppler reads it. A phrase that begins with ! must not be there.
		says := func(name, id, language string, phrases ...string) {
			w.Helper()
			file := filepath.Join(folder, name+".pdf")
			w.OK(os.WriteFile(file, archive.Do("GET", "/v1/messages/"+id+"/proof", "", "Accept-Language", language).Is(200).Body, 0o600))
			text := strings.Join(strings.Fields(interop.Run(w, pdftotext, "-layout", file, "-")), " ")
			for _, phrase := range phrases {
				if phrase, forbidden := strings.CutPrefix(phrase, "!"); strings.Contains(text, phrase) == forbidden {
					w.Errorf("%s is wrong about %q: %s", name, phrase, text)
				}
			}
		}
		const noProof = "!Proof of delivery"
		restore := w.BackUp()
		letter := strings.Replace(LetterTo(Citizen), Subject, Subject+" <b> 漢", 1)
		delivered, dated := archive.Post(letter, "Idempotency-Key", "once"), archive.Send(fmt.Sprintf(`"doNotDeliverUntilDate": %q`, memo.On(time.Now().AddDate(0, 0, 9))))
		posted, undelivered := archive.Post(LetterTo(sandbox.ExemptCPR, PostalAddress)), archive.Post(LetterTo(sandbox.ExemptCPR))
		w.Pass(time.Minute)
		hash, events := fmt.Sprintf("%x", sha256.Sum256(PDF)), archive.Letter(delivered).Events
		says("delivered", delivered, "en", "Proof of delivery", Citizen, Subject+" <b> [U+6F22]", delivered, hash, events[len(events)-1].TransmissionID, "2000-01-01 01:00:00 (UTC+01:00)", "!repeat")
		says("danish", delivered, "da-DK", "Leveringsbevis", "forretningskvittering", hash, "!letter")
		says("dated", dated, "en", noProof, "not delivered yet")
		archive.Do("DELETE", "/v1/messages/"+dated, "").Is(200)
		says("recalled", dated, "en", noProof, "was recalled")
		says("posted", posted, "en", noProof, "not delivered by Digital Post", "has been posted", "Algade 12", "recipient.is.exempt")
		archive.Get("/v1/messages/"+undelivered+"/proof").Refused(409, "has not been delivered")

		summons, sms := archive.Send(`"legalNotification": true`), archive.Post(SMSTo(sandbox.DeadPhoneCPR))
		w.Pass(time.Minute)
		says("unserved", summons, "en", "not known yet whether the legal notification has been served", "Followed until 2000-03-31")
		says("failed", sms, "en", noProof, "The NemSMS failed", "Time of the outcome 2000-01-01 01:01")
		w.OK(w.Sandbox.Open(summons))
		w.Pass(time.Minute)
		says("served", summons, "en", "Proof of delivery", "!not known", "!Followed until", "Time of the outcome 2000-01-01 01:02:00")
		says("forkyndt", summons, "da", "Brevet er forkyndt", "!served")

		restore()
		archive.Post(letter, "Idempotency-Key", "once")
		w.Pass(5 * time.Minute)
		says("repeat", delivered, "en", noProof, "!has accepted the letter", "is a repeat", "event log")

		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		settled := archive.Send()
		w.Pass(time.Minute)
		w.Operator.Do("POST", "/v1/messages/"+settled+"/settle", `{"status": "completed", "note": "Case 4711"}`).Is(200)
		says("settled", settled, "en", noProof, "by hand", "!Accepted with")
		w.Pass(50 * time.Hour)
		says("expired", delivered, "en", "retention period is over", "!"+hash)
	})
}
