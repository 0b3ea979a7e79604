package console

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"mime/multipart"
	"net/http"
	"net/url"
	"strings"

	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
)

// maxAnswerText is the longest text of an answer, in bytes.
const maxAnswerText = 256 << 10

const maxAnswerParts = 40

// answerForm is the form that answers a received letter.
type answerForm struct {
	// Key is new each time the form is shown, so that a form which is submitted twice sends one letter.
	Key, Text           string
	AllowReply, Invited bool
	// Refusal says why the answer was not sent.
	Refusal string
}

// answer sends the form's text as the main document of a reply, with the form's files as attachments.
func (v *pageRequest) answer() error {
	item, err := get[inbox.Item](v, "/v1/inbox/"+v.id())
	if err != nil {
		return err
	}
	system := v.answeringSystem(item)
	if system == "" || v.parts == nil {
		return refusal(http.StatusForbidden, "You cannot answer this letter.")
	}
	body := v.spool.New()
	defer body.Close()
	letter := multipart.NewWriter(body)
	form, err := v.readAnswer(letter)
	var sent api.Letter
	if err == nil {
		sent, err = client.Call[api.Letter](v.Context(), v.gateway(), client.Request{Method: http.MethodPost,
			Path: "/v1/inbox/" + v.id() + "/reply?system=" + url.QueryEscape(system), ContentType: letter.FormDataContentType(), Body: body.Reader(),
			IdempotencyKey: fmt.Sprintf("%x", sha256.Sum256([]byte(form.Key+form.Text)))})
	}
	if p, refused := errors.AsType[*client.Problem](err); refused {
		v.status, form.Refusal = p.Status, p.Detail
		if len(p.Errors) > 0 {
			form.Refusal = p.Errors[0].Message
			if strings.HasPrefix(p.Errors[0].Field, "documents") {
				form.Refusal = fmt.Sprintf("an attachment cannot be sent: %s", p.Errors[0].Message)
			}
		}
		return v.showPost(form)
	} else if err != nil {
		return err
	}
	if sent.AwaitsApproval {
		return v.redirect(root + "inbox/" + v.id() + "?done=answer-held")
	}
	return v.redirect(root + "inbox/" + v.id() + "?done=answer")
}

// readAnswer reads the rest of the form, and writes it as the API's form for a letter. The text comes before the files.
func (v *pageRequest) readAnswer(letter *multipart.Writer) (form answerForm, err error) {
	for range maxAnswerParts {
		part, err := v.parts.NextPart()
		switch {
		case err == io.EOF && strings.TrimSpace(form.Text) == "":
			return form, refusal(http.StatusUnprocessableEntity, "Write an answer first.")
		case err == io.EOF:
			return form, errors.Join(letter.WriteField("reply", fmt.Sprint(form.AllowReply)), letter.Close())
		case err != nil:
		case part.FormName() == "key":
			form.Key, err = fieldValue(part)
		case part.FormName() == "reply":
			form.AllowReply = true
		case part.FormName() == "text":
			var text strings.Builder
			err = addFile(letter, "svar.txt", io.TeeReader(io.LimitReader(part, maxAnswerText+1), &text))
			form.Text = text.String()
			if text.Len() > maxAnswerText {
				return form, refusal(http.StatusRequestEntityTooLarge, "The text is too long. Attach it as a file instead.")
			}
		case part.FileName() != "":
			err = addFile(letter, part.FileName(), part)
		}
		if _, ours := errors.AsType[*fs.PathError](err); ours {
			return form, err
		} else if err != nil {
			return form, refusal(http.StatusRequestEntityTooLarge, "The upload broke off, or its files are over 64 MiB together.")
		}
	}
	return form, refusal(http.StatusRequestEntityTooLarge, "The answer has too many attachments.")
}

func addFile(letter *multipart.Writer, name string, content io.Reader) error {
	part, err := letter.CreateFormFile("file", name)
	if err == nil {
		_, err = io.Copy(part, content)
	}
	return err
}
