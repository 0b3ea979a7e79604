package formdata

import (
	"io"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

func part(name, content string) string {
	return "--b\r\nContent-Disposition: form-data; name=\"" + name + "\"\r\n\r\n" + content + "\r\n"
}

// names returns the names of a form's parts, and reads none of their content.
func names(form string) (found []string, err error) {
	for r := NewReader(strings.NewReader(form), "b"); ; {
		p, err := r.NextPart()
		if err != nil {
			return found, err
		}
		found = append(found, p.FormName())
	}
}

func TestOnlyHeadersAreLimited(t *testing.T) {
	long := strings.Repeat("x", 2*maxHeaders)
	if found, err := names(part("a", long) + part("b", long) + "--b--\r\n"); err != io.EOF || len(found) != 2 {
		t.Errorf("long content gave %q, %v", found, err)
	}
	if found, err := names(part("a", "") + part(long, "") + "--b--\r\n"); err != ErrHeaders || len(found) != 1 {
		t.Errorf("a long name gave %d parts, %v", len(found), err)
	}
}

func FuzzAPartTakesLittleMemory(f *testing.F) {
	f.Add(part("a", "b") + "--b--\r\n")
	f.Add(part(strings.Repeat(`"; a="`, 1_000_000), ""))
	f.Fuzz(func(t *testing.T, form string) {
		allocs.AtMost(t, 4*allocs.MiB, func() {
			if p, err := NewReader(strings.NewReader(form), "b").NextPart(); err == nil {
				p.FileName()
			}
		})
	})
}
