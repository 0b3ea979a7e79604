package sandbox_test

import (
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
)

func pushingReceipts() sandbox.Options {
	options := receiving("")
	options.Systems[0].PushReceipts = true
	return options
}

func TestAReceiptIsPushedOnceItIsReleased(t *testing.T) {
	options := pushingReceipts()
	options.ReceiptDelay = time.Minute
	withRecipient(t, options, func(t *testing.T, c *client, r *recipient) {
		held, free := letter(t), letter(t)
		c.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts, Letter: held.name})
		c.send(c.bulk(held, free))
		equal(t, "pushed at once", len(r.after(0)), 0)
		equal(t, "pushed while one is held", len(r.after(hour)), 1)
		c.box.ClearFaults()
		calls := r.after(day)
		expectTimes(t, calls[1:], hour)
		equal(t, "target", calls[1].target, "/dp/receipts")
		contains(t, string(calls[1].body), `"messageUUID":"`+held.name+`"`)
		equal(t, "waiting", c.box.WaitingReceipts(systemName), 0)
	})
}

func TestARefusedReceiptIsPushedEverySixHoursForFiveDays(t *testing.T) {
	withRecipient(t, pushingReceipts(), func(t *testing.T, c *client, r *recipient) {
		r.answerWith(500)
		c.send(c.single(letter(t)))
		c.expectCodes()
		var want []time.Duration
		for after := time.Duration(0); after <= 5*day; after += 6 * hour {
			want = append(want, after)
		}
		expectTimes(t, r.after(9*day), want...)
	})
}

func TestMoreThanFiftyFailuresBlacklistAnEndpointForAnHour(t *testing.T) {
	withRecipient(t, pushingReceipts(), func(t *testing.T, c *client, r *recipient) {
		r.answerWith(500)
		c.send(c.bulk(letters(t, 60)...))
		equal(t, "calls before the blacklist", len(r.after(hour-1)), 51)
		r.answerWith(200)
		c.send(c.single(letter(t)))
		equal(t, "calls while blacklisted", len(r.after(1)), 51)
		c.send(c.single(letter(t)))
		equal(t, "calls once the window has passed", len(r.after(0)), 52)
		equal(t, "waiting", c.box.WaitingReceipts(systemName), 61)
		equal(t, "calls in all", len(r.after(day)), 52+61)
	})
}
