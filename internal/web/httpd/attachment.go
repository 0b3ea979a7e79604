package httpd

import (
	"cmp"
	"fmt"
	"io"
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"
	"unicode"

	"github.com/postbud/postbud/memo"
)

// Attachment returns a function that writes a file to w as a download. The file's name, type and content come from
// outside, so the browser is told to save it and to run none of it. A size of -1 means unknown.
func Attachment(w http.ResponseWriter) func(name, mediaType string, size int64, content io.Reader) {
	return func(name, mediaType string, size int64, content io.Reader) {
		w.Header().Set("Content-Type", safeType(mediaType))
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": safeName(name)}))
		w.Header().Set("Content-Security-Policy", "sandbox; default-src 'none'")
		if size >= 0 {
			w.Header().Set("Content-Length", strconv.FormatInt(size, 10))
		}
		if _, err := io.Copy(w, content); err != nil {
			panic(http.ErrAbortHandler) // the status is sent, so only a cut connection can show that the file is incomplete
		}
	}
}

// safeName keeps a name from being a path, hiding its extension, or being too long for a header.
func safeName(name string) string {
	name = strings.Map(func(r rune) rune {
		if memo.ForbiddenInFilename(r) || unicode.In(r, unicode.Cc, unicode.Cf) {
			return '_'
		}
		return r
	}, strings.Trim(name, ". "))
	extension := path.Ext(name)
	return cmp.Or(fmt.Sprintf("%.100s%.20s", strings.TrimSuffix(name, extension), extension), "file")
}

func safeType(mediaType string) string {
	media, parameters, _ := mime.ParseMediaType(mediaType)
	if text := mime.FormatMediaType(media, parameters); strings.Contains(media, "/") && text != "" && len(text) <= 256 {
		return text
	}
	return "application/octet-stream"
}
