//go:build interop

package organisation_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/interop"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestInteropEventsAndOurAnswersFitBeskedfordelersXSDs(t *testing.T) {
	xmllint, schema := interop.Program(t, "xmllint"), interop.Shared(t, "schemas/beskedfordeler/AnvendersystemOperationer.xsd")
	sample := Must(os.ReadFile(interop.Shared(t, "samples/beskedfordeler-push.xml")))
	Run(t, WithOrganisation(), func(w *World) {
		check := func(document []byte) (complaint string) {
			file := filepath.Join(w.Dir, "document.xml")
			w.OK(os.WriteFile(file, document, 0o600))
			if out, err := exec.Command(xmllint, "--noout", "--nonet", "--schema", schema, file).CombinedOutput(); err != nil {
				return string(out)
			}
			return ""
		}
		taken := w.Push(sample, 20)
		documents := [][]byte{taken, w.Push([]byte("<"), 40)}
		for kind := range sandbox.UserEvents {
			documents = append(documents, BuilderEvent(kind))
		}
		for _, document := range documents {
			Equal(w, "xmllint on "+string(document), check(document), "")
		}
		Contains(w, "xmllint on a wrong answer", check([]byte(strings.ReplaceAll(string(taken), "StatusKode", "Status"))), "not expected")
	})
}
