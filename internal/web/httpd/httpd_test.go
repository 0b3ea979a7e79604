package httpd

import (
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/fault"
)

func TestARefusalGetsItsStatusAndTheHeaderThatGoesWithIt(t *testing.T) {
	for _, test := range []struct {
		err           error
		status        int
		header, value string
	}{
		{fault.New(fault.Unauthenticated, "", "no"), 401, "WWW-Authenticate", "Bearer"},
		{fault.New(fault.TooMany, "", "no"), 429, "Retry-After", "1"},
		{fault.New(fault.QueueFull, "", "no"), 503, "Retry-After", "10"},
		{fault.New(fault.Invalid, "", "no"), 422, "Content-Type", "application/problem+json"},
		{&http.MaxBytesError{Limit: 1}, 413, "Retry-After", ""},
		{errBody, 400, "Retry-After", ""},
	} {
		w := httptest.NewRecorder()
		Fail(w, httptest.NewRequest("GET", "/", nil), test.err, slog.New(slog.DiscardHandler))
		if w.Code != test.status || w.Header().Get(test.header) != test.value {
			t.Errorf("got %d %v, want %+v", w.Code, w.Header(), test)
		}
	}
}

func TestAnInternalErrorIsLoggedWithoutTheURLAndNotShown(t *testing.T) {
	var log strings.Builder
	p := Explain(httptest.NewRequest("GET", "/3102901234", nil), errors.New("disk on fire"), slog.New(slog.NewTextHandler(&log, nil)))
	if p.Status != 503 || strings.Contains(p.Detail, "on fire") {
		t.Errorf("the caller is shown %+v", p)
	}
	if !strings.Contains(log.String(), "on fire") || strings.Contains(log.String(), "3102901234") {
		t.Errorf("the log has %s", &log)
	}
}

func TestABodyPastItsLimitIsRefusedWhetherOrNotItsLengthIsDeclared(t *testing.T) {
	for _, test := range []struct {
		body     string
		declared int64
		refused  bool
	}{{"1234", 4, false}, {"1234", -1, false}, {"", 5, true}, {"12345", -1, true}} {
		r := httptest.NewRequest("POST", "/", strings.NewReader(test.body))
		r.ContentLength = test.declared
		body, err := Body(httptest.NewRecorder(), r, 4)
		if err == nil {
			_, err = io.ReadAll(body)
		}
		if _, refused := errors.AsType[*http.MaxBytesError](err); refused != test.refused {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}

func TestADownloadHasAHarmlessNameAndType(t *testing.T) {
	for name, want := range map[string]string{
		"afgørelse.pdf": "afgørelse.pdf", "../a/b.pdf": "_a_b.pdf", "a\u202efdp.exe": "a_fdp.exe", " . ": "file",
		strings.Repeat("ø", 300) + ".pdf": strings.Repeat("ø", 100) + ".pdf",
	} {
		if got := safeName(name); got != want {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
	const unknown = "application/octet-stream"
	for mediaType, want := range map[string]string{"Application/PDF": "application/pdf", "pdf": unknown, "text/plain\r\nA: b": unknown} {
		if got := safeType(mediaType); got != want {
			t.Errorf("%q: got %q, want %q", mediaType, got, want)
		}
	}
}
