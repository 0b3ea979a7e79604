package sandbox_test

import (
	"bytes"
	"io"
	"mime"
	"mime/multipart"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

const positive = `{"receiptStatus": "COMPLETED"}`

func TestResendingFollowsTheScheduleAndEndsOnDaySeven(t *testing.T) {
	business := []time.Duration{0, 8 * hour, 16 * hour, day, 2 * day, 3 * day, 4 * day, 5 * day, 6 * day}
	technical := append([]time.Duration{0, 10 * time.Minute}, business[1:]...)
	for _, tc := range []struct {
		name, protocol string
		status         int
		want           []time.Duration
	}{
		{"push refused", "push", 500, technical},
		{"204 is no technical receipt", "push", 204, technical},
		{"push unanswered", "push", noAnswer, technical},
		{"push taken", "push", 202, business},
		{"notification refused", "publish_subscribe", 503, technical},
		{"notification taken", "publish_subscribe", 200, business},
		{"pull", "pull", 200, nil},
	} {
		t.Run(tc.name, func(t *testing.T) {
			withRecipient(t, receiving(tc.protocol), func(t *testing.T, c *client, r *recipient) {
				r.answerWith(tc.status)
				id := c.box.Deliver(systemName, letter(t).content)
				r.after(7*day - 1)
				equal(t, "redirected early", c.delivery(id).Redirected, false)
				r.after(1)
				equal(t, "redirected", c.delivery(id).Redirected, true)
				expectTimes(t, r.after(2*day), tc.want...)
				equal(t, "attempts", len(c.delivery(id).Attempts), max(1, len(tc.want)))
				c.expectListed("")
			})
		})
	}
}

func TestSpeedDividesTheIntervals(t *testing.T) {
	options := receiving("push")
	options.Speed = 3600
	withRecipient(t, options, func(t *testing.T, c *client, r *recipient) {
		c.box.Deliver(systemName, letter(t).content)
		expectTimes(t, r.after(20*time.Second), 0, 8*time.Second, 16*time.Second)
	})
}

func TestOnlyAPositiveReceiptOrAVirusEndsTheFlow(t *testing.T) {
	for _, tc := range []struct {
		body, code      string
		receipted, ends bool
	}{
		{positive, "", true, true},
		{`{"receiptStatus": "INVALID", "errorCode": "x", "errorMessage": null}`, "", true, true},
		{`{"receiptStatus": "COMPLETED", "errorCode": "x", "errorMessage": "No"}`, "x", false, false},
		{`{"errorCode": "virus.detected"}`, "virus.detected", false, true},
	} {
		withRecipient(t, receiving("publish_subscribe"), func(t *testing.T, c *client, r *recipient) {
			id := c.box.Deliver(systemName, letter(t).content)
			contains(t, string(r.after(0)[0].body), c.box.URL()+"/memos/"+id)
			c.giveReceipt(200, id, tc.body)
			equal(t, tc.body+": receipted", c.delivery(id).Receipted, tc.receipted)
			equal(t, tc.body+": code", c.delivery(id).ErrorCode, tc.code)
			if tc.ends {
				expectTimes(t, r.after(9*hour), 0)
				c.expectListed("")
			} else {
				expectTimes(t, r.after(9*hour), 0, 8*hour)
				c.expectListed("", id)
			}
		})
	}
}

func TestPushCarriesAnyBytesAndCanBeRepeated(t *testing.T) {
	withRecipient(t, receiving("push"), func(t *testing.T, c *client, r *recipient) {
		f := letter(t)
		equal(t, "id", c.box.Deliver(systemName, f.content), f.name)
		call := r.after(0)[0]
		equal(t, "target", call.target, "/dp/memos?memo-message-uuid="+f.name)
		equal(t, "type", call.contentType, xmlType)
		equal(t, "body", string(call.body), string(f.content))
		c.giveReceipt(200, strings.ToUpper(f.name), positive)
		r.after(day)
		c.control(200, "POST", "/deliveries/"+f.name+"/redeliver", "")
		expectTimes(t, r.after(9*hour), 0, day, day+8*hour)

		id := decode[sandbox.Delivery](t, c.control(201, "POST", "/systems/"+systemName+"/deliveries", "<broken")).ID
		equal(t, "a fresh id", memo.IsUUID(id), true)
		equal(t, "body", string(r.after(0)[3].body), "<broken")
	})
}

func TestMultipartPushNamesTheFileByItsUUID(t *testing.T) {
	options := receiving("push")
	options.MultipartPush = true
	withRecipient(t, options, func(t *testing.T, c *client, r *recipient) {
		f := letter(t)
		c.box.Deliver(systemName, f.content)
		call := r.after(0)[0]
		_, parameters, err := mime.ParseMediaType(call.contentType)
		check(t, err)
		part, err := multipart.NewReader(bytes.NewReader(call.body), parameters["boundary"]).NextPart()
		check(t, err)
		content, err := io.ReadAll(part)
		check(t, err)
		equal(t, "part", [3]string{part.FormName(), part.FileName(), string(content)}, [3]string{"file", f.name, string(f.content)})
	})
}

func TestPullListsOldestFirstUnderItsOwnIDs(t *testing.T) {
	inBubble(t, receiving("pull"), func(t *testing.T, c *client) {
		files := letters(t, 3)
		var ids []string
		for _, f := range files {
			ids = append(ids, c.box.Deliver(systemName, f.content))
		}
		c.expectListed("?size=2", ids[:2]...)
		c.expectListed("?size=2&page=1", ids[2])
		c.expectListed("?size=2&page=2")
		c.call(404, "GET", "/memos/"+files[0].name)
		c.box.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpFetchMemo, Letter: files[0].name, Times: 1})
		c.call(500, "GET", "/memos/"+ids[0])
		equal(t, "MeMo", string(c.call(200, "GET", "/memos/"+ids[0]).body), string(files[0].content))

		other := c.as("jobcenter")
		other.expectListed("")
		other.call(404, "GET", "/memos/"+ids[0])
		other.giveReceipt(404, ids[0], positive)
		c.giveReceipt(404, uuid.NewString(), positive)
		for _, bad := range []string{"", "null", `{"errorMessage": "` + strings.Repeat("æ", 513) + `"}`} {
			c.giveReceipt(400, ids[0], bad)
		}
		c.giveReceipt(200, ids[0], positive)
		c.giveReceipt(200, ids[0], positive)
		c.call(404, "GET", "/memos/"+ids[0])
		d := c.delivery(ids[0])
		equal(t, "fetches and receipts", [2]int{d.Fetches, d.Receipts}, [2]int{1, 2})
		c.box.Redeliver(ids[0])
		c.expectListed("", ids[1], ids[2], ids[0])
	})
}

func TestReplyCarriesTheThreadAndTheContactPoint(t *testing.T) {
	inBubble(t, receiving("pull"), func(t *testing.T, c *client) {
		earlier, point := uuid.NewString(), uuid.NewString()
		f := letter(t, func(m *memo.Message) {
			m.Header.Sender.ContactPoint = &memo.ContactPoint{ID: point}
			m.Header.ReplyData = []memo.ReplyData{{MessageUUID: earlier}}
		})
		c.control(404, "POST", "/letters/"+f.name+"/reply", "")
		c.send(c.single(f))
		id := decode[sandbox.Delivery](t, c.control(201, "POST", "/letters/"+f.name+"/reply", "")).ID
		report, err := memo.Validator{SchemaOnly: true}.Validate(bytes.NewReader(c.call(200, "GET", "/memos/"+id).body))
		check(t, err)
		equal(t, "findings", len(report.Findings), 0)
		h := report.Message.Header
		equal(t, "parties", [2]memo.ID{h.Sender.ID, h.Recipient.ID}, [2]memo.ID{citizen, "12345678"})
		equal(t, "contact point", h.Recipient.ContactPoint.ID, point)
		equal(t, "thread", [2]string{h.ReplyData[0].MessageUUID, h.ReplyData[1].ReplyUUID}, [2]string{earlier, f.name})
		equal(t, "reply", *h.Reply, true)
	})
}

func TestDeliveryControlsRefuseWhatCannotBeDone(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		f := letter(t)
		c.send(c.single(f))
		c.control(409, "POST", "/letters/"+f.name+"/reply", "")
		c.control(409, "POST", "/systems/"+systemName+"/deliveries", "x")
		c.control(404, "POST", "/systems/nobody/deliveries", "x")
		c.control(404, "POST", "/deliveries/"+f.name+"/redeliver", "")
		c.control(400, "PUT", "/systems/"+systemName+"/callback", `{"base": "http://127.0.0.1:8443"}`)
	})
}
