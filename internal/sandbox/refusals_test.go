package sandbox_test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
)

const notUnique = "message.uuid.not.unique"

func TestFaultsAnswerWithTheirStatusAndCode(t *testing.T) {
	for fault, want := range map[sandbox.Fault]struct {
		status, letters int
		code            string
	}{
		{Kind: sandbox.BadRequest}:              {400, 0, sandbox.UnlistedCode},
		{Kind: sandbox.BadRequest, Code: "a.b"}: {400, 0, "a.b"},
		{Kind: sandbox.BadRequestNoCode}:        {400, 0, ""},
		{Kind: sandbox.Unavailable}:             {503, 0, "ServiceUnavailableException"},
		{Kind: sandbox.UnavailableAfterWork}:    {503, 1, "ServiceUnavailableException"},
	} {
		inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
			c.box.Inject(fault)
			var got struct{ Code string }
			if body := c.expect(want.status, c.single(letter(t))).body; len(body) > 0 {
				check(t, json.Unmarshal(body, &got))
			}
			equal(t, "code", got.Code, want.code)
			equal(t, "letters", len(c.box.Letters()), want.letters)
		})
	}
}

func TestRefuseLettersUsesUpTheUUIDOnlyIfTold(t *testing.T) {
	const code = "sender.system.is.not.activated"
	for usesUp, second := range map[bool]string{false: "", true: notUnique} {
		inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
			f := letters(t, 2)
			c.box.Inject(sandbox.Fault{Kind: sandbox.RefuseLetters, Code: code, UsesUpUUID: usesUp, Letter: f[0].name, Times: 1})
			c.send(c.bulk(f...))
			c.send(c.single(f[0]))
			c.box.Inject(sandbox.Fault{Kind: sandbox.RefuseLetters})
			c.send(c.bulk(f...))
			c.expectCodes(code, "", second, sandbox.UnlistedCode, sandbox.UnlistedCode)
			entry, _ := c.box.Letter(f[0].name)
			equal(t, "completed", entry.Status == "COMPLETED" && entry.Accepted == 1, !usesUp)
		})
	}
}

func TestAnOptionFreesTheUUIDOfARefusedLetter(t *testing.T) {
	inBubble(t, sandbox.Options{FreeRefusedUUIDs: true}, func(t *testing.T, c *client) {
		refused, accepted := letter(t, to(sandbox.ClosedCPR)), letter(t)
		c.send(c.bulk(refused, accepted))
		c.send(c.bulk(refused, accepted))
		c.expectCodes("recipient.is.closed", "", "recipient.is.closed", notUnique)
	})
}

func TestAnArchiveCanFailWithNoCode(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.box.Inject(sandbox.Fault{Kind: sandbox.FailArchiveNoCode})
		c.send(c.bulk(letters(t, 2)...))
		r := c.expectCodes("")[0]
		equal(t, "receipt", r.ReceiptStatus+r.MessageUUID, "INVALID")
		equal(t, "letters", len(c.box.Letters()), 0)
	})
}

func TestAForeignReceiptCompletesAnotherTransmission(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.box.Inject(sandbox.Fault{Kind: sandbox.ForeignReceipt})
		f := letter(t)
		ours := c.send(c.single(f))
		r := c.expectCodes("", notUnique)
		equal(t, "UUID", r[0].MessageUUID, f.name)
		equal(t, "transmissions", r[0].TransmissionID != ours && r[1].TransmissionID == ours, true)
		entry, _ := c.box.Letter(f.name)
		equal(t, "not delivered", entry.Foreign && entry.Accepted == 0 && entry.ErrorCode == notUnique, true)
	})
}

func TestAContactOfUnknownStatusGetsItsLetters(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		search := c.request("POST", "/contacts/?isBulkLookup=true", "application/json", []byte(`{"cprNumber": "`+sandbox.UnknownStatusCPR+`"}`))
		contains(t, string(c.expect(200, search).body), `"publicRegistrationStatus":"UNKNOWN"`)
		c.send(c.single(letter(t, to(sandbox.UnknownStatusCPR))))
		c.expectCodes("")
	})
}

func TestTheEventLogCanStrayLagAndBeEmpty(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		f := letter(t)
		c.send(c.single(f))
		time.Sleep(time.Minute)
		search := func(more string) string {
			return string(c.call(200, "GET", "/events/?metaProperties.messageUUID=%22"+f.name+"%22"+more).body)
		}
		for _, want := range []string{"MEMO_SEND_RECEIVED", "MEMO_SEND_VALIDATED", `"recipient":"` + citizen, `"title":"Afgørelse"`} {
			contains(t, search(""), want)
		}
		for fault, total := range map[sandbox.Fault]string{
			{Kind: sandbox.StrayEvents}:                 "7",
			{Kind: sandbox.StrayEvents, Strays: 20_000}: "10000",
			{Kind: sandbox.LaggingLog, LagSeconds: 60}:  "3",
			{Kind: sandbox.LaggingLog, LagSeconds: 61}:  "0",
			{Kind: sandbox.EmptyLog}:                    "0",
		} {
			c.box.Inject(fault)
			contains(t, search(""), `"totalElements":`+total+",")
			c.box.ClearFaults()
		}
		c.box.Inject(sandbox.Fault{Kind: sandbox.StrayEvents, Strays: 10_000})
		first := decode[struct{ Next string }](t, response{body: []byte(search("&size=10000"))})
		equal(t, "entries past 10,000 hits", strings.Count(search("&next="+first.Next), f.name), 3)
	})
}
