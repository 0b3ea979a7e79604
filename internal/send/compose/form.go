package compose

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/postbud/postbud/internal/core/formdata"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
)

// Form drafts a letter from multipart/form-data, as curl -F sends it. Each file is a
// document, the first being the main one. The part "letter" may hold letter JSON for
// all that the plain fields cannot say; its documents take their content from the
// files of the same name.
func (c Composer) Form(r io.Reader, boundary string) (*Draft, error) {
	return c.compose(func(l *letter, files *contents) error {
		f := form{letter: l, contents: files, seen: map[string]bool{}}
		source := &errorRecorder{Reader: r}
		err := f.read(formdata.NewReader(io.MultiReader(source, strings.NewReader("\r\n"), cutShort{}), boundary))
		if source.err != nil {
			return source.err
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			return malformed(0, "the form ends too early; it has been cut short")
		}
		return err
	})
}

// errorRecorder remembers a reader's failure, which mime/multipart would pass off as bad syntax.
type errorRecorder struct {
	io.Reader
	err error
}

func (w *errorRecorder) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != io.EOF && w.err == nil {
		w.err = err
	}
	return n, err
}

// cutShort is a reader that fails. It is put after a form, and is reached only if the closing boundary is missing.
// At a plain io.EOF among a part's headers, mime/multipart would drop that part.
type cutShort struct{}

func (cutShort) Read([]byte) (int, error) { return 0, io.ErrUnexpectedEOF }

type form struct {
	letter   *letter
	contents *contents
	seen     map[string]bool
	values   [][2]string
	uploads  []file
}

func (f *form) read(parts *formdata.Reader) error {
	for {
		part, err := parts.NextRawPart()
		if err == io.EOF {
			break
		} else if err == formdata.ErrHeaders {
			return malformed(0, err.Error())
		} else if err != nil {
			return malformed(0, "the form is not well formed or has been cut short, or its boundary is not the one in Content-Type")
		}
		if err := f.part(part); err != nil {
			return err
		}
	}
	for _, v := range f.values {
		if err := f.set(v[0], v[1]); err != nil {
			return err
		}
	}
	for _, upload := range f.uploads {
		f.letter.attach(upload)
	}
	return nil
}

func (f *form) part(part *multipart.Part) error {
	// Part.FileName would cut "Sag 12/2026.pdf" down to "2026.pdf".
	_, disposition, _ := mime.ParseMediaType(part.Header.Get("Content-Disposition"))
	name, filename := strings.TrimPrefix(part.FormName(), "recipient."), disposition["filename"]
	if !slices.Contains([]string{"", "7bit", "8bit", "binary"}, strings.ToLower(part.Header.Get("Content-Transfer-Encoding"))) {
		return invalidField(name, "has a Content-Transfer-Encoding; send its bytes as they are")
	}
	if filename != "" && name != "letter" {
		if !utf8.ValidString(filename) {
			return invalidField(name, "has a file name that "+notUTF8)
		}
		upload := file{Filename: filename}
		// Programs guess the type from the extension, and not always as Digital Post does.
		if given := part.Header.Get("Content-Type"); memo.ExtensionOf(given) != "" || given == "" {
			upload.MediaType, _, _ = mime.ParseMediaType(given)
		}
		if known := memo.MediaTypeOf(filename); known != "" && known != upload.MediaType {
			upload.MediaType = ""
		}
		var err error
		upload.Content, err = f.contents.add(part)
		f.uploads = append(f.uploads, upload)
		return err
	}
	if f.seen[name] {
		return invalidField(name, "is given twice; remove one")
	}
	f.seen[name] = true
	if name == "letter" {
		return f.letter.decode(part, f.contents)
	}
	if f.letter.formField(name) == nil && !slices.Contains(formFlags, name) {
		return invalidField(name, "is not a field of the form; send a file with its name (curl: -F file=@brev.pdf), and other MeMo fields as JSON in the part letter")
	}
	value, err := io.ReadAll(io.LimitReader(part, 4<<10+1))
	switch {
	case err != nil:
		return err
	case len(value) > 4<<10:
		return invalidField(name, "is over 4 KiB; shorten it")
	case !utf8.Valid(value):
		return invalidField(name, notUTF8)
	}
	f.values = append(f.values, [2]string{name, string(value)})
	return nil
}

const (
	notUTF8  = "is not UTF-8; in a Windows console, run chcp 65001 first"
	conflict = "has another value in the part letter; give it once"
)

var formFlags = []string{"urgent", "reply", "mandatory", "legalNotification"}

// formField returns where a field of text goes, or nil. A field of the address gives the letter one.
func (l *letter) formField(name string) *string {
	if part, ok := strings.CutPrefix(name, "paper."); ok {
		l.Paper = cmp.Or(l.Paper, &postal.Address{})
		to := l.Paper
		return map[string]*string{"name": &to.Name, "careOf": &to.CareOf, "street": &to.Street,
			"postalCode": &to.PostalCode, "city": &to.City, "country": &to.Country}[part]
	}
	return map[string]*string{
		"cpr": (*string)(&l.Recipient.CPR), "cvr": (*string)(&l.Recipient.CVR), "subject": &l.Subject,
		"id": &l.ID, "system": &l.System, "reference": &l.Reference,
		"messageType": (*string)(&l.Type), "messageID": &l.MessageID, "messageCode": &l.MessageCode, "notification": &l.Notification,
		"replyByDateTime": (*string)(&l.ReplyBy), "doNotDeliverUntilDate": (*string)(&l.DoNotDeliverUntil),
	}[name]
}

func (f *form) set(name, value string) error {
	l := f.letter
	if field := l.formField(name); field != nil {
		if *field != "" && *field != value {
			return invalidField(name, conflict)
		}
		*field = value
		return nil
	}
	flag, err := strconv.ParseBool(value)
	if err != nil {
		return invalidField(name, "must be true or false")
	}
	if name == "urgent" {
		l.Urgent = l.Urgent || flag
		return nil
	}
	field := map[string]**bool{"reply": &l.Reply, "mandatory": &l.Mandatory, "legalNotification": &l.LegalNotification}[name]
	if *field != nil && **field != flag {
		return invalidField(name, conflict)
	}
	*field = &flag
	return nil
}

// attach gives an uploaded file to the document that names it, or makes it a new one.
func (l *letter) attach(upload file) {
	for i := range l.Documents {
		l.Documents[i].eachFile("", func(_ string, f *file) {
			if f.Content == nil && f.Filename == upload.Filename {
				f.Content, upload.Content = upload.Content, nil
			}
		})
	}
	if upload.Content != nil {
		l.Documents = append(l.Documents, document{file: upload})
	}
}

func invalidField(name, message string) error {
	return memo.Finding{Code: codeInvalid, Field: fmt.Sprintf("%.60s", name), Message: message}
}
