package sandbox_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
)

func TestRefusingFaultsDoNoWorkAndRunOut(t *testing.T) {
	for kind, status := range map[sandbox.FaultKind]int{
		sandbox.TooManyRequests: 429, sandbox.ServerError: 500, sandbox.Unauthorized: 401, sandbox.Forbidden: 403,
	} {
		inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
			c.box.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSend, Times: 2})
			f := letter(t)
			remaining := c.expect(status, c.single(f)).Header.Get("X-RateLimit-Remaining")
			equal(t, "bucket is empty", remaining == "0", status == 429)
			c.expectCodes()
			c.expect(status, c.single(f))
			c.send(c.single(f))
			c.expectCodes("")
		})
	}
}

func TestFaultWithNoLimitsMeetsEveryCallUntilCleared(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.box.Inject(sandbox.Fault{Kind: sandbox.ServerError})
		c.expect(500, c.single(letter(t)))
		c.call(500, "GET", "/receipts/")
		c.call(500, "GET", "/receipts-bulk/")
		c.box.ClearFaults()
		c.call(200, "GET", "/receipts/")
	})
}

func TestLostAnswerStillDeliversTheLetter(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.box.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, Times: 1})
		f := letter(t)
		if got, err := c.try(c.single(f)); err == nil {
			t.Fatalf("got the answer %s", got.Status)
		}
		c.send(c.single(f))
		c.expectCodes("", "message.uuid.not.unique")
		logged := c.box.Requests()[0]
		equal(t, "status", logged.Status, 0)
		equal(t, "fault", logged.Fault, sandbox.LoseAnswer)
	})
}

// inBackground makes a call, and yields its error when it ends.
func (c *client) inBackground(r *http.Request) <-chan error {
	done := make(chan error, 1)
	go func() {
		_, err := c.try(r)
		done <- err
	}()
	synctest.Wait()
	return done
}

func TestStalledCallEndsOnlyWithTheClientOrTheSandbox(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.box.Inject(sandbox.Fault{Kind: sandbox.Stall})
		ctx, cancel := context.WithTimeout(t.Context(), 24*time.Hour)
		defer cancel()
		_, err := c.try(c.single(letter(t)).WithContext(ctx))
		equal(t, "timed out", errors.Is(err, context.DeadlineExceeded), true)

		done := c.inBackground(c.single(letter(t)))
		check(t, c.box.Close())
		equal(t, "answered", <-done == nil, false)
		equal(t, "letters", len(c.box.Letters()), 0)
	})
}

func TestSlowAnswerComesAfterItsReceipts(t *testing.T) {
	inBubble(t, sandbox.Options{ReceiptDelay: time.Hour}, func(t *testing.T, c *client) {
		c.box.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSend})
		began := time.Now()
		done := c.inBackground(c.single(letter(t)))
		c.expectCodes("")
		equal(t, "receipt after", time.Since(began), 0)
		check(t, <-done)
		equal(t, "answer after", time.Since(began), 30*time.Second)
	})
}

func TestFailArchiveDropsOnlyArchivesThatHoldTheLetter(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		good, bad := letter(t), letter(t)
		c.box.Inject(sandbox.Fault{Kind: sandbox.FailArchive, Letter: strings.ToUpper(bad.name)})
		transmission := c.send(c.bulk(good, bad))
		equal(t, "letters", len(c.box.Letters()), 0)
		c.send(c.bulk(good))
		c.send(c.single(bad))
		failed := c.expectCodes("archive.processing.failed", "", "")[0]
		equal(t, "transmissionId", failed.TransmissionID, transmission)
		equal(t, "messageUUID", failed.MessageUUID, "")
	})
}

func TestDuplicateReceiptsDifferOnlyInID(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.box.Inject(sandbox.Fault{Kind: sandbox.DuplicateReceipts, Times: 1})
		c.expectCodes() // a call that issues no receipts leaves the fault on
		c.send(c.single(letter(t)))
		r := c.expectCodes("", "")
		equal(t, "same id", r[0].ID == r[1].ID, false)
		r[1].ID = r[0].ID
		equal(t, "copy", r[1], r[0])
	})
}

func TestHeldReceiptsAppearWhenFaultsAreCleared(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		held := letter(t, to(sandbox.ClosedCPR))
		c.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts, Letter: held.name})
		c.send(c.bulk(held, letter(t)))
		c.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		c.send(c.single(letter(t, to(sandbox.ExemptCPR))))
		c.expectCodes("")
		time.Sleep(8 * 24 * time.Hour)
		c.box.ClearFaults()
		c.expectCodes("recipient.is.closed", "recipient.is.exempt")
	})
}

func TestControlPortSwitchesFaults(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.control(204, "POST", "/faults", `{"kind": "server-error", "on": "list-receipts", "times": 3}`)
		c.call(500, "GET", "/receipts-bulk/")
		equal(t, "faults", string(c.control(200, "GET", "/faults", "").body), `[{"kind":"server-error","on":"list-receipts","times":2}]`)
		c.control(204, "DELETE", "/faults", "")
		c.call(200, "GET", "/receipts-bulk/")

		for body, want := range map[string]string{
			`{"kind": "lost"}`:                 "lose-answer",
			`{"kind": "stall", "on": "post"}`:  "send-bulk",
			`{"kind": "stall", "times": -1}`:   "positive",
			`{"kind": "stall", "letter": "7"}`: "messageUUID",
			`{"kind": "stall", "count": 1}`:    "count",
			strings.Repeat(" ", 5000):          "too large",
		} {
			contains(t, string(c.control(400, "POST", "/faults", body).body), want)
		}
		fromWebPage, err := http.NewRequest("POST", c.box.ControlURL()+"/faults", strings.NewReader(`{"kind": "stall"}`))
		check(t, err)
		fromWebPage.Header.Set("Sec-Fetch-Site", "cross-site")
		c.expect(403, fromWebPage)
		equal(t, "faults", len(c.box.Faults()), 0)
	})
}

func TestControlPortShowsWhatArrived(t *testing.T) {
	inBubble(t, sandbox.Options{KeepMemos: true}, func(t *testing.T, c *client) {
		get := func(path string) string { return string(c.control(200, "GET", path, "").body) }
		f := letter(t)
		c.control(404, "GET", "/letters/"+f.name, "")
		c.send(c.single(f))
		entry := get("/letters/" + f.name)
		contains(t, entry, fmt.Sprintf(`{"uuid":%q,"system":"borgerservice","arrivals":1,"accepted":1,"status":"COMPLETED"`, f.name))
		equal(t, "letters", get("/letters"), "["+entry+"]")
		equal(t, "memo", get("/letters/"+f.name+"/memo"), string(f.content))
		equal(t, "systems", get("/systems"), `[{"name":"borgerservice","cvr":"12345678","waitingReceipts":1}]`)
		contains(t, get("/requests"), `"operation":"send","status":201,"letters":1`)
	})
}
