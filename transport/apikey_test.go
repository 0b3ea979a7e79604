package transport

import (
	"strings"
	"testing"
)

func TestAnAPIKeyIsTakenAsPeoplePasteIt(t *testing.T) {
	for _, key := range []string{
		apiKey, "Basic " + apiKey, " basic\t" + apiKey + "\r\n", "Basic\n" + apiKey[:7] + "\r\n  " + apiKey[7:],
		"Basic\u00a0" + apiKey, "\ufeffBasic " + apiKey, `"Basic ` + apiKey + `"`, strings.TrimRight(apiKey, "="),
	} {
		if got, err := authorization(key); err != nil || got != "Basic "+apiKey {
			t.Errorf("%q: got %q, %v", key, got, err)
		}
	}
}

func TestAMalformedAPIKeyIsRefusedWithoutBeingQuoted(t *testing.T) {
	for _, key := range []string{"", "Basic", "system:hunter2", "aHVudGVyMg==", "Omh1bnRlcjI=", "c3lzdGVtOg==", apiKey + "\r\nX-Other: 1"} {
		_, err := authorization(key)
		mentions(t, err, "Administrativ Adgang")
		if err != nil && len(key) > len("Basic") && strings.Contains(err.Error(), key) {
			t.Errorf("the key is in %q", err)
		}
	}
}
