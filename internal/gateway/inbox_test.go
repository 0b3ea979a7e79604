package gateway

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"mime"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

var replyJSON = fmt.Sprintf(`{"documents": [{"filename": "svar.pdf", "content": %q}]}`, base64.StdEncoding.EncodeToString(pdf))

func (c *caller) inboxIDs(query string) string {
	c.Helper()
	var ids []string
	for _, p := range c.inboxList(query) {
		ids = append(ids, p.ID)
	}
	return strings.Join(ids, " ")
}

// replyTo answers a letter, and returns the header that Digital Post accepted.
func (c *caller) replyTo(id string) memo.Header {
	c.Helper()
	reply := decode[letter](c.do("POST", "/v1/inbox/"+id+"/reply", replyJSON).is(202))
	c.pass(time.Minute)
	c.deliveredOnce(reply.ID)
	there, _ := c.box.Letter(reply.ID)
	return must(memo.Read(bytes.NewReader(there.Memo))).Header
}

func TestTheInboxIsFilteredAndPagedNewestFirst(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		a, b, c := w.deliver(incoming()), w.deliver(incoming()), w.deliver(incoming())
		job := w.box.Deliver(jobcenter.Name, []byte(xmlOf(incoming())))
		w.pass(0)
		w.office.do("POST", "/v1/inbox/"+b+"/receipt", "").is(200)
		for query, want := range map[string][]string{
			"": {job, c, b, a}, "?system=jobcenter": {job}, "?status=taken": {b}, "?status=mailbox&system=borgerservice": {c, a}, "?endpoint=esdh": {},
		} {
			equal(w, query, w.other.inboxIDs(query), strings.Join(want, " "))
		}
		first := decode[items[receivedLetter]](w.other.get("/v1/inbox?limit=2").is(200))
		w.deliver(incoming())
		equal(w, "the second page", w.other.inboxIDs("?limit=2&cursor="+first.Next), b+" "+a)
		equal(w, "the end", decode[items[receivedLetter]](w.other.get("/v1/inbox?limit=2&cursor="+first.Next)).Next, "")
		for _, query := range []string{"status=new", "limit=0", "cursor=x", "stauts=taken"} {
			w.other.get("/v1/inbox?"+query).refused(400, strings.Split(query, "=")[0])
		}
	})
}

func TestMetadataAndFilesAreThoseOfTheLetter(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		m := withAttachment(withAttachment(incoming(), "bilag.txt", "text/plain", "Hej"), "tom.txt", "text/plain", "")
		id := w.deliver(m)
		item := decode[inbox.Item](w.office.get("/v1/inbox/" + id).is(200))
		equal(w, "subject", item.Subject, subject)
		equal(w, "sender", *item.Sender, inbox.Party{CPR: citizen, Label: "Mads Skjern"})
		equal(w, "sha256", item.SHA256, fmt.Sprintf("%x", sha256.Sum256([]byte(xmlOf(m)))))
		equal(w, "files", fmt.Sprint(item.Files), fmt.Sprintf(
			"[{0 {afgørelse.pdf application/pdf %d false}} {1 {bilag.txt text/plain 3 false}} {2 {tom.txt text/plain 0 false}}]", len(pdf)))
		for n, want := range []string{string(pdf), "Hej", ""} {
			equal(w, "content", string(w.office.get(fmt.Sprint("/v1/inbox/", id, "/files/", n)).is(200).body), want)
		}
		for _, n := range []string{"3", "-1", "x", "99999999999999999999"} {
			w.office.get("/v1/inbox/" + id + "/files/" + n).is(404)
		}

		damaged := w.arrive(strings.Replace(xmlOf(withAttachment(incoming(), "a.txt", "text/plain", "Hej")), "JVBER", "JVBE*", 1))
		w.office.get("/v1/inbox/"+damaged+"/files/0").refused(409, "damaged")
		equal(w, "the file after it", string(w.office.get("/v1/inbox/"+damaged+"/files/1").is(200).body), "Hej")
	})
}

func TestFilesKeepTheirNamesWhateverTheOrderOfElements(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		text := xmlOf(withAttachment(incoming(), "bilag.txt", "text/plain", "Hej"))
		for _, swap := range []string{`(?s)(<memo:encodingFormat>.*?)(<memo:content>.*?</memo:content>)`,
			`(?s)(<memo:MainDocument>.*)(<memo:AdditionalDocument>.*</memo:AdditionalDocument>)`} {
			text = regexp.MustCompile(swap).ReplaceAllString(text, "$2$1")
		}
		first := w.office.get("/v1/inbox/" + w.arrive(text) + "/files/0").is(200)
		equal(w, "content", string(first.body), "Hej")
		equal(w, "type", first.header.Get("Content-Type"), "text/plain")
		contains(w, "name", first.header.Get("Content-Disposition"), "bilag.txt")
	})
}

func TestAStrangersFileIsOnlyEverADownload(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		const unknown = "application/octet-stream"
		for _, c := range []struct{ name, mediaType, wantName, wantType string }{
			{"æblegrød 1.html", "Text/HTML; charset=utf-8", "æblegrød 1.html", "text/html; charset=utf-8"},
			{`../..\x".svg`, "image/svg+xml", "_.._x_.svg", "image/svg+xml"},
			{"a\r\nSet-Cookie: b", "text/plain\r\nSet-Cookie: b", "a__Set-Cookie_ b", unknown},
			{"faktura\u202efdp.exe", "pdf", "faktura_fdp.exe", unknown},
			{"..", "text/plain; ;;=", "file", "text/plain"},
			{strings.Repeat("æ", 50_000) + ".pdf", "a/" + strings.Repeat("b", 50_000), strings.Repeat("æ", 100) + ".pdf", unknown},
		} {
			got := w.office.get("/v1/inbox/" + w.deliver(withAttachment(incoming(), c.name, c.mediaType, "<script>")) + "/files/1").is(200)
			disposition, parameters, _ := mime.ParseMediaType(got.header.Get("Content-Disposition"))
			equal(w, "disposition", disposition, "attachment")
			equal(w, "name", fmt.Sprintf("%.200s", parameters["filename"]), c.wantName)
			equal(w, "type", fmt.Sprintf("%.200s", got.header.Get("Content-Type")), c.wantType)
			equal(w, "sniffing", got.header.Get("X-Content-Type-Options"), "nosniff")
			contains(w, "policy", got.header.Get("Content-Security-Policy"), "sandbox")
		}
	})
}

func TestOnlyAPositiveReceiptTakesALetter(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		id := w.deliver(incoming())
		path := "/v1/inbox/" + id + "/receipt"
		w.office.do("POST", path, `{"receiptStatus": "INVALID"}`).refused(422, "errorMessage")
		w.office.do("POST", path, "yes").refused(400, "business receipt")
		w.office.do("POST", path, `{"errorMessage": "no case for `+citizen+`"}`).is(200)
		equal(w, "status", w.office.received(id).Status, "mailbox")
		w.office.do("POST", path, "").is(200)
		again := decode[receivedLetter](w.office.do("POST", path, `{"receiptStatus": "COMPLETED"}`).is(200))
		equal(w, "timeline", inboxTimeline(again), "received available receipted refused taken")
	})
}

func TestAReplyCarriesTheThreadAndTheContactPoints(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		m := incoming()
		h := &m.Header
		h.Reply = new(true)
		h.Sender = memo.Sender{ID: "11223344", IDType: memo.CVR, Label: "Skjerns Magasin", ContactPoint: &memo.ContactPoint{ID: uuid.NewString(), Label: "Bogholderi"}}
		h.Recipient.ContactPoint = &memo.ContactPoint{ID: uuid.NewString(), Label: "Byggesager"}
		h.ReplyData = []memo.ReplyData{{MessageUUID: uuid.NewString(), CaseID: "7"}, {MessageUUID: h.UUID, Comment: "Haster"}}
		got := w.office.replyTo(w.deliver(m))
		equal(w, "subject", got.Label, "Sv: "+subject)
		equal(w, "recipient", got.Recipient.ID, h.Sender.ID)
		equal(w, "their contact point", got.Recipient.ContactPoint.ID, h.Sender.ContactPoint.ID)
		equal(w, "our contact point", got.Sender.ContactPoint.ID, h.Recipient.ContactPoint.ID)
		want := append(slices.Clone(h.ReplyData), memo.ReplyData{MessageUUID: got.UUID, ReplyUUID: h.UUID, SenderID: h.Recipient.ID, RecipientID: h.Sender.ID})
		if !reflect.DeepEqual(got.ReplyData, want) {
			w.Errorf("the thread is %+v, want %+v", got.ReplyData, want)
		}

		path := "/v1/inbox/" + h.UUID + "/reply"
		w.office.do("POST", path, letterTo(citizen)).refused(422, "recipient")
		w.office.do("POST", path, xmlOf(message(uuid.NewString()))).refused(422, "/v1/messages")
		w.other.do("POST", path+"?system=jobcenter", replyJSON).refused(422, "one of: borgerservice")
		once := decode[letter](w.office.do("POST", path, replyJSON, "Idempotency-Key", "k").is(202))
		equal(w, "a repeated reply", decode[letter](w.office.do("POST", path, replyJSON, "Idempotency-Key", "k").is(202)).ID, once.ID)
	})
}

func TestALetterWithTheLongestSubjectCanBeAnswered(t *testing.T) {
	run(t, setup{receive: "push"}, func(w *world) {
		m := incoming()
		m.Header.Label = strings.Repeat("æ", 256)
		got := w.other.replyTo(w.deliver(m))
		equal(w, "subject", got.Label, "Sv: "+strings.Repeat("æ", 252))
		equal(w, "recipient", got.Recipient.ID, citizen)
	})
}

func TestAClientSeesOnlyItsSystemsPost(t *testing.T) {
	clients := fmt.Sprintf("  - {name: sender, token_sha256: %q, systems: [jobcenter], scopes: [send, read]}\n"+
		"  - {name: reader, token_sha256: %q, systems: [jobcenter], scopes: [inbox]}", hash("sender"), hash("reader"))
	run(t, setup{receive: "push", clients: clients}, func(w *world) {
		text := xmlOf(incoming())
		id := w.box.Deliver(jobcenter.Name, []byte(text))
		w.pass(0)
		for _, call := range []string{"GET ", "GET /memo", "GET /files/0", "POST /receipt", "POST /reply"} {
			method, path, _ := strings.Cut(call, " ")
			w.office.do(method, "/v1/inbox/"+id+path, "").is(404)
			w.operator.do(method, "/v1/inbox/"+id+path, "").is(404)
			w.caller("sender").do(method, "/v1/inbox/"+id+path, "").refused(403, "inbox")
		}
		w.office.do("POST", "/apis/v1/memos/"+id+"/receipt", "").is(404)
		w.caller("reader").do("POST", "/v1/inbox/"+id+"/reply", replyJSON).refused(403, "send")
		equal(w, "the list", w.office.inboxIDs("?system=jobcenter"), "")
		for _, c := range []*caller{w.office, w.caller("sender")} {
			equal(w, "the feed tells of it", strings.Contains(string(c.get("/v1/events").is(200).body), id), false)
		}

		// The same letter to another system is that system's own.
		w.arrive(text)
		w.office.do("POST", "/v1/inbox/"+id+"/receipt", "").is(200)
		equal(w, "here", w.office.received(id).Status, "taken")
		equal(w, "there", w.caller("reader").received(id).Status, "mailbox")
	})
}

func TestAnAnswerIsLinkedAndReachesTheClientThatSentTheLetter(t *testing.T) {
	postroom := sandbox.System{Name: "postroom", CVR: borgerservice.CVR, Receive: "push"}
	stranger := jobcenter
	stranger.Receive = "push"
	clients := fmt.Sprintf("  - {name: postroom, token_sha256: %q, systems: [postroom]}", hash("postroom"))
	run(t, setup{receive: "push", clients: clients, sandbox: sandbox.Options{Systems: []sandbox.System{borgerservice, stranger, postroom}}}, func(w *world) {
		sent := w.office.send(`"reply": true`)
		w.pass(time.Minute)
		id := must(w.box.Reply(sent))
		w.pass(time.Minute)
		equal(w, "answers", w.office.received(id).Answers, sent)
		equal(w, "by filter", w.office.inboxIDs("?answers="+strings.ToUpper(sent)), id)
		contains(w, "the letter's timeline", w.office.letter(sent).timeline(), "answered")
		equal(w, "the post room's list", w.caller("postroom").inboxIDs(""), id)
		w.other.get("/v1/inbox/" + id).is(404)

		second := w.office.replyTo(id)
		last := must(w.box.Reply(second.UUID))
		w.pass(time.Minute)
		equal(w, "the next answer is to the latest letter", w.office.received(last).Answers, second.UUID)

		m := incoming()
		m.Header.ReplyData = []memo.ReplyData{{MessageUUID: m.Header.UUID, ReplyUUID: strings.ToUpper(sent)}}
		w.box.Deliver(stranger.Name, []byte(xmlOf(m)))
		w.pass(time.Minute)
		w.office.get("/v1/inbox/" + m.Header.UUID).is(404)
		equal(w, "another authority's letter answers", w.other.received(m.Header.UUID).Answers, "")
		w.box.Deliver(postroom.Name, []byte(xmlOf(m)))
		w.pass(time.Minute)
		equal(w, "a UUID in upper case", w.office.received(m.Header.UUID).Answers, sent)
	})
}
