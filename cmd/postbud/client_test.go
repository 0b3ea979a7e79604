package main

import (
	"encoding/base64"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/postbud/postbud/internal/core/access"
)

func printedBy(t *testing.T, cmd *cobra.Command, args ...string) string {
	t.Helper()
	var out strings.Builder
	cmd.SetOut(&out)
	cmd.SetArgs(append([]string{}, args...)) // with nil, it would take the test's own
	if err := cmd.Execute(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestClientTokenPrintsANewTokenAndItsHash(t *testing.T) {
	out := printedBy(t, clientCommand(), "token")
	found := regexp.MustCompile(`(?s)token_sha256: "(\w+)".*POSTBUD_TOKEN=(\w{26,})\n`).FindStringSubmatch(out)
	if found == nil || found[1] != access.Hash(found[2]) {
		t.Errorf("the line does not fit the token:\n%s", out)
	}
	if printedBy(t, clientCommand(), "token") == out {
		t.Error("it printed the same token twice")
	}
}

func TestSecretPrintsANewKeyAndNothingElse(t *testing.T) {
	out := printedBy(t, secretCommand())
	if key, err := base64.StdEncoding.DecodeString(out); err != nil || len(key) != 32 {
		t.Errorf("%q is not 32 bytes in base64", out)
	}
	if printedBy(t, secretCommand()) == out {
		t.Error("it printed the same key twice")
	}
}
