package sandbox_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"github.com/postbud/postbud/internal/sandbox"
)

func TestReceiptsArePagedFromZero(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		equal(t, "empty page", string(c.call(200, "GET", "/receipts-bulk/").body),
			`{"currentPage":0,"totalPages":0,"elementsOnPage":0,"totalElements":0,"receipts":[]}`)
		f := letters(t, 21)
		transmission := c.send(c.bulk(f...))
		last := c.receipts()[20].ID

		equal(t, "ids", string(c.call(200, "GET", "/receipts/?page=1").body),
			`{"content":["`+last+`"],"number":1,"size":20,"totalElements":21,"totalPages":2}`)
		equal(t, "receipts", string(c.call(200, "GET", "/receipts-bulk/?size=2&page=10").body),
			`{"currentPage":10,"totalPages":11,"elementsOnPage":1,"totalElements":21,"receipts":[{"transmissionId":"`+transmission+
				`","messageUUID":"`+f[20].name+`","timeStamp":"2000-01-01T00:00:00.000Z","receiptStatus":"COMPLETED","id":"`+last+`"}]}`)
		contains(t, string(c.call(200, "GET", "/receipts-bulk/?page=2147483647").body), `"receipts":[]`)
		for _, query := range []string{"page=-1", "page=x", "size=0", "size=10001"} {
			c.call(400, "GET", "/receipts-bulk/?"+query)
		}
	})
}

func TestFetchingAReceiptDeletesItUnlessToldNotTo(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		f := letter(t)
		transmission := c.send(c.single(f))
		path := "/receipts/" + c.receipts()[0].ID
		want := "<Receipt><transmissionId>" + transmission + "</transmissionId><messageUUID>" + f.name +
			"</messageUUID><timeStamp>2000-01-01T00:00:00.000Z</timeStamp><receiptStatus>COMPLETED</receiptStatus></Receipt>"
		c.call(400, "GET", path+"?delete=no")
		equal(t, "kept", string(c.call(200, "GET", path+"/?delete=false").body), want)
		equal(t, "deleted", string(c.call(200, "GET", path).body), want)
		c.call(404, "GET", path)
	})
}

func TestSystemSeesAndDeletesOnlyItsOwnReceipts(t *testing.T) {
	inBubble(t, sandbox.Options{Systems: twoSystems}, func(t *testing.T, c *client) {
		c.send(c.bulk(letters(t, 3)...))
		before := c.receipts()
		path := "/receipts/" + before[1].ID
		other := c.as("jobcenter")
		other.expectCodes()
		other.call(404, "DELETE", path)

		c.call(204, "DELETE", path)
		c.call(404, "DELETE", path)
		equal(t, "the others are left", slices.Equal(c.receipts(), slices.Delete(before, 1, 2)), true)
	})
}

func TestReceiptsExpireAfterSevenDays(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.send(c.single(letter(t)))
		time.Sleep(7 * 24 * time.Hour)
		c.send(c.single(letter(t, to(sandbox.ClosedCPR))))
		c.expectCodes("", "recipient.is.closed")
		time.Sleep(time.Second)
		c.expectCodes("recipient.is.closed")
	})
}

func TestDelayedReceiptsComeLateInAnOrderThatTheSeedFixes(t *testing.T) {
	f := letters(t, 40)
	order := func(seed uint64) (positions []int) {
		inBubble(t, sandbox.Options{ReceiptDelay: time.Minute, Seed: seed}, func(t *testing.T, c *client) {
			c.send(c.bulk(f...))
			c.expectCodes()
			time.Sleep(30 * time.Second)
			n := c.box.WaitingReceipts(systemName)
			equal(t, fmt.Sprint(n, " is some and not all"), 0 < n && n < len(f), true)
			time.Sleep(30 * time.Second)
			for _, r := range c.receipts() {
				positions = append(positions, slices.IndexFunc(f, func(f file) bool { return f.name == r.MessageUUID }))
			}
		})
		return positions
	}
	first := order(1)
	equal(t, "receipts", len(first), len(f))
	equal(t, "in order", slices.IsSorted(first), false)
	equal(t, "same seed, same order", slices.Equal(first, order(1)), true)
	equal(t, "other seed, same order", slices.Equal(first, order(2)), false)
}

func TestReceiptTextEndsAt512Characters(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.send(c.bulk(file{name: strings.Repeat("ø", 600)}))
		equal(t, "length", utf8.RuneCountInString(c.receipts()[0].ErrorMessage), 512)
	})
}
