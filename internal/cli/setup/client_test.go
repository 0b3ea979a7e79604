package setup

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestAClientIsAddedAfterTheOthersAndNothingElseChanges(t *testing.T) {
	const systems = "systems: [{name: post}]\n"
	c := Client{Name: "esdh", TokenSHA256: strings.Repeat("a", 64), Systems: []string{"post"}, Scopes: []string{"read"}}
	for name, file := range map[string]struct{ before, indent, after string }{
		"last":           {systems + "clients:\n  - name: a\n", "  ", ""},
		"first":          {"clients: # who\n# a\n    - name: a\n\n    # b\n    - name: b\n      systems:\n        - post\n", "    ", "\n  # next\n" + systems},
		"not indented":   {"clients:\n- name: a\n  systems: [post]\n- {name: b}\n", "", systems},
		"an empty list":  {"clients:\n", "  ", systems},
		"from a Notepad": {"\ufeffsystems: [{name: post}]\r\nclients:\r\n  - name: a\r\n", "  ", "\r\ndata_dir: x\r\n"},
	} {
		path, lines := filepath.Join(t.TempDir(), "postbud.yaml"), c.lines(file.indent)
		if strings.Contains(file.before, "\r") {
			lines = strings.ReplaceAll(lines, "\n", "\r\n")
		}
		if err := os.WriteFile(path, []byte(strings.TrimSpace(file.before+file.after)), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := AddClient(path, c, true)
		if got, _ := os.ReadFile(path); string(got) != file.before+lines+file.after {
			t.Errorf("%s: got %q (%v)", name, got, err)
		}
	}
	path, flow := filepath.Join(t.TempDir(), "postbud.yaml"), systems+"clients: [{name: a}]"
	if err := os.WriteFile(path, []byte(flow), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := AddClient(path, c, true)
	if got, _ := os.ReadFile(path); string(got) != flow || err == nil {
		t.Errorf("a list on one line became %q (%v)", got, err)
	}
}
