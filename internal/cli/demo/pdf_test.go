package demo

import (
	"strings"
	"testing"
)

func TestPDFTextIsEscapedAndInWindows1252(t *testing.T) {
	if got, want := string(PDF(`Søs (a\b)`)), "(S\xf8s \\(a\\\\b\\)) Tj"; !strings.Contains(got, want) {
		t.Errorf("%q lacks %q", got, want)
	}
}
