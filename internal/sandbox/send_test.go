package sandbox_test

import (
	"bytes"
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"net/textproto"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

func TestLetterOverLoopbackCompletes(t *testing.T) {
	c := start(t, sandbox.Options{})
	f := letter(t, func(m *memo.Message) { m.Header.MessageID = "MSG-1" })
	transmission := c.send(c.single(f))

	got := c.expectCodes("")[0]
	equal(t, "receipt", got, receipt{ID: got.ID, TimeStamp: got.TimeStamp,
		TransmissionID: transmission, MessageUUID: f.name, MessageID: "MSG-1", ReceiptStatus: "COMPLETED"})
	entry := c.box.Letters()[0]
	equal(t, "digest", entry.SHA256, fmt.Sprintf("%x", sha256.Sum256(f.content)))
	equal(t, "size", entry.Size, int64(len(f.content)))
	equal(t, "content kept", len(entry.Memo), 0)
}

func TestBusinessReceiptFollowsRegisterAndRules(t *testing.T) {
	type changes = []func(*memo.Message)
	mandatory := func(m *memo.Message) { m.Header.Mandatory = new(true) }
	nemSMS := func(m *memo.Message) { m.Header.Type, m.Header.Notification, m.Body = memo.NemSMS, "Husk din tid", nil }
	tests := []struct {
		changes             changes
		status, code, quote string
	}{
		{changes{to("87654321")}, "COMPLETED", "", ""},
		{changes{to(sandbox.ExemptCPR)}, "NOT_ALLOWED", "recipient.is.exempt", "Recipient with CPR " + sandbox.ExemptCPR + " is exempt"},
		{changes{to(sandbox.ExemptCVR)}, "NOT_ALLOWED", "recipient.is.exempt", "CVR " + sandbox.ExemptCVR},
		{changes{to(sandbox.ExemptCPR), mandatory}, "COMPLETED", "", ""},
		{changes{to(sandbox.ExemptCPR), nemSMS}, "COMPLETED", "", ""},
		{changes{to(sandbox.ClosedCPR), mandatory}, "NOT_ALLOWED", "recipient.is.closed", sandbox.ClosedCPR},
		{changes{to(sandbox.ClosedCVR)}, "NOT_ALLOWED", "recipient.is.closed", sandbox.ClosedCVR},
		{changes{to(sandbox.UnknownCPR)}, "INVALID", "recipient.not.found", sandbox.UnknownCPR},
		{changes{to(sandbox.UnknownCVR)}, "INVALID", "recipient.not.found", sandbox.UnknownCVR},
		{changes{to(sandbox.NoNemSMSCPR)}, "COMPLETED", "", ""},
		{changes{to(sandbox.NoNemSMSCPR), nemSMS}, "INVALID", "recipient.nem.sms.subscription.not.found", sandbox.NoNemSMSCPR},
		{changes{to("310200-1234")}, "INVALID", "recipient.cpr.invalid", "310200-1234"},
		{changes{func(m *memo.Message) { m.Header.Sender.ID = "87654321" }}, "NOT_ALLOWED", "sender.organisation.id.does.not.match", "12345678"},
		{changes{func(m *memo.Message) { m.Header.DoNotDeliverUntil = "1999-12-31" }}, "NOT_ALLOWED", "do.not.deliver.until.date.too.early", ""},
		{changes{func(m *memo.Message) { m.Body.Main.Files[0].Content = nil }}, "NOT_ALLOWED", "file.empty.not.allowed", ""},
		{changes{func(m *memo.Message) { m.Body = nil }}, "INVALID", "message.body.not.found", ""},
	}
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		for i, test := range tests {
			c.send(c.single(letter(t, test.changes...)))
			got, entry := c.receipts()[i], c.box.Letters()[i]
			equal(t, fmt.Sprint("receipt ", i), got.ReceiptStatus+" "+got.ErrorCode, test.status+" "+test.code)
			equal(t, fmt.Sprint("ledger ", i), entry.Status+" "+entry.ErrorCode, test.status+" "+test.code)
			equal(t, fmt.Sprint("accepted ", i), entry.Accepted == 1, test.code == "")
			contains(t, got.ErrorMessage, test.quote)
		}
	})
}

func TestRepeatedUUIDIsRefusedInEitherCaseAndKeepsItsFirstVerdict(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		f, rejected := letter(t), letter(t, to(sandbox.ExemptCPR))
		c.send(c.bulk(f, f, rejected, rejected))
		equal(t, "changed by the same bytes", c.box.Letters()[0].Changed, false)
		c.send(c.single(letter(t, func(m *memo.Message) { m.Header.UUID = strings.ToUpper(f.name) })))

		const repeat = "message.uuid.not.unique"
		c.expectCodes("", repeat, "recipient.is.exempt", repeat, repeat)
		got := c.box.Letters()[0]
		equal(t, "entry", fmt.Sprintln(got.Arrivals, got.Accepted, got.Status, got.Changed), "3 1 COMPLETED true\n")
	})
}

func TestEachEntryOfAnArchiveIsJudgedAlone(t *testing.T) {
	inBubble(t, sandbox.Options{KeepMemos: true}, func(t *testing.T, c *client) {
		f := letters(t, 5)
		junk := file{uuid.NewString(), bytes.Repeat([]byte("not XML "), 20_000)}
		transmission := c.send(c.bulk(
			file{"brev.xml", f[0].content},
			file{"breve/" + f[1].name + ".xml", f[1].content},
			file{uuid.NewString(), f[2].content},
			junk,
			file{strings.ToUpper(f[3].name) + ".xml", f[3].content},
			f[4],
		))
		receipts := c.expectCodes("file.name.uuid.is.not.valid", "file.name.invalid", "message.uuid.does.not.match.file.name", "memo.invalid", "", "")
		for i, want := range []string{"", "", f[2].name, junk.name, f[3].name, f[4].name} {
			equal(t, "messageUUID", receipts[i].MessageUUID, want)
			equal(t, "transmissionId", receipts[i].TransmissionID, transmission)
		}
		entry, _ := c.box.Letter(junk.name)
		equal(t, "size", entry.Size, int64(len(junk.content)))
		equal(t, "kept whole", bytes.Equal(entry.Memo, junk.content), true)
	})
}

func TestUnreadableArchiveGetsAReceiptWithNoUUID(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		c.send(c.archive([]byte("PK\x03\x04 this is a zip file")))
		c.send(c.bulk())
		for _, r := range c.expectCodes("archive.processing.failed", "no.archive.entry") {
			equal(t, "receipt", r.ReceiptStatus+r.MessageUUID, "INVALID")
		}
	})
}

func TestLettersBeforeTheDamageInAnArchiveAreDelivered(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		f := letters(t, 3)
		plain := tarOf(t, f...)
		cut := bytes.Index(plain, f[2].content) + 100
		c.send(c.archive(compress(t, plain[:cut])))
		c.expectCodes("", "", "archive.processing.failed")
		equal(t, "letters", len(c.box.Letters()), 2)
	})
}

func (c *client) form(path, element, filename, contentType string, content []byte) *http.Request {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	check(c.t, form.WriteField("comment", "ignored"))
	part, err := form.CreatePart(textproto.MIMEHeader{
		"Content-Disposition": {multipart.FileContentDisposition(element, filename)},
		"Content-Type":        {contentType},
	})
	check(c.t, err)
	part.Write(content)
	check(c.t, form.Close())
	return c.request("POST", path, form.FormDataContentType(), body.Bytes())
}

func TestBothEndpointsTakeEveryDocumentedBody(t *testing.T) {
	for _, path := range []string{"/memos/", "/memos-bulk/"} {
		inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
			f := letters(t, 5)
			c.send(c.request("POST", path+"?memo-message-uuid="+f[0].name, xmlType+"; charset=UTF-8", f[0].content))
			c.send(c.request("POST", "/memos/", archiveType, pack(t, f[1])))
			c.send(c.form(path, "file", "any", archiveType, pack(t, f[2])))
			c.send(c.form(path, "file", "a.tar.lzma", "application/octet-stream", pack(t, f[3])))
			c.send(c.form(path, "file", f[4].name+".xml", xmlType, f[4].content))
			c.expectCodes("", "", "", "", "")
		})
	}
}

func TestMalformedTransmissionIsRefusedWithNoReceipt(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		f := letter(t)
		equal(t, "body", string(c.expect(400, c.request("POST", "/memos/", "", f.content)).body),
			`{"code":"ValidationException","message":"File type 'null' not allowed. Allowed file types: application/xml, application/x-lzma","fieldErrors":[]}`)
		contains(t, string(c.expect(400, c.request("POST", "/memos/", xmlType, f.content)).body), "memo-message-uuid")
		contains(t, string(c.expect(400, c.form("/memos/", "upload", f.name, xmlType, f.content)).body), "'file'")
		contains(t, string(c.expect(400, c.request("POST", "/memos-bulk/", archiveType, pack(t, f))).body), "multipart/form-data")
		chunked := c.single(f)
		chunked.ContentLength = -1
		c.expect(411, chunked)
		c.expectCodes()
	})
}

func TestUploadThatBreaksOffDeliversNothing(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		r := c.bulk(letters(t, 3)...)
		raw, err := c.transport.DialContext(t.Context(), "tcp", r.URL.Host)
		check(t, err)
		config := c.transport.TLSClientConfig.Clone()
		config.ServerName = "localhost"
		conn := tls.Client(raw, config)
		defer conn.Close()

		r.ContentLength++ // Write then sends the whole archive, and reports the missing byte
		var wire bytes.Buffer
		contains(t, fmt.Sprint(r.Write(&wire)), "ContentLength")
		_, err = wire.WriteTo(conn)
		check(t, err)
		check(t, conn.CloseWrite())
		reply, _ := io.ReadAll(conn)
		contains(t, string(reply), "broke off")
		equal(t, "letters", len(c.box.Letters()), 0)
		c.expectCodes()
	})
}

func TestLetterCanBeRecalledByItsSenderUntilDanishMidnight(t *testing.T) {
	inBubble(t, sandbox.Options{Systems: twoSystems}, func(t *testing.T, c *client) {
		later := func(m *memo.Message) { m.Header.DoNotDeliverUntil = "2000-01-02" }
		early, late, delivered, rejected := letter(t, later), letter(t, later), letter(t), letter(t, later, to(sandbox.ClosedCPR))
		c.send(c.bulk(early, late, delivered, rejected))
		c.call(409, "DELETE", "/memos/"+delivered.name)
		c.call(404, "DELETE", "/memos/"+rejected.name)
		c.call(404, "DELETE", "/memos/"+uuid.NewString())
		c.call(400, "DELETE", "/memos/17")
		c.as("jobcenter").call(404, "DELETE", "/memos/"+early.name)

		time.Sleep(23*time.Hour - time.Second)
		c.call(204, "DELETE", "/memos/"+strings.ToUpper(early.name))
		c.call(404, "DELETE", "/memos/"+early.name)
		time.Sleep(time.Second)
		c.call(409, "DELETE", "/memos/"+late.name)
		for _, entry := range c.box.Letters() {
			equal(t, "recalled", entry.Recalled, entry.UUID == early.name)
		}
	})
}
