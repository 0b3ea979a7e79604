package sandbox

import (
	"cmp"
	"io"
	"mime"
	"net/http"
	"strings"

	"github.com/postbud/postbud/memo"
)

// The file types of 10.4.1.
const (
	xmlType     = "application/xml"
	archiveType = "application/x-lzma"
)

// upload is the file in a request: the raw body, or the form element "file" (10.6.1).
type upload struct {
	content   io.Reader
	err       error // why content broke off
	mediaType string
	uuid      string // the memo-message-uuid or file name of a single MeMo, in lower case
}

func openUpload(c *call) (*upload, *refusal) {
	r := c.Request
	if r.Header.Get("Content-Length") == "" { // 10.6
		return nil, refuse(http.StatusLengthRequired, "Content-Length is required. Do not send the body in chunks")
	}
	u := &upload{content: r.Body, mediaType: mediaTypeOf(r.Header.Get("Content-Type"))}
	name := r.URL.Query().Get("memo-message-uuid")
	if u.mediaType == archiveType && c.operation == OpSendBulk { // 10.7.3 shows only the form
		return nil, refuse(http.StatusBadRequest, "Send an archive to /memos-bulk/ as multipart/form-data, in the element 'file'")
	}
	if u.mediaType == "multipart/form-data" {
		filename, err := u.openFormFile(r)
		if err != nil {
			return nil, refuse(http.StatusBadRequest, "The form has no readable element named 'file'")
		}
		name = cmp.Or(name, strings.TrimSuffix(filename, ".xml"))
	}
	switch {
	case u.mediaType != xmlType && u.mediaType != archiveType:
		return nil, refuse(http.StatusBadRequest,
			"File type '"+cmp.Or(u.mediaType, "null")+"' not allowed. Allowed file types: "+xmlType+", "+archiveType)
	case u.mediaType == xmlType && !memo.IsUUID(name):
		return nil, refuse(http.StatusBadRequest, "The request parameter 'memo-message-uuid' must hold the MeMo's messageUUID")
	}
	u.uuid = strings.ToLower(name)
	return u, nil
}

func (u *upload) openFormFile(r *http.Request) (filename string, err error) {
	form, err := r.MultipartReader()
	if err != nil {
		return "", err
	}
	for {
		part, err := form.NextPart()
		if err != nil {
			return "", err
		}
		if part.FormName() != "file" {
			continue
		}
		u.content, u.mediaType = part, mediaTypeOf(part.Header.Get("Content-Type"))
		// The guide demands application/x-lzma, but its own curl example sends application/octet-stream.
		if u.mediaType == "application/octet-stream" && strings.HasSuffix(part.FileName(), ".lzma") {
			u.mediaType = archiveType
		}
		return part.FileName(), nil
	}
}

// Read remembers a failure, so that a broken upload is not taken for a broken file.
func (u *upload) Read(p []byte) (int, error) {
	if u.err != nil {
		return 0, u.err
	}
	n, err := u.content.Read(p)
	if err != io.EOF {
		u.err = err
	}
	return n, err
}

func mediaTypeOf(contentType string) string {
	mediaType, _, _ := mime.ParseMediaType(contentType)
	return mediaType
}
