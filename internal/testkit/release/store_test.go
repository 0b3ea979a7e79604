//go:build interop

package release

import (
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/web/client"
)

// office is a back office. It remembers what it has handed in, so that it can ask about it after an upgrade.
type office struct {
	caller
	peer *sandbox
	// submissions holds each letter and batch by its idempotency key.
	submissions map[string]submission
	// received holds the path of each received letter by its status.
	received map[string]string
}

type submission struct {
	request  client.Request
	body, id string
}

func (s submission) path() string {
	collection, _, _ := strings.Cut(s.request.Path, "?")
	return collection + "/" + s.id
}

const (
	registered = "3102901234"
	exempt     = "3102000001"
	system     = "/v1/systems/borgerservice"
)

// letter returns letter JSON. More fields, if any, end in a comma.
func letter(cpr, more string) string {
	return fmt.Sprintf(`{%s "recipient": {"cpr": %q}, "subject": "Afgørelse", "documents": [{"filename": "brev.txt", "content": "SGVq"}]}`, more, cpr)
}

func (o *office) submit(key, path, contentType, body string) submission {
	s := submission{request: client.Request{Method: "POST", Path: path, ContentType: contentType, IdempotencyKey: key}, body: body}
	s.id = decode[item](o.t, o.call(s.request, body)).ID
	o.submissions[key] = s
	return s
}

func (o *office) send(key, body string) submission {
	return o.submit(key, "/v1/messages?reference="+key, "application/json", body)
}

// finishSomeLetters leaves a letter in each final status that Digital Post has a part in.
func (o *office) finishSomeLetters() {
	completed, rejected := o.send("completed", letter(registered, "")), o.send("rejected", letter(exempt, ""))
	recalled := o.send("recalled", letter(registered, fmt.Sprintf(`"doNotDeliverUntilDate": %q,`, time.Now().AddDate(0, 0, 5).Format(time.DateOnly))))
	o.awaitStatus(completed.path(), "completed")
	o.awaitStatus(rejected.path(), "rejected")
	o.awaitStatus(recalled.path(), "completed")
	o.do("DELETE", recalled.path(), "")
	o.awaitStatus(recalled.path(), "recalled")
}

// receivePost leaves one letter taken, one in the mailbox, and one on its way to an endpoint that is down.
func (o *office) receivePost() {
	for status, code := range map[string]string{"taken": "", "mailbox": "", "delivering": routedCode} {
		id := uuid.NewString()
		o.peer.controls.do("POST", "/systems/borgerservice/deliveries", incomingMemo(id, code))
		o.await("/v1/inbox", id)
		o.received[status] = "/v1/inbox/" + id
		o.await(o.received[status], "inbox.receipted")
	}
	o.do("POST", o.received["taken"]+"/receipt", "")
	o.await(o.received["delivering"], "inbox.attempt_failed")
	for status, path := range o.received {
		o.awaitStatus(path, status)
	}
}

// routedCode is the message code of the post that goes to the endpoint.
const routedCode = "SYG-1"

func incomingMemo(id, code string) string {
	if code != "" {
		code = "<memo:messageCode>" + code + "</memo:messageCode>"
	}
	return fmt.Sprintf(`<memo:Message xmlns:memo="https://DigitalPost.dk/MeMo-1" memoVersion="1.2">
<memo:MessageHeader><memo:messageType>DIGITALPOST</memo:messageType><memo:messageUUID>%s</memo:messageUUID>%s<memo:label>Ansøgning</memo:label>
<memo:Sender><memo:senderID>%s</memo:senderID><memo:idType>CPR</memo:idType><memo:label>Maude Varnæs</memo:label></memo:Sender>
<memo:Recipient><memo:recipientID>12345678</memo:recipientID><memo:idType>CVR</memo:idType></memo:Recipient></memo:MessageHeader>
<memo:MessageBody><memo:createdDateTime>2026-01-05T10:00:00Z</memo:createdDateTime><memo:MainDocument><memo:File>
<memo:encodingFormat>text/plain</memo:encodingFormat><memo:filename>ansøgning.txt</memo:filename><memo:language>da</memo:language>
<memo:content>SGVq</memo:content></memo:File></memo:MainDocument></memo:MessageBody></memo:Message>`, id, code, registered)
}

// leaveWorkUnfinished leaves letters at each step of sending, and a held batch. It ends with
// the system paused, so that nothing moves while the answers of two programs are compared.
func (o *office) leaveWorkUnfinished() {
	o.peer.fault("hold-receipts", "")
	o.awaitStatus(o.send("sent", letter(registered, "")).path(), "sent")

	// Neither attempt gets an answer, and only the first arrives. Urgent letters travel alone.
	o.do("POST", system+"/pause", "")
	arrived, lost := o.send("arrived", letter(registered, `"urgent": true,`)), o.send("lost", letter(registered, `"urgent": true,`))
	o.peer.fault("lose-answer", arrived.id)
	o.peer.fault("cut", lost.id)
	o.do("POST", system+"/resume", "")
	o.await(arrived.path(), "letter.attempt_failed")
	o.await(lost.path(), "letter.attempt_failed")
	o.do("POST", system+"/pause", "")

	queued, cancelled := o.send("queued", letter(registered, "")), o.send("cancelled", letter(registered, ""))
	o.do("DELETE", cancelled.path(), "")
	o.awaitStatus(cancelled.path(), "cancelled")
	for _, s := range []submission{arrived, lost, queued} {
		o.awaitStatus(s.path(), "queued")
	}
	rows := letter("3102900001", "") + "\n" + letter("3102900002", "") + "\n"
	o.awaitStatus(o.submit("batch", "/v1/batches?hold=true", "application/x-ndjson", rows).path(), "held")
}
