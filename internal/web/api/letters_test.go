package api_test

import (
	"bytes"
	"fmt"
	"io"
	"mime/multipart"
	"slices"
	"testing"
	"time"

	"github.com/google/uuid"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestFormArrivesWithItsFileIntactAndItsMendsNamed(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		// Several chunks, and too much to spool in memory.
		large := append(slices.Clone(PDF), bytes.Repeat([]byte("% padding\n"), 150_000)...)
		var body bytes.Buffer
		form := multipart.NewWriter(&body)
		w.OK(form.WriteField("cpr", "310290-1234"))
		w.OK(form.WriteField("subject", Subject))
		Must(Must(form.CreateFormFile("file", "Sag 12/2026.pdf")).Write(large))
		w.OK(form.Close())
		l := Decode[Letter](w.Office.Do("POST", "/v1/messages", body.String(), "Content-Type", form.FormDataContentType()).Is(202))
		for _, code := range []string{"mended.cpr", "mended.filename"} {
			Contains(w, "warnings", fmt.Sprint(l.Warnings), code)
		}
		w.Pass(time.Minute)
		w.DeliveredOnce(l.ID)
		there, _ := w.Sandbox.Letter(l.ID)
		m := Must(memo.Read(bytes.NewReader(there.Memo)))
		file := m.Body.Main.Files[0]
		Equal(w, "recipient", m.Header.Recipient.ID, Citizen)
		Equal(w, "file name", file.Filename, "Sag 12_2026.pdf")
		Equal(w, "same content", bytes.Equal(Must(io.ReadAll(Must(file.Content()))), large), true)
	})
}

func TestRefusedLettersAreExplainedAndNotStored(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		foreign := Message(uuid.NewString())
		foreign.Header.Sender.ID = memo.ID(Jobcenter.CVR)
		for _, path := range []string{"/v1/messages", "/v1/validate"} {
			w.Office.Do("POST", path, LetterTo("123")).Refused(422, "recipient.cpr")
			w.Office.Do("POST", path, `{"subject": `).Refused(400, "cut short")
			w.Office.Do("POST", path, LetterTo(Citizen, `"mandatory": true`)).Refused(403, "scope mandatory")
			w.Office.Do("POST", path, LetterTo(Citizen, `"system": "jobcenter"`)).Refused(422, "one of: borgerservice")
			w.Office.Do("POST", path, XMLOf(foreign)).Refused(422, "senderID")
			w.Office.Do("POST", path, `<!DOCTYPE a><a/>`).Refused(422, "DOCTYPE")
			w.Office.Do("POST", path, "a=b", "Content-Type", "application/x-www-form-urlencoded").Refused(415, "Content-Type")
			w.Office.Do("POST", path+"?urgnet=true", LetterTo(Citizen)).Refused(400, "urgnet")
			w.Other.Do("POST", path, LetterTo(Citizen)).Refused(422, "one of: borgerservice, jobcenter")
		}
		w.Office.Do("POST", "/v1/validate", LetterTo(Citizen)).Is(200)
		w.Office.Do("PUT", "/v1/messages", "").Refused(405, "GET, POST")
		w.Office.Get("/v1/letters").Refused(404, "openapi.json")
		Equal(w, "stored", len(Decode[Items[Letter]](w.Operator.Get("/v1/messages")).Items), 0)
	})
}

func TestClientSeesOnlyItsOwnLetters(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		mine, theirs := w.Office.Send(`"reference": "sag/7"`), w.Other.Send(`"system": "jobcenter"`, `"reference": "sag/7"`)
		w.Other.Get("/v1/messages/" + mine).Is(404)
		w.Other.Do("DELETE", "/v1/messages/"+mine, "").Is(404)
		w.Operator.Get("/v1/messages/" + theirs).Is(404)
		w.Caller("nobody").Get("/v1/messages/" + mine).Is(401)
		for c, want := range map[*Caller]string{w.Office: mine, w.Other: theirs, w.Operator: mine} {
			found := Decode[Items[Letter]](c.Get("/v1/messages?reference=sag%2F7")).Items
			if len(found) != 1 || found[0].ID != want {
				w.Errorf("%s found %v", c.Token, found)
			}
		}
	})
}

func TestListPagesNewestFirstAndFilters(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		var sent, listed []string
		for range 5 {
			sent = append(sent, w.Office.Send())
		}
		w.Office.Do("DELETE", "/v1/messages/"+sent[1], "").Is(200)
		for cursor := ""; ; {
			page := Decode[Items[Letter]](w.Office.Get("/v1/messages?limit=2&cursor=" + cursor).Is(200))
			for _, l := range page.Items {
				listed = slices.Insert(listed, 0, l.ID)
			}
			cursor = page.Next
			if cursor == "" {
				break
			}
		}
		Equal(w, "listed", fmt.Sprint(listed), fmt.Sprint(sent))
		Equal(w, "cancelled", len(Decode[Items[Letter]](w.Office.Get("/v1/messages?status=cancelled")).Items), 1)
		w.Office.Get("/v1/messages?status=lost").Refused(400, "must be one of")
	})
}
