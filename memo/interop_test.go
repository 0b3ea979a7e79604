//go:build interop

package memo

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/postbud/postbud/internal/testkit/interop"
)

func sample(t *testing.T, name string) string {
	t.Helper()
	b, err := os.ReadFile(interop.Shared(t, "samples/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return string(b)
}

func save(t *testing.T, dir string, n int, doc string) string {
	t.Helper()
	path := filepath.Join(dir, fmt.Sprintf("%d.xml", n))
	if err := os.WriteFile(path, []byte(doc), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestInteropAgencyExamplesSurviveARoundTrip(t *testing.T) {
	for _, name := range []string{"MeMo_Full_Example.xml", "MeMo_Minimum_Example.xml"} {
		doc := sample(t, name)
		expect(t, validate(t, Validator{SchemaOnly: true}, doc).Findings)
		expectSameLeaves(t, write(t, read(t, doc)), doc)
		expectSameLeaves(t, normalize(t, doc), doc)
	}
}

func TestInteropFullExampleCannotBeSentAsItIs(t *testing.T) {
	expect(t, validate(t, sending, sample(t, "MeMo_Full_Example.xml")).Findings.Errors(),
		"do.not.deliver.until.date.too.early MessageHeader/doNotDeliverUntilDate",
		"sender.system.forward.not.allowed MessageHeader/ForwardData")
}

func TestInteropWhatWeWritePassesCheckMemo(t *testing.T) {
	interop.Program(t, "xmllint")
	docs := []string{sample(t, "MeMo_Full_Example.xml"), "\n" + letter(t, "UTF-8", "utf-16")}
	for _, name := range fixtures {
		docs = append(docs, fixture(t, name))
	}
	for seed := range uint64(15) {
		docs = append(docs, write(t, randomMessage(seed)))
	}
	dir := t.TempDir()
	var paths []string
	for i, doc := range docs {
		paths = append(paths, save(t, dir, 2*i, write(t, read(t, doc))), save(t, dir, 2*i+1, normalize(t, doc)))
	}
	interop.Run(t, interop.Shared(t, "tools/check-memo"), paths...)
}

var outsideBase64 = regexp.MustCompile(`[-_*æø😀]|&amp;|&lt;`)

// differences are the cases in which our verdict is meant to differ from xmllint's.
var differences = []struct {
	why     string
	ours    bool // whether we find such a document valid
	always  bool // whether it must show; the others depend on the version of libxml2
	applies func(changed *node) bool
}{
	{"notification is 150 characters in this XSD and 160 in another copy", true, true, func(n *node) bool {
		length := utf8.RuneCountInString(strings.ReplaceAll(n.text, "&lt;", "<"))
		return n.name == "notification" && 150 < length && length <= 160
	}},
	{"libxml2 skips characters outside the base64 alphabet, which XML Schema forbids", false, false, func(n *node) bool {
		return n.name == "content" && outsideBase64.MatchString(n.text)
	}},
	{"libxml2 refuses space around a date or a number, which XML Schema ignores", true, false, func(n *node) bool {
		return n.text == " 2026-03-01 " && strings.HasSuffix(n.name, "Date") || n.text == " 12 " && strings.HasSuffix(n.name, "Number")
	}},
}

func TestInteropSchemaVerdictEqualsXmllints(t *testing.T) {
	const perVersion = 2000
	for version, schema := range map[string]string{"1.1": "memo-1.1", "1.2": "memo-1.2-derived"} {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			var (
				r       = rand.New(rand.NewPCG(1, uint64(version[2])))
				seed    = tree(t, fixture(t, "full-"+version+".xml"))
				dir     = t.TempDir()
				paths   []string
				changed []*node
				ours    []Findings
			)
			for i := range perVersion {
				all := seed.clone(new(node), nil)
				changed = append(changed, mutations[i%len(mutations)].apply(r, pick(r, all[1:]...), all))
				var doc strings.Builder
				all[0].render(&doc)
				paths = append(paths, save(t, dir, i, doc.String()))
				ours = append(ours, validate(t, Validator{SchemaOnly: true}, doc.String()).Findings)
			}
			theirs := xmllint(t, schema, paths)

			seen := map[string]int{}
		mutants:
			for i, n := range changed {
				kind, valid := mutations[i%len(mutations)].name, ours[i].Valid()
				if valid == theirs[paths[i]] {
					seen[fmt.Sprint(kind, " ", valid)]++
					continue
				}
				for _, d := range differences {
					if d.ours == valid && d.applies(n) {
						seen[d.why]++
						continue mutants
					}
				}
				t.Errorf("mutant %d, %s of %s:%s%s %.60q: xmllint says valid=%t; we found %v", i, kind, n.prefix, n.name, n.attributes, n.text, !valid, ours[i])
			}
			t.Log(seen)
			for _, m := range mutations {
				if seen[m.name+" true"] == 0 || seen[m.name+" false"] == 0 {
					t.Errorf("%s did not give both valid and invalid mutants", m.name)
				}
			}
			for _, d := range differences {
				if d.always && seen[d.why] == 0 {
					t.Errorf("this difference never showed: %s", d.why)
				}
			}
		})
	}
}

// xmllint returns the set of files that fit a schema.
func xmllint(t *testing.T, schema string, paths []string) map[string]bool {
	t.Helper()
	args := append([]string{"--nonet", "--noout", "--schema", interop.Shared(t, "schemas/"+schema+"/MeMo_core.xsd")}, paths...)
	out, err := exec.CommandContext(t.Context(), interop.Program(t, "xmllint"), args...).CombinedOutput()
	if _, refused := errors.AsType[*exec.ExitError](err); err != nil && !refused {
		t.Fatal(err)
	}
	valid := map[string]bool{}
	for line := range strings.Lines(string(out)) {
		if path, ok := strings.CutSuffix(line, " validates\n"); ok {
			valid[path] = true
		}
	}
	return valid
}
