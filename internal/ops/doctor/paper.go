package doctor

import (
	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/kombit/sf1601"
)

// paper signs in to the print service. The check of the certificates tells when they expire.
func (e *checker) paper(p *config.Paper) {
	service, err := sf1601.New(p, nil, e.dial)
	if err != nil {
		e.result(err, "", "correct the paper section, or the file that is named")
		return
	}
	defer service.Close()
	e.result(service.SignIn(e.ctx), "KOMBIT gives a SAML token, and Serviceplatformen an access token; nothing was printed",
		"check token_url, url and ca_file, and that firewalls let the calls out")
	if len(p.PinnedCerts) == 0 && p.AMQP == nil {
		e.warn("no status events can come, so a paper letter's status stops at sent", "give pinned_certs or amqp, for Beskedfordeler")
	}
	if p.LetterType == 0 {
		e.warn("there is no letter_type, and the print provider may need one", "ask the provider for the number that is agreed")
	}
}
