package console

import (
	"crypto/rand"
	"net/http"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/memofile"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/memo"
)

// postPage is a received letter, with its thread and the form for an answer.
type postPage struct {
	inbox.Item
	// Document is nil if the content is removed, or is not known to be free of viruses.
	Document *document
	Thread   thread
	// Answer is nil if the visitor cannot answer the letter.
	Answer *answerForm
}

// cleared reports whether a received letter has passed its virus scan and is out of quarantine.
func cleared(item inbox.Item) bool {
	return item.Status != lifecycle.Scanning && item.Status != lifecycle.Quarantined
}

func (v *pageRequest) receivedLetter() error {
	return v.showPost(answerForm{Key: rand.Text(), AllowReply: true})
}

func (v *pageRequest) showPost(form answerForm) error {
	item, err := get[inbox.Item](v, "/v1/inbox/"+v.id())
	if err != nil {
		return err
	}
	page := postPage{Item: item}
	if page.Thread, err = v.threadOf(receivedMessage(item)); err != nil {
		return err
	}
	if cleared(item) && !item.ContentRemoved && item.Memo != nil {
		page.Document = newDocument(root+"inbox/"+item.ID, receivedFiles(item))
	}
	if v.answeringSystem(item) != "" {
		form.Invited = item.Memo.Header.Reply != nil && *item.Memo.Header.Reply
		page.Answer = &form
	}
	return v.render("post", "Received letter", page)
}

func receivedFiles(item inbox.Item) (files []memofile.File) {
	for _, f := range item.Files {
		main := item.Memo.Body != nil && slices.ContainsFunc(item.Memo.Body.Main.Files, func(m memo.File) bool {
			return m.Filename == f.Filename && m.MediaType == f.MediaType && m.Size == f.Size
		})
		files = append(files, memofile.File{N: f.N, Filename: f.Filename, MediaType: f.MediaType, Size: f.Size, Damaged: f.Damaged, Main: main})
	}
	return files
}

// viewReceived shows a file of a received letter. What is in quarantine is shown to nobody, though an operator can download it.
func (v *pageRequest) viewReceived() error {
	item, err := get[inbox.Item](v, "/v1/inbox/"+v.id())
	if err != nil {
		return err
	} else if !cleared(item) {
		return refusal(http.StatusForbidden, "The letter has not passed the virus scan, so it is not shown.")
	}
	return framed("/v1/inbox/{id}/files/{n}")(v)
}

// answeringSystem returns the visitor's system that can answer a letter, or "": the one that got it, or else
// another of the same authority.
func (v *pageRequest) answeringSystem(item inbox.Item) string {
	systems := v.me.Systems
	i := slices.IndexFunc(systems, func(s api.System) bool { return s.Name == item.System })
	if i < 0 || !v.may(config.ScopeSend) || !cleared(item) || item.Memo == nil || !item.Sender.CPR.Valid(memo.CPR) && !item.Sender.CVR.Valid(memo.CVR) {
		return ""
	}
	for _, s := range append([]api.System{systems[i]}, systems...) {
		if s.Send != "" && s.CVR == systems[i].CVR {
			return s.Name
		}
	}
	return ""
}
