package world

import (
	"bytes"
	"io/fs"
	"os"
	"path"
	"strings"
	"testing"
)

func TestEveryPackageThatUsesAWorldIsRerunOnPostgreSQL(t *testing.T) {
	internal := os.DirFS("../..")
	uses, reruns := map[string]bool{}, map[string]bool{}
	err := fs.WalkDir(internal, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, "_test.go") || path.Dir(name) == "testkit/world" {
			return err
		}
		source, err := fs.ReadFile(internal, name)
		if bytes.Contains(source, []byte(`/testkit/world"`)) && !bytes.HasPrefix(source, []byte("//go:build interop")) {
			uses[path.Dir(name)] = true
		}
		if bytes.Contains(source, []byte("RerunOnPostgreSQL(t, ")) || bytes.Contains(source, []byte("pgtest.Rerun(t, ")) {
			reruns[path.Dir(name)] = true
		}
		return err
	})
	if err != nil || len(uses) == 0 {
		t.Fatalf("found %d packages that use a world: %v", len(uses), err)
	}
	for dir := range uses {
		if !reruns[dir] {
			t.Errorf("internal/%s needs an interop test that calls world.RerunOnPostgreSQL", dir)
		}
	}
}
