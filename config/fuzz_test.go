package config_test

import (
	"strings"
	"testing"
)

func FuzzLoadGivesAUsableConfigurationOrNamesTheFile(f *testing.F) {
	f.Add(smallest)
	f.Add(smallest + "    jwt: {value: 01}\njwt: {issuer: a, audience: b, jwks_url: 'https://c'}\nretention: {content: 30d}\nroutes: [{kle: 00.10}]")
	f.Add("systems: [{sftp: {host_key: [a]}, send: sftp}, null]\nclients: &a [*a]")
	f.Fuzz(func(t *testing.T, text string) {
		if strings.Contains(text, "_file") && text != smallest && strings.Contains(text, "/") {
			t.Skip("it could name any file on this machine")
		}
		c, err := load(t, t.TempDir(), text)
		if err != nil && !strings.Contains(err.Error(), "postbud.yaml") || err == nil && (len(c.Systems) == 0 || c.Systems[0].PollInterval <= 0) {
			t.Errorf("got %+v, %v", c, err)
		}
	})
}
