package memo

import (
	"errors"
	"io"
	"runtime"
	"strings"
	"testing"
)

func TestInputPastALimitIsRefusedWithoutReadingOn(t *testing.T) {
	for _, tc := range []struct {
		name, old, opening, filler, cause string
		readAtMost                        int64
	}{
		{"depth", subject, "", "<a>", "nested", 1 << 20},
		{"elements", subject, "", "<a/>", "50000 elements", 1 << 20},
		{"text", subject, "", "a", "4 MiB", 5 << 20},
		{"DOCTYPE", declaration, "<!DOCTYPE a [", `<!ENTITY a "a">`, "4 MiB", 5 << 20},
		{"comment in content", letterContent, "<!--", "a", "4 MiB", 5 << 20},
		{"size", letterContent, "", "!", "over 134217728 bytes", MaxReadSize + 1<<20},
	} {
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			report, err := sending.Validate(splice(letter(t), tc.old, io.MultiReader(strings.NewReader(tc.opening), repeat(tc.filler, 1<<40))))
			if err != nil {
				t.Fatal(err)
			}
			said := false
			for _, f := range report.Findings.Errors() {
				said = said || strings.Contains(f.Message, tc.cause)
			}
			if !said || report.Size > tc.readAtMost {
				t.Errorf("read %d bytes and found %v", report.Size, report.Findings)
			}
		})
	}
}

func TestSendSizeIsExact(t *testing.T) {
	doc := letter(t)
	room := int64(MaxSendSize - len(doc) + len(letterContent))
	for extra, want := range [][]string{nil, {"memo.file.size.too.large"}} {
		spaces := strings.Repeat(" ", int(room%4)+extra)
		report, err := sending.Validate(splice(doc+spaces, letterContent, repeat("A", room-room%4)))
		if err != nil || report.Size != int64(MaxSendSize+extra) {
			t.Fatalf("%+v, %v", report, err)
		}
		expect(t, report.Findings, want...)
	}
}

// Nothing can be held whole if all that is allocated is a fraction of it.
func TestContentStreamsFromWriteToValidate(t *testing.T) {
	const size = 8 << 20
	m := read(t, letter(t))
	m.Body.Main.Files[0] = File{MediaType: "text/html", Filename: "a.html", Language: "da", Content: func() (io.ReadCloser, error) {
		return io.NopCloser(splice(`<img src="data:image/png;base64,*"><link>`, "*", repeat("A", size))), nil
	}}
	pipe := func(fill func(io.Writer) error) io.Reader {
		r, w := io.Pipe()
		t.Cleanup(func() { r.CloseWithError(errors.New("the test is over")) })
		go func() { w.CloseWithError(fill(w)) }()
		return r
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	written := pipe(func(w io.Writer) error { return Write(w, m) })
	report, err := sending.Validate(pipe(func(w io.Writer) error { return Normalize(w, written) }))
	runtime.ReadMemStats(&after)
	if err != nil {
		t.Fatal(err)
	}
	expect(t, report.Findings, "html.validator.rejected.element "+letterFile+"content")
	if allocated := after.TotalAlloc - before.TotalAlloc; allocated > size/4 {
		t.Errorf("allocated %d bytes", allocated)
	}
}

func BenchmarkValidate(b *testing.B) {
	for _, tc := range []struct{ name, mediaType, content string }{
		{"notice.html", "text/html", `<html lang="da"><head><meta charset="utf-8"></head><body>` +
			strings.Repeat("<p>"+strings.Repeat(letterText+" ", 16)+"</p>", 8) + "</body></html>"},
		{"letter.pdf", "application/pdf", strings.Repeat("%PDF-", 15_000) + "%%EOF"},
		{"largest.pdf", "application/pdf", strings.Repeat("%PDF-", 14_000_000) + "%%EOF"},
	} {
		b.Run(tc.name, func(b *testing.B) {
			m := read(b, letter(b))
			m.Body.Main.Files[0] = File{MediaType: tc.mediaType, Filename: tc.name, Language: "da", Content: Bytes([]byte(tc.content))}
			doc := write(b, m)
			b.SetBytes(int64(len(doc)))
			b.ReportAllocs()
			for b.Loop() {
				if report, err := sending.Validate(strings.NewReader(doc)); err != nil || len(report.Findings) > 0 {
					b.Fatal(report, err)
				}
			}
		})
	}
}
