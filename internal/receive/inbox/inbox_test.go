package inbox_test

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
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

var replyJSON = fmt.Sprintf(`{"documents": [{"filename": "svar.pdf", "content": %q}]}`, base64.StdEncoding.EncodeToString(PDF))

func inboxIDs(c *Caller, query string) string {
	c.Helper()
	var ids []string
	for _, p := range c.InboxList(query) {
		ids = append(ids, p.ID)
	}
	return strings.Join(ids, " ")
}

// replyTo answers a letter, and returns the header that Digital Post accepted.
func replyTo(c *Caller, id string) memo.Header {
	c.Helper()
	reply := Decode[Letter](c.Do("POST", "/v1/inbox/"+id+"/reply", replyJSON).Is(202))
	c.Pass(time.Minute)
	c.DeliveredOnce(reply.ID)
	there, _ := c.Sandbox.Letter(reply.ID)
	return Must(memo.Read(bytes.NewReader(there.Memo))).Header
}

func TestTheInboxIsFilteredAndPagedNewestFirst(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		a, b, c := w.Deliver(Incoming()), w.Deliver(Incoming()), w.Deliver(Incoming())
		job := w.Sandbox.Deliver(Jobcenter.Name, []byte(XMLOf(Incoming())))
		w.Pass(0)
		w.Office.Do("POST", "/v1/inbox/"+b+"/receipt", "").Is(200)
		for query, want := range map[string][]string{
			"": {job, c, b, a}, "?system=jobcenter": {job}, "?status=taken": {b}, "?status=mailbox&system=borgerservice": {c, a}, "?endpoint=esdh": {},
		} {
			Equal(w, query, inboxIDs(w.Other, query), strings.Join(want, " "))
		}
		first := Decode[Items[ReceivedLetter]](w.Other.Get("/v1/inbox?limit=2").Is(200))
		w.Deliver(Incoming())
		Equal(w, "the second page", inboxIDs(w.Other, "?limit=2&cursor="+first.Next), b+" "+a)
		Equal(w, "the end", Decode[Items[ReceivedLetter]](w.Other.Get("/v1/inbox?limit=2&cursor="+first.Next)).Next, "")
		for _, query := range []string{"status=new", "limit=0", "cursor=x", "stauts=taken"} {
			w.Other.Get("/v1/inbox?"+query).Refused(400, strings.Split(query, "=")[0])
		}
	})
}

func TestMetadataAndFilesAreThoseOfTheLetter(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		m := WithAttachment(WithAttachment(Incoming(), "bilag.txt", "text/plain", "Hej"), "tom.txt", "text/plain", "")
		id := w.Deliver(m)
		item := Decode[inbox.Item](w.Office.Get("/v1/inbox/" + id).Is(200))
		Equal(w, "subject", item.Subject, Subject)
		Equal(w, "sender", *item.Sender, inbox.Party{CPR: Citizen, Label: "Mads Skjern"})
		Equal(w, "sha256", item.SHA256, fmt.Sprintf("%x", sha256.Sum256([]byte(XMLOf(m)))))
		Equal(w, "files", fmt.Sprint(item.Files), fmt.Sprintf(
			"[{0 {afgørelse.pdf application/pdf %d false}} {1 {bilag.txt text/plain 3 false}} {2 {tom.txt text/plain 0 false}}]", len(PDF)))
		for n, want := range []string{string(PDF), "Hej", ""} {
			Equal(w, "content", string(w.Office.Get(fmt.Sprint("/v1/inbox/", id, "/files/", n)).Is(200).Body), want)
		}
		for _, n := range []string{"3", "-1", "x", "99999999999999999999"} {
			w.Office.Get("/v1/inbox/" + id + "/files/" + n).Is(404)
		}

		damaged := w.Arrive(strings.Replace(XMLOf(WithAttachment(Incoming(), "a.txt", "text/plain", "Hej")), "JVBER", "JVBE*", 1))
		w.Office.Get("/v1/inbox/"+damaged+"/files/0").Refused(409, "damaged")
		Equal(w, "the file after it", string(w.Office.Get("/v1/inbox/"+damaged+"/files/1").Is(200).Body), "Hej")
	})
}

func TestFilesKeepTheirNamesWhateverTheOrderOfElements(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		text := XMLOf(WithAttachment(Incoming(), "bilag.txt", "text/plain", "Hej"))
		for _, swap := range []string{`(?s)(<memo:encodingFormat>.*?)(<memo:content>.*?</memo:content>)`,
			`(?s)(<memo:MainDocument>.*)(<memo:AdditionalDocument>.*</memo:AdditionalDocument>)`} {
			text = regexp.MustCompile(swap).ReplaceAllString(text, "$2$1")
		}
		first := w.Office.Get("/v1/inbox/" + w.Arrive(text) + "/files/0").Is(200)
		Equal(w, "content", string(first.Body), "Hej")
		Equal(w, "type", first.Header.Get("Content-Type"), "text/plain")
		Contains(w, "name", first.Header.Get("Content-Disposition"), "bilag.txt")
	})
}

func TestAStrangersFileIsOnlyEverADownload(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		const unknown = "application/octet-stream"
		for _, c := range []struct{ name, mediaType, wantName, wantType string }{
			{"æblegrød 1.html", "Text/HTML; charset=utf-8", "æblegrød 1.html", "text/html; charset=utf-8"},
			{`../..\x".svg`, "image/svg+xml", "_.._x_.svg", "image/svg+xml"},
			{"a\r\nSet-Cookie: b", "text/plain\r\nSet-Cookie: b", "a__Set-Cookie_ b", unknown},
			{"faktura\u202efdp.exe", "pdf", "faktura_fdp.exe", unknown},
			{"..", "text/plain; ;;=", "file", "text/plain"},
			{strings.Repeat("æ", 50_000) + ".pdf", "a/" + strings.Repeat("b", 50_000), strings.Repeat("æ", 100) + ".pdf", unknown},
		} {
			got := w.Office.Get("/v1/inbox/" + w.Deliver(WithAttachment(Incoming(), c.name, c.mediaType, "<script>")) + "/files/1").Is(200)
			disposition, parameters, _ := mime.ParseMediaType(got.Header.Get("Content-Disposition"))
			Equal(w, "disposition", disposition, "attachment")
			Equal(w, "name", fmt.Sprintf("%.200s", parameters["filename"]), c.wantName)
			Equal(w, "type", fmt.Sprintf("%.200s", got.Header.Get("Content-Type")), c.wantType)
			Equal(w, "sniffing", got.Header.Get("X-Content-Type-Options"), "nosniff")
			Contains(w, "policy", got.Header.Get("Content-Security-Policy"), "sandbox")
		}
	})
}

func TestOnlyAPositiveReceiptTakesALetter(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		id := w.Deliver(Incoming())
		path := "/v1/inbox/" + id + "/receipt"
		w.Office.Do("POST", path, `{"receiptStatus": "INVALID"}`).Refused(422, "errorMessage")
		w.Office.Do("POST", path, "yes").Refused(400, "business receipt")
		w.Office.Do("POST", path, `{"errorMessage": "no case for `+Citizen+`"}`).Is(200)
		Equal(w, "status", w.Office.Received(id).Status, "mailbox")
		w.Office.Do("POST", path, "").Is(200)
		again := Decode[ReceivedLetter](w.Office.Do("POST", path, `{"receiptStatus": "COMPLETED"}`).Is(200))
		Equal(w, "timeline", inboxTimeline(again), "received available receipted refused taken")
	})
}

func TestAReplyCarriesTheThreadAndTheContactPoints(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		m := Incoming()
		h := &m.Header
		h.Reply = new(true)
		h.Sender = memo.Sender{ID: "11223344", IDType: memo.CVR, Label: "Skjerns Magasin", ContactPoint: &memo.ContactPoint{ID: uuid.NewString(), Label: "Bogholderi"}}
		h.Recipient.ContactPoint = &memo.ContactPoint{ID: uuid.NewString(), Label: "Byggesager"}
		h.ReplyData = []memo.ReplyData{{MessageUUID: uuid.NewString(), CaseID: "7"}, {MessageUUID: h.UUID, Comment: "Haster"}}
		got := replyTo(w.Office, w.Deliver(m))
		Equal(w, "subject", got.Label, "Sv: "+Subject)
		Equal(w, "recipient", got.Recipient.ID, h.Sender.ID)
		Equal(w, "their contact point", got.Recipient.ContactPoint.ID, h.Sender.ContactPoint.ID)
		Equal(w, "our contact point", got.Sender.ContactPoint.ID, h.Recipient.ContactPoint.ID)
		want := append(slices.Clone(h.ReplyData), memo.ReplyData{MessageUUID: got.UUID, ReplyUUID: h.UUID, SenderID: h.Recipient.ID, RecipientID: h.Sender.ID})
		if !reflect.DeepEqual(got.ReplyData, want) {
			w.Errorf("the thread is %+v, want %+v", got.ReplyData, want)
		}

		path := "/v1/inbox/" + h.UUID + "/reply"
		w.Office.Do("POST", path, LetterTo(Citizen)).Refused(422, "recipient")
		w.Office.Do("POST", path, XMLOf(Message(uuid.NewString()))).Refused(422, "/v1/messages")
		w.Other.Do("POST", path+"?system=jobcenter", replyJSON).Refused(422, "one of: borgerservice")
		once := Decode[Letter](w.Office.Do("POST", path, replyJSON, "Idempotency-Key", "k").Is(202))
		Equal(w, "a repeated reply", Decode[Letter](w.Office.Do("POST", path, replyJSON, "Idempotency-Key", "k").Is(202)).ID, once.ID)
	})
}

func TestALetterWithTheLongestSubjectCanBeAnswered(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		m := Incoming()
		m.Header.Label = strings.Repeat("æ", 256)
		got := replyTo(w.Other, w.Deliver(m))
		Equal(w, "subject", got.Label, "Sv: "+strings.Repeat("æ", 252))
		Equal(w, "recipient", got.Recipient.ID, Citizen)
	})
}

func TestAClientSeesOnlyItsSystemsPost(t *testing.T) {
	clients := fmt.Sprintf("  - {name: sender, token_sha256: %q, systems: [jobcenter], scopes: [send, read]}\n"+
		"  - {name: reader, token_sha256: %q, systems: [jobcenter], scopes: [inbox]}", Hash("sender"), Hash("reader"))
	Run(t, Setup{Receive: "push", Clients: clients}, func(w *World) {
		text := XMLOf(Incoming())
		id := w.Sandbox.Deliver(Jobcenter.Name, []byte(text))
		w.Pass(0)
		for _, call := range []string{"GET ", "GET /memo", "GET /files/0", "POST /receipt", "POST /reply"} {
			method, path, _ := strings.Cut(call, " ")
			w.Office.Do(method, "/v1/inbox/"+id+path, "").Is(404)
			w.Operator.Do(method, "/v1/inbox/"+id+path, "").Is(404)
			w.Caller("sender").Do(method, "/v1/inbox/"+id+path, "").Refused(403, "inbox")
		}
		w.Office.Do("POST", "/apis/v1/memos/"+id+"/receipt", "").Is(404)
		w.Caller("reader").Do("POST", "/v1/inbox/"+id+"/reply", replyJSON).Refused(403, "send")
		Equal(w, "the list", inboxIDs(w.Office, "?system=jobcenter"), "")
		for _, c := range []*Caller{w.Office, w.Caller("sender")} {
			Equal(w, "the feed tells of it", strings.Contains(string(c.Get("/v1/events").Is(200).Body), id), false)
		}

		// The same letter to another system is that system's own.
		w.Arrive(text)
		w.Office.Do("POST", "/v1/inbox/"+id+"/receipt", "").Is(200)
		Equal(w, "here", w.Office.Received(id).Status, "taken")
		Equal(w, "there", w.Caller("reader").Received(id).Status, "mailbox")
	})
}

func TestAnAnswerIsLinkedAndReachesTheClientThatSentTheLetter(t *testing.T) {
	postroom := sandbox.System{Name: "postroom", CVR: Borgerservice.CVR, Receive: "push"}
	stranger := Jobcenter
	stranger.Receive = "push"
	clients := fmt.Sprintf("  - {name: postroom, token_sha256: %q, systems: [postroom]}", Hash("postroom"))
	Run(t, Setup{Receive: "push", Clients: clients, Options: sandbox.Options{Systems: []sandbox.System{Borgerservice, stranger, postroom}}}, func(w *World) {
		sent := w.Office.Send(`"reply": true`)
		w.Pass(time.Minute)
		id := Must(w.Sandbox.Reply(sent))
		w.Pass(time.Minute)
		Equal(w, "answers", w.Office.Received(id).Answers, sent)
		Equal(w, "by filter", inboxIDs(w.Office, "?answers="+strings.ToUpper(sent)), id)
		Contains(w, "the letter's timeline", w.Office.Letter(sent).Timeline(), "answered")
		Equal(w, "the post room's list", inboxIDs(w.Caller("postroom"), ""), id)
		w.Other.Get("/v1/inbox/" + id).Is(404)

		second := replyTo(w.Office, id)
		last := Must(w.Sandbox.Reply(second.UUID))
		w.Pass(time.Minute)
		Equal(w, "the next answer is to the latest letter", w.Office.Received(last).Answers, second.UUID)

		m := Incoming()
		m.Header.ReplyData = []memo.ReplyData{{MessageUUID: m.Header.UUID, ReplyUUID: strings.ToUpper(sent)}}
		w.Sandbox.Deliver(stranger.Name, []byte(XMLOf(m)))
		w.Pass(time.Minute)
		w.Office.Get("/v1/inbox/" + m.Header.UUID).Is(404)
		Equal(w, "another authority's letter answers", w.Other.Received(m.Header.UUID).Answers, "")
		w.Sandbox.Deliver(postroom.Name, []byte(XMLOf(m)))
		w.Pass(time.Minute)
		Equal(w, "a UUID in upper case", w.Office.Received(m.Header.UUID).Answers, sent)
	})
}
