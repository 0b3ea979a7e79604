package config

import (
	"cmp"
	"net/url"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// Organisation is where the municipality's units and staff come from: Fælleskommunalt
// Organisationssystem's service, or else its CSV exports.
type Organisation struct {
	CVR        string `yaml:"cvr"`
	TokenURL   string `yaml:"token_url"`
	GraphQLURL string `yaml:"graphql_url"`
	CAFile     Path   `yaml:"ca_file"`
	// KeyPair is the OCES3 certificate of the service agreement.
	KeyPair `yaml:",inline"`
	// PinnedCerts are the only client certificates that may call as Beskedfordeler.
	PinnedCerts []Path `yaml:"pinned_certs"`
	// AMQP, if set, is a queue to fetch Beskedfordeler's events from.
	AMQP *AMQP `yaml:"amqp"`
	// SOAP, if set, lets commands read the organisation's history and change it.
	SOAP *OrganisationSOAP `yaml:"soap"`

	// UnitsFile and TasksFile are the exports "Administrativ organisation" and "Opgaver for administrativ organisation".
	UnitsFile Path `yaml:"units_file"`
	TasksFile Path `yaml:"tasks_file"`

	RefreshInterval time.Duration `yaml:"refresh_interval"`
	// FirstCopyWait is how long a received letter may wait to be routed while there is no copy of the organisation.
	FirstCopyWait time.Duration `yaml:"first_copy_wait"`
}

// OrganisationSOAP is where KOMBIT's SOAP services are. They are called with the organisation's certificate.
type OrganisationSOAP struct {
	// URL is the host of Organisation, and ClassificationURL that of Klassifikation, which knows the KLE numbers.
	// Without Klassifikation, only the subjects that some unit has now are known.
	URL               string `yaml:"url"`
	ClassificationURL string `yaml:"classification_url"`
	// TokenURL is the token service's WS-Trust address. The default is the usual path on the host of the organisation's token_url.
	TokenURL string `yaml:"token_url"`
	// SigningCerts are the only certificates that may sign an answer.
	SigningCerts []Path `yaml:"signing_certs"`
	// ITSystem is the gateway's UUID in KOMBIT's Administrationsmodul. A change names it as its author.
	ITSystem string `yaml:"it_system"`
}

func (k *checker) organisationSOAP(o *Organisation) {
	const where = "organisation.soap"
	s := o.SOAP
	if rest, err := url.Parse(o.TokenURL); err == nil && s.TokenURL == "" {
		s.TokenURL = "https://" + rest.Host + "/runtime/services/kombittrust/14/certificatemixed"
	}
	k.require(isHTTPS(s.URL) && (s.ClassificationURL == "" || isHTTPS(s.ClassificationURL)), where, "url and classification_url must have the form https://HOST")
	k.require(isHTTPS(s.TokenURL), where, "token_url must have the form https://HOST/PATH")
	k.require(len(s.SigningCerts) > 0, where, "signing_certs is missing; name the certificates with which KOMBIT's services sign their answers")
	k.require(s.ITSystem == "" || memo.IsUUID(s.ITSystem), where, "it_system must be the gateway's UUID in KOMBIT's Administrationsmodul")
}

func (k *checker) organisation(c *Config) {
	const where = "organisation"
	o := c.Organisation
	k.require(find(c.Systems, func(s *System) bool { return s.CVR == o.CVR }) != nil, where, "cvr must be that of one of the systems")
	o.RefreshInterval = cmp.Or(o.RefreshInterval, time.Hour)
	k.require(time.Second <= o.RefreshInterval && o.RefreshInterval <= 24*time.Hour, where, "refresh_interval must be from 1s to 1d")
	o.FirstCopyWait = cmp.Or(o.FirstCopyWait, 2*time.Minute)
	k.require(0 < o.FirstCopyWait && o.FirstCopyWait <= time.Hour, where, "first_copy_wait must be positive, and at most 1h")
	if o.UnitsFile != "" || o.TasksFile != "" {
		k.require(o.UnitsFile != "" && o.TasksFile != "", where, "give both units_file and tasks_file")
		k.require(o.TokenURL+o.GraphQLURL == "" && len(o.PinnedCerts) == 0 && o.AMQP == nil && o.SOAP == nil, where,
			"give either the files, or token_url and graphql_url with any pinned_certs, amqp and soap")
		return
	}
	k.require(isHTTPS(o.TokenURL) && isHTTPS(o.GraphQLURL), where,
		"token_url and graphql_url must have the form https://HOST/PATH; with no service agreement, give units_file and tasks_file")
	k.agreement(c, where, &o.KeyPair, o.PinnedCerts)
	k.amqp(where, o.AMQP)
	k.require(o.AMQP == nil || strings.HasSuffix(o.TokenURL, oauthPath), where,
		"with amqp, token_url must end in "+oauthPath+", since the queue's tokens come from the service beside it")
	if o.SOAP != nil {
		k.organisationSOAP(o)
	}
}

const oauthPath = "/oauth/v1/issue"

// SAMLTokenURL returns where the token service that TokenURL names gives SAML tokens.
func (o *Organisation) SAMLTokenURL() string {
	return strings.TrimSuffix(o.TokenURL, oauthPath) + "/wstrust/v1/issue"
}
