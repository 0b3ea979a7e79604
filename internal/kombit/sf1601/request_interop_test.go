//go:build interop

package sf1601

import (
	"bytes"
	"encoding/base64"
	"os/exec"
	"regexp"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/interop"
)

// validate returns xmllint's verdict on a document, which ends in "validates" or "fails to validate".
func validate(t *testing.T, schema string, document []byte) []byte {
	xmllint := exec.Command(interop.Program(t, "xmllint"), "--noout", "--nonet", "--schema", interop.Shared(t, "schemas/sf1601/"+schema), "-")
	xmllint.Stdin = bytes.NewReader(document)
	verdict, _ := xmllint.CombinedOutput() // the words tell a refusal from a schema that cannot be read
	return bytes.TrimSpace(verdict)
}

func TestInteropRequestsFitTheSchemas(t *testing.T) {
	for name := range shapes {
		for _, letterType := range []int{0, 265} {
			if verdict := validate(t, "kombi-derived.xsd", shaped(t, name).request(letterType)); !bytes.HasSuffix(verdict, []byte("- validates")) {
				t.Errorf("%s: %s", name, verdict)
			}
		}
	}
	for name := range mistakes {
		if verdict := validate(t, "kombi-derived.xsd", mistaken(t, name)); !bytes.HasSuffix(verdict, []byte("- fails to validate")) {
			t.Errorf("%s: %s", name, verdict)
		}
	}
}

func TestInteropTheSandboxsStatusFitsItsSchema(t *testing.T) {
	for _, action := range []sandbox.PaperAction{sandbox.PaperPosted, sandbox.PaperFailed} {
		encoded := regexp.MustCompile(`>([^>]*)</Base64>`).FindSubmatch(sandbox.PaperEvent(action, letter.ID, "12345678", time.Now()))[1]
		payload, _ := base64.StdEncoding.AppendDecode(nil, encoded) // a bad one does not validate
		if verdict := validate(t, "PKO_PostStatus-derived.xsd", payload); !bytes.HasSuffix(verdict, []byte("- validates")) {
			t.Errorf("%s", verdict)
		}
	}
}
