package config_test

import (
	"strings"
	"testing"
)

func TestTheSOAPServicesNeedTheirHostsAndTheirSigners(t *testing.T) {
	const withSOAP = withQueues + `  soap: {url: "https://a.example", classification_url: "https://b.example", signing_certs: [kombit.pem]}` + "\n"
	c, err := load(t, t.TempDir(), withSOAP)
	if err != nil {
		t.Fatal(err)
	} else if got := c.Organisation.SOAP.TokenURL; got != "https://localhost/runtime/services/kombittrust/14/certificatemixed" {
		t.Errorf("the token service is %s", got)
	}
	if _, err := load(t, t.TempDir(), strings.Replace(withSOAP, `classification_url: "https://b.example", `, "", 1)); err != nil {
		t.Errorf("without Klassifikation: %v", err)
	}
	for _, c := range [][3]string{
		{"https://b.example", "http://b.example", "organisation.soap: url and classification_url must"},
		{"[kombit.pem]", "[]", "signing_certs is missing"},
		{"[kombit.pem]", "[kombit.pem], it_system: postbud", "it_system must be"},
	} {
		if _, err := load(t, t.TempDir(), strings.Replace(withSOAP, c[0], c[1], 1)); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s: got %v, want %q", c[1], err, c[2])
		}
	}
}
