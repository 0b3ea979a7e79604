//go:build interop

package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// letters writes a folder of MeMos, and returns it with each file's content by name.
func letters(t *testing.T) (string, map[string]string) {
	t.Helper()
	letter, err := os.ReadFile("../../memo/testdata/letter.xml")
	if err != nil {
		t.Fatal(err)
	}
	dir, files := t.TempDir(), map[string]string{}
	for i := range 40 {
		id := fmt.Sprintf("%08x", i)
		name := id + "-7b1d-4c3a-9e55-0d6b8a41c7f2.xml"
		files[name] = strings.Replace(string(letter), "5f0c2a9e", id, 1)
		if err := os.WriteFile(filepath.Join(dir, name), []byte(files[name]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir, files
}

func TestInteropTheOracleReadsWhatPackWrites(t *testing.T) {
	interop.Program(t, "java")
	dir, files := letters(t)
	packed := filepath.Join(t.TempDir(), "bulk.tar.lzma")
	interop.Run(t, "postbud", "pack", dir, "-o", packed)
	list := interop.Run(t, interop.Shared(t, "tools/bulk-oracle"), "list", packed)
	for name, content := range files {
		if line := fmt.Sprintf("%x  %s", sha256.Sum256([]byte(content)), name); !strings.Contains(list, line) {
			t.Fatalf("%s is not in\n%s", line, list)
		}
	}
}

func TestInteropValidateAndUnpackReadWhatTheOracleWrites(t *testing.T) {
	interop.Program(t, "java")
	dir, files := letters(t)
	packed, out := filepath.Join(t.TempDir(), "bulk.tar.lzma"), t.TempDir()
	interop.Run(t, interop.Shared(t, "tools/bulk-oracle"), "pack", dir, packed)
	if said := interop.Run(t, "postbud", "validate", packed); !strings.Contains(said, "40 letters valid") {
		t.Errorf("validate said %q", said)
	}
	interop.Run(t, "postbud", "unpack", packed, "-o", out)
	for name, want := range files {
		if got, err := os.ReadFile(filepath.Join(out, name)); err != nil || string(got) != want {
			t.Errorf("%s differs (%v)", name, err)
		}
	}
}
