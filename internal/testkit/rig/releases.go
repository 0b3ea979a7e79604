package rig

import (
	"crypto/rand"
	"encoding/base64"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// Releases holds the commit of every release, oldest first.
var Releases = []string{
	"3165a9ffd2baa5a421d277b8b349286aa2c8383f", // schema 7
}

// WorkingTree returns the project's folder.
func WorkingTree(t testing.TB) string {
	return strings.TrimSpace(interop.Run(t, "go", "list", "-m", "-f", "{{.Dir}}"))
}

// CheckOut unpacks a commit into a temporary folder.
func CheckOut(t testing.TB, commit string) string {
	dir, archive := t.TempDir(), filepath.Join(t.TempDir(), "release.tar")
	out, err := exec.CommandContext(t.Context(), interop.Program(t, "git"), "-C", WorkingTree(t), "archive", "-o", archive, commit).CombinedOutput()
	if err != nil {
		t.Fatalf("the git history lacks the release %s; in a shallow clone, run git fetch --unshallow: %v\n%s", commit, err, out)
	}
	interop.Run(t, interop.Program(t, "tar"), "-xf", archive, "-C", dir)
	return dir
}

// BuildIn builds the program from a version of the project, and returns its path.
func BuildIn(t testing.TB, dir string) string {
	program := filepath.Join(t.TempDir(), "postbud")
	// Without -trimpath, Go's cache would miss in each new temporary folder.
	interop.Run(t, "go", "build", "-C", dir, "-trimpath", "-buildvcs=false", "-ldflags=-s", "-o", program, "./cmd/postbud")
	return program
}

// NewKey returns an encryption key, as the configuration takes it.
func NewKey() string {
	key := make([]byte, 32)
	rand.Read(key)
	return base64.StdEncoding.EncodeToString(key)
}
