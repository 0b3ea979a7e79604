package config_test

import (
	"path/filepath"
	"strings"
	"testing"
)

const withPaper = smallest + `callback: {listen: ":8443", cert_file: web.p12}
paper:
  cvr: "12345678"
  token_url: https://localhost:9444/runtime/api/rest/wstrust/v1/issue
  url: https://localhost:9444/
  cert_file: kombit.pem
  key_file: kombit.key
  pinned_certs: [beskedfordeler.pem]
  letter_type: 265
`

func TestPaperNeedsNoOrganisationAndNoPinForDigitalPost(t *testing.T) {
	dir := t.TempDir()
	c, err := load(t, dir, withPaper)
	if err != nil {
		t.Fatal(err)
	}
	if p := c.Paper; p.URL != "https://localhost:9444" || p.DailyLimit != 1000 || p.LetterType != 265 || string(p.PinnedCerts[0]) != filepath.Join(dir, "beskedfordeler.pem") {
		t.Errorf("got %+v", p)
	}
}

func TestMistakesInPaperAreNamed(t *testing.T) {
	for _, c := range [][3]string{
		{`cvr: "12345678"`, `cvr: "87654321"`, "paper: cvr must be"},
		{"token_url: https", "token_url: http", "paper: token_url must"},
		{"9444/\n", "9444/service/KombiPostAfsend_1/kombi\n", "paper: url must"},
		{"  cert_file: kombit.pem\n", "", "paper: cert_file is missing"},
		{"callback:", "#", "add a callback section"},
		{"265", "-1", "letter_type must"},
		{"letter_type: 265", "daily_limit: -1", "daily_limit must"},
	} {
		if _, err := load(t, t.TempDir(), strings.Replace(withPaper, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("got %v, want %q", err, c[2])
		}
	}
}
