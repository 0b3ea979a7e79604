package setup

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/access"
)

func TestWriteKeepsOnlyTheTokensHashAndOverwritesNothing(t *testing.T) {
	dir := t.TempDir()
	file, key := filepath.Join(dir, "postbud.yaml"), filepath.Join(dir, KeyFile)
	if err := os.WriteFile(key, []byte("the old key"), 0o600); err != nil {
		t.Fatal(err)
	}
	token, err := Write(file, Answers{Name: "first"})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Write(file, Answers{Name: "second"}); err == nil || !strings.Contains(err.Error(), "exists already") {
		t.Errorf("writing again: %v", err)
	}
	if text, err := os.ReadFile(file); strings.Contains(string(text), token) || !strings.Contains(string(text), access.Hash(token)) {
		t.Errorf("for the token %s, the configuration is %s (%v)", token, text, err)
	}
	if text, err := os.ReadFile(key); string(text) != "the old key" {
		t.Errorf("the key became %q (%v)", text, err)
	}
}
