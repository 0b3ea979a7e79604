//go:build interop

package receipts_test

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/receipts"
)

func TestInteropEveryCodeInTheGuideIsExplained(t *testing.T) {
	chapter, err := os.ReadFile(interop.Shared(t, "reference/digital-post/13-formats-and-error-codes.txt"))
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(chapter), "13.4.3 Business receipt error codes")
	codes := regexp.MustCompile(`(?m)^([a-z][a-z.-]+)=`).FindAllStringSubmatch(section, -1)
	if len(codes) < 60 {
		t.Fatalf("found only %d codes in the guide", len(codes))
	}
	for _, code := range codes {
		if _, ok := receipts.Explain(code[1]); !ok {
			t.Errorf("%s is not explained", code[1])
		}
	}
}
