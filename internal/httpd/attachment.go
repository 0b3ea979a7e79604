package httpd

import (
	"cmp"
	"io"
	"mime"
	"net/http"
	"strconv"
	"strings"

	"github.com/postbud/postbud/memo"
)

// Attachment returns what answers with a download. A stranger chose its name, type and
// content, so a browser is told to save it and to run none of it. A size of -1 is unknown.
func Attachment(w http.ResponseWriter) func(name, mediaType string, size int64, content io.Reader) {
	return func(name, mediaType string, size int64, content io.Reader) {
		name = strings.Map(func(r rune) rune {
			if memo.ForbiddenInFilename(r) || r < ' ' {
				return '_'
			}
			return r
		}, name)
		media, parameters, _ := mime.ParseMediaType(mediaType)
		if !strings.Contains(media, "/") {
			media = "application/octet-stream"
		}
		w.Header().Set("Content-Type", mime.FormatMediaType(media, parameters))
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": cmp.Or(name, "file")}))
		w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'")
		if size >= 0 {
			w.Header().Set("Content-Length", strconv.FormatInt(size, 10))
		}
		if _, err := io.Copy(w, content); err != nil {
			panic(http.ErrAbortHandler) // a cut connection is the only way left to say that it is not whole
		}
	}
}
