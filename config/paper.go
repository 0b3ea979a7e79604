package config

import (
	"cmp"
	"net/url"
	"strings"
)

// Paper is how letters reach those who cannot get Digital Post: through KOMBIT's print service, SF1601.
type Paper struct {
	// CVR is the authority of the service agreement.
	CVR      string `yaml:"cvr"`
	TokenURL string `yaml:"token_url"`
	// URL is Serviceplatformen's address. Its services lie under /service/.
	URL    string `yaml:"url"`
	CAFile Path   `yaml:"ca_file"`
	// KeyPair is the OCES3 certificate of the service agreement.
	KeyPair `yaml:",inline"`
	// PinnedCerts are the only client certificates that may call as Beskedfordeler.
	PinnedCerts []Path `yaml:"pinned_certs"`
	// AMQP, if set, is a queue to fetch Beskedfordeler's events from.
	AMQP *AMQP `yaml:"amqp"`
	// LetterType, if set, is the ForsendelseTypeIdentifikator that is agreed with the print provider.
	LetterType int `yaml:"letter_type"`
	// DailyLimit is the most letters that go to the print service in a day. The rest wait.
	DailyLimit int `yaml:"daily_limit"`
}

func (k *checker) paper(c *Config) {
	const where = "paper"
	p := c.Paper
	k.require(find(c.Systems, func(s *System) bool { return s.CVR == p.CVR }) != nil, where, "cvr must be that of one of the systems")
	k.require(isHTTPS(p.TokenURL), where, "token_url must have the form https://HOST/runtime/api/rest/wstrust/v1/issue")
	p.URL = strings.TrimRight(p.URL, "/")
	k.require(isHTTPS(p.URL) && !strings.ContainsAny(p.URL, "?#") && !strings.Contains(p.URL+"/", "/service/"), where,
		"url must have the form https://HOST, without /service/ and what follows it")
	k.agreement(c, where, &p.KeyPair, p.PinnedCerts)
	k.amqp(where, p.AMQP)
	k.require(p.LetterType >= 0, where, "letter_type must be the positive number that is agreed with the print provider")
	p.DailyLimit = cmp.Or(p.DailyLimit, 1000)
	k.require(p.DailyLimit > 0, where, "daily_limit must be positive")
}

// agreement checks the certificates of a service agreement with KOMBIT.
func (k *checker) agreement(c *Config, where string, own *KeyPair, beskedfordeler []Path) {
	k.keyPair(where, own)
	k.require(own.CertFile != "", where, "cert_file is missing; name the OCES3 certificate of the service agreement")
	k.require(len(beskedfordeler) == 0 || c.Callback != nil, where, "Beskedfordeler must be able to call the gateway; add a callback section, or remove pinned_certs")
}

func isHTTPS(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Scheme == "https" && u.Host != "" && u.User == nil
}
