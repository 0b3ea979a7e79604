//go:build interop

package gateway

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/interop"
)

func TestInteropEventsAndOurAnswersFitBeskedfordelersXSDs(t *testing.T) {
	xmllint, schema := interop.Program(t, "xmllint"), interop.Shared(t, "schemas/beskedfordeler/AnvendersystemOperationer.xsd")
	sample := must(os.ReadFile(interop.Shared(t, "samples/beskedfordeler-push.xml")))
	run(t, withOrganisation(), func(w *world) {
		check := func(document []byte) (complaint string) {
			file := filepath.Join(w.dir, "document.xml")
			w.ok(os.WriteFile(file, document, 0o600))
			if out, err := exec.Command(xmllint, "--noout", "--nonet", "--schema", schema, file).CombinedOutput(); err != nil {
				return string(out)
			}
			return ""
		}
		taken := w.push(sample, 20)
		documents := [][]byte{taken, w.push([]byte("<"), 40)}
		for kind := range sandbox.UserEvents {
			documents = append(documents, builderEvent(kind))
		}
		for _, document := range documents {
			equal(w, "xmllint on "+string(document), check(document), "")
		}
		contains(w, "xmllint on a wrong answer", check([]byte(strings.ReplaceAll(string(taken), "StatusKode", "Status"))), "not expected")
	})
}
