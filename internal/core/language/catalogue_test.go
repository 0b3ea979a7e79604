package language

import (
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
)

var prune = flag.Bool("prune", false, "remove the entries whose English is no longer in the source")

// audit compares the catalogues with a source tree.
func audit(tree, catalogues fs.FS) (complaints []string, stale []entry) {
	found, err := readTexts(tree)
	entries, faults := readEntries(catalogues)
	for _, err := range []error{err, faults} {
		if err != nil {
			complaints = append(complaints, err.Error())
		}
	}
	c := newCatalogue(entries)
	for _, e := range entries {
		if other := c.byEnglish[e.english]; other.danish != e.danish {
			complaints = append(complaints, fmt.Sprintf("%q is %q in %s, but %q in %s", e.english, e.danish, e.file, other.danish, other.file))
		}
		if found.shown[e.english] == "" && !found.literals[e.english] && e.file != "da/outside.txt" {
			stale = append(stale, e)
		}
	}
	unshown, _ := fs.ReadFile(tree, "internal/core/language/testdata/unshown.txt") // without it, more is missing
	for english := range strings.SplitSeq(string(unshown), "\n") {
		delete(found.shown, english)
	}
	missing := map[string][]string{}
	for english, file := range found.shown {
		if _, translated := c.byEnglish[english]; !translated {
			missing[file] = append(missing[file], english)
		}
	}
	for _, file := range slices.Sorted(maps.Keys(missing)) {
		slices.Sort(missing[file])
		complaints = append(complaints, file+" has text without Danish:\n"+strings.Join(missing[file], "\n"))
	}
	return complaints, stale
}

func TestEveryTextThatIsShownHasItsDanish(t *testing.T) {
	complaints, stale := audit(os.DirFS("../../.."), files)
	for _, complaint := range complaints {
		t.Error(complaint)
	}
	for _, e := range stale {
		if !*prune {
			t.Errorf("%s: %q is no longer in the source; -prune removes it", e.file, e.english)
			continue
		}
		text, err := os.ReadFile(e.file)
		if err == nil {
			err = os.WriteFile(e.file, []byte(strings.Replace("\n"+string(text), "\n"+e.english+"\n\t"+e.danish+"\n", "\n", 1)[1:]), 0o644)
		}
		if err != nil {
			t.Error(err)
		}
	}
}

func TestTheAuditFindsWhatIsMissingStaleOrMismatched(t *testing.T) {
	tree := fstest.MapFS{
		"internal/web/console/pages/a.html": {Data: []byte(`<p title="A hint">Hello, {{.Name}}. {{count .N "batch"}}</p>{{template "button" "Press here"}}`)},
		"internal/web/console/a.go":         {Data: []byte(`package a; var a, b = fmt.Sprintf("row %d is empty", 1), "the file " + name + " is gone"`)},
		"da/a.txt":                          {Data: []byte("row %d is empty\n\trækken er tom\nGone\n\tVæk\nGone\n\tBorte\nAlone\n")},
	}
	complaints, stale := audit(tree, tree)
	for _, want := range []string{"\nA hint", "\nHello, %s. %s", "\n1 batch", "\n%d batches", "\nPress here", "\nthe file %s is gone",
		"a.txt:1: the English has 1 values", "a.txt:7: the next line", `"Gone" is "Væk"`} {
		if all := strings.Join(complaints, "\n"); !strings.Contains(all, want) {
			t.Errorf("no complaint has %q:\n%s", want, all)
		}
	}
	if len(stale) != 2 {
		t.Errorf("the stale entries are %v, want the two of Gone", stale)
	}
}
