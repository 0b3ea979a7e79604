package console

import (
	"bytes"
	"mime"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	pdfType = "application/pdf"
	// framedPolicy lets a letter load nothing, and be framed only by the console.
	framedPolicy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; font-src data:; form-action 'none'; frame-ancestors 'self'"
	// charsetSample is how much of a file is read to tell whether it is UTF-8.
	charsetSample = 256 << 10
)

// showable reports whether a file of a media type is shown in a frame. All others are only downloaded.
func showable(mediaType string) bool {
	media, _, _ := mime.ParseMediaType(mediaType)
	return slices.Contains([]string{pdfType, "text/html", "text/plain", "image/png", "image/jpeg", "image/gif"}, media)
}

// framed is like download, for a file that is shown in a frame.
func framed(pattern string) func(*pageRequest) error {
	return func(v *pageRequest) error {
		w := &inline{ResponseWriter: v.w, status: http.StatusOK}
		v.w = w
		defer w.begin()
		return download(pattern)(v)
	}
}

// inline turns the API's download into a document to show. It holds back the first bytes, to tell their encoding.
//
// The sandbox in its policy gives the document an origin of its own and no scripts, also if it is opened outside its
// frame. A PDF cannot have that, since browsers then refuse to show it. It is shown by the browser's own viewer,
// which is apart from the console's origin, and nosniff keeps a file that only claims to be a PDF from being run.
type inline struct {
	http.ResponseWriter
	status int
	sample bytes.Buffer
	begun  bool
}

func (w *inline) WriteHeader(status int) { w.status = status }

func (w *inline) Write(p []byte) (int, error) {
	if w.begun {
		return w.ResponseWriter.Write(p)
	}
	w.sample.Write(p)
	if w.sample.Len() >= charsetSample {
		w.begin()
	}
	return len(p), nil
}

func (w *inline) begin() {
	if w.begun {
		return
	}
	w.begun = true
	header := w.Header()
	if media, _, _ := mime.ParseMediaType(header.Get("Content-Type")); w.status == http.StatusOK && showable(media) {
		policy := framedPolicy
		if media != pdfType {
			policy = "sandbox; " + policy
		}
		if strings.HasPrefix(media, "text/") && isUTF8(w.sample.Bytes()) {
			header.Set("Content-Type", mime.FormatMediaType(media, map[string]string{"charset": "utf-8"}))
		}
		header.Set("Content-Security-Policy", policy)
		header.Set("Content-Disposition", strings.Replace(header.Get("Content-Disposition"), "attachment", "inline", 1))
	}
	w.ResponseWriter.WriteHeader(w.status)
	_, _ = w.sample.WriteTo(w.ResponseWriter) // a visitor who has left needs no other answer
}

// isUTF8 reports whether the start of a file is UTF-8. A full sample may end inside a character.
func isUTF8(sample []byte) bool {
	if len(sample) >= charsetSample {
		sample = bytes.TrimRightFunc(sample, func(r rune) bool { return r == utf8.RuneError })
	}
	return utf8.Valid(sample)
}
