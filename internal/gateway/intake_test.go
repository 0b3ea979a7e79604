package gateway

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/memo"
)

func TestFormArrivesWithItsFileIntactAndItsMendsNamed(t *testing.T) {
	run(t, setup{}, func(w *world) {
		// Several chunks, and too much to spool in memory.
		large := append(slices.Clone(pdf), bytes.Repeat([]byte("% padding\n"), 150_000)...)
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		w.ok(form.WriteField("cpr", "310290-1234"))
		w.ok(form.WriteField("subject", subject))
		must(must(form.CreateFormFile("file", "Sag 12/2026.pdf")).Write(large))
		w.ok(form.Close())
		l := decode[letter](w.office.do("POST", "/v1/messages", body.String(), "Content-Type", form.FormDataContentType()).is(202))
		for _, code := range []string{"mended.cpr", "mended.filename"} {
			contains(w, "warnings", fmt.Sprint(l.Warnings), code)
		}
		w.pass(time.Minute)
		w.deliveredOnce(l.ID)
		there, _ := w.box.Letter(l.ID)
		m := must(memo.Read(bytes.NewReader(there.Memo)))
		file := m.Body.Main.Files[0]
		equal(w, "recipient", m.Header.Recipient.ID, citizen)
		equal(w, "file name", file.Filename, "Sag 12_2026.pdf")
		equal(w, "same content", bytes.Equal(must(io.ReadAll(must(file.Content()))), large), true)
	})
}

func TestReadyMeMoIsSentByteForByteAndFoundInEitherCase(t *testing.T) {
	run(t, setup{}, func(w *world) {
		id := strings.ToUpper(uuid.NewString())
		text := xmlOf(message(id))
		equal(w, "id", w.office.post(text), strings.ToLower(id))
		w.pass(time.Minute)
		w.deliveredOnce(id)
		there, _ := w.box.Letter(id)
		equal(w, "bytes", string(there.Memo), text)
	})
}

func TestRepeatReturnsTheFirstLetterAndOtherContentConflicts(t *testing.T) {
	run(t, setup{}, func(w *world) {
		var calls sync.WaitGroup
		ids := make([]string, 8)
		for i := range ids {
			calls.Go(func() { ids[i] = w.office.post(letterTo(citizen), "Idempotency-Key", "sag-7") })
		}
		calls.Wait()
		w.pass(time.Minute)
		again := w.office.do("POST", "/v1/messages", letterTo(citizen), "Idempotency-Key", `"sag-7"`).is(202)
		equal(w, "distinct ids", len(slices.Compact(append(ids, decode[letter](again).ID))), 1)
		equal(w, "status", decode[letter](again).Status, "completed")
		equal(w, "replayed", again.header.Get("Idempotent-Replayed"), "true")
		w.office.do("POST", "/v1/messages", letterTo("3102901235"), "Idempotency-Key", "sag-7").refused(409, "Idempotency-Key")
		if w.operator.post(letterTo(citizen), "Idempotency-Key", "sag-7") == ids[0] {
			w.Error("one client's key found another's letter")
		}

		m := message(uuid.NewString())
		equal(w, "the same MeMo", w.office.post(xmlOf(m)), w.office.post(xmlOf(m)))
		w.operator.do("POST", "/v1/messages", xmlOf(m)).refused(409, "another letter")
		m.Header.Label = "Noget andet"
		w.office.do("POST", "/v1/messages", xmlOf(m)).refused(409, "another letter")
		w.pass(time.Minute)
		equal(w, "letters at Digital Post", len(w.box.Letters()), 3)
	})
}

func TestRefusedLettersAreExplainedAndNotStored(t *testing.T) {
	run(t, setup{}, func(w *world) {
		foreign := message(uuid.NewString())
		foreign.Header.Sender.ID = memo.ID(jobcenter.CVR)
		for _, path := range []string{"/v1/messages", "/v1/validate"} {
			w.office.do("POST", path, letterTo("123")).refused(422, "recipient.cpr")
			w.office.do("POST", path, `{"subject": `).refused(400, "cut short")
			w.office.do("POST", path, letterTo(citizen, `"mandatory": true`)).refused(403, "scope mandatory")
			w.office.do("POST", path, letterTo(citizen, `"system": "jobcenter"`)).refused(422, "one of: borgerservice")
			w.office.do("POST", path, xmlOf(foreign)).refused(422, "senderID")
			w.office.do("POST", path, `<!DOCTYPE a><a/>`).refused(422, "DOCTYPE")
			w.office.do("POST", path, "a=b", "Content-Type", "application/x-www-form-urlencoded").refused(415, "Content-Type")
			w.office.do("POST", path+"?urgnet=true", letterTo(citizen)).refused(400, "urgnet")
			w.other.do("POST", path, letterTo(citizen)).refused(422, "one of: borgerservice, jobcenter")
		}
		w.office.do("POST", "/v1/validate", letterTo(citizen)).is(200)
		w.office.do("PUT", "/v1/messages", "").refused(405, "GET, POST")
		w.office.get("/v1/letters").refused(404, "openapi.json")
		equal(w, "stored", len(decode[items[letter]](w.operator.get("/v1/messages")).Items), 0)
	})
}

func TestClientSeesOnlyItsOwnLetters(t *testing.T) {
	run(t, setup{}, func(w *world) {
		mine, theirs := w.office.send(`"reference": "sag/7"`), w.other.send(`"system": "jobcenter"`, `"reference": "sag/7"`)
		w.other.get("/v1/messages/" + mine).is(404)
		w.other.do("DELETE", "/v1/messages/"+mine, "").is(404)
		w.operator.get("/v1/messages/" + theirs).is(404)
		w.caller("nobody").get("/v1/messages/" + mine).is(401)
		for c, want := range map[*caller]string{w.office: mine, w.other: theirs, w.operator: mine} {
			found := decode[items[letter]](c.get("/v1/messages?reference=sag%2F7")).Items
			if len(found) != 1 || found[0].ID != want {
				w.Errorf("%s found %v", c.token, found)
			}
		}
	})
}

func TestListPagesNewestFirstAndFilters(t *testing.T) {
	run(t, setup{}, func(w *world) {
		var sent, listed []string
		for range 5 {
			sent = append(sent, w.office.send())
		}
		w.office.do("DELETE", "/v1/messages/"+sent[1], "").is(200)
		for cursor := ""; ; {
			page := decode[items[letter]](w.office.get("/v1/messages?limit=2&cursor=" + cursor).is(200))
			for _, l := range page.Items {
				listed = slices.Insert(listed, 0, l.ID)
			}
			cursor = page.Next
			if cursor == "" {
				break
			}
		}
		equal(w, "listed", fmt.Sprint(listed), fmt.Sprint(sent))
		equal(w, "cancelled", len(decode[items[letter]](w.office.get("/v1/messages?status=cancelled")).Items), 1)
		w.office.get("/v1/messages?status=lost").refused(400, "must be one of")
	})
}
