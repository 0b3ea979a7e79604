package config_test

import (
	"strings"
	"testing"
)

const withQueues = smallest + `paper:
  {cvr: "12345678", token_url: "https://localhost/wstrust/v1/issue", url: "https://localhost", cert_file: kombit.p12,
   amqp: {url: "amqps://Localhost", queue: 00000000-0000-4000-8000-0000000000d1}}
organisation:
  cvr: "12345678"
  token_url: https://localhost/rest/oauth/v1/issue
  graphql_url: https://localhost/graphql
  cert_file: kombit.p12
  amqp: {url: "amqps://localhost:5671/BF", queue: 00000000-0000-4000-8000-0000000000d1}
`

func TestAQueueNeedsNoCallbackAndHasOneSpelling(t *testing.T) {
	c, err := load(t, t.TempDir(), withQueues)
	if err != nil {
		t.Fatal(err)
	}
	if *c.Paper.AMQP != *c.Organisation.AMQP || c.Organisation.SAMLTokenURL() != "https://localhost/rest/wstrust/v1/issue" {
		t.Errorf("got %+v, %+v and %s", c.Paper.AMQP, c.Organisation.AMQP, c.Organisation.SAMLTokenURL())
	}
}

func TestMistakesInAQueueAreNamed(t *testing.T) {
	for _, c := range [][3]string{
		{"amqps://Localhost", "amqp://localhost", "paper.amqp: url must"},
		{"amqps://Localhost", "localhost:5671", "paper.amqp: url must"},
		{"amqps://Localhost", "amqps://guest:hush@localhost", "no user name or password"},
		{"amqps://Localhost", "amqps://localhost?heartbeat=0", "paper.amqp: url must"},
		{"5671", "99999", "organisation.amqp: the port"},
		{"0000000000d1}}", "d1}}", "paper.amqp: queue must be the UUID"},
		{"oauth/v1/issue", "token", "organisation: with amqp, token_url must end in"},
		{"  token_url: https://localhost/rest/oauth/v1/issue\n  graphql_url: https://localhost/graphql", "  units_file: a\n  tasks_file: b", "give either the files"},
	} {
		_, err := load(t, t.TempDir(), strings.Replace(withQueues, c[0], c[1], 1))
		if err == nil || !strings.Contains(err.Error(), c[2]) || strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: got %v, want %q", c[1], err, c[2])
		}
	}
}
