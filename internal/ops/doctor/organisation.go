package doctor

import (
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

func (e *checker) organisation(c *config.Config) {
	org, err := organisation.New(c.Organisation, nil, nil, e.dial, slog.New(slog.DiscardHandler))
	if err != nil {
		e.result(err, "", "correct the organisation section, or the file that is named")
		return
	}
	defer org.Close()
	var chart organisation.Chart
	if c.Organisation.UnitsFile != "" {
		chart.Directory, _ = org.FetchDirectory(e.ctx) // New has read it
		e.ok(fmt.Sprintf("the exports have %d units", len(chart.Directory.Units)))
	} else {
		e.result(org.Reach(e.ctx), "KOMBIT gives a token, and answers about units and users", "check token_url, graphql_url and ca_file, and that firewalls let the calls out")
		// Ignore the error: the check of the store reports it.
		_, _ = readStore(e.ctx, c, func(r store.Reader) (err error) {
			chart, err = org.Chart(r)
			return err
		})
	}
	if c.Organisation.SOAP != nil {
		e.organisationSOAP(c.Organisation)
	}
	for _, i := range chart.LostRoutes(c.Routes, time.Now()) {
		e.warn(fmt.Sprintf("routes[%d] names a unit that the organisation does not have", i), "it may have closed; name the unit that has taken over")
	}
	if d := chart.Directory; d != nil && len(d.Stale) > 0 {
		e.warn("KOMBIT's latest answers did not give all of the "+strings.Join(d.Stale, " and "), "the gateway's log says why; the last good values are in use")
	}
}

// organisationSOAP checks each certificate that may sign an answer, and makes one search in each service.
func (e *checker) organisationSOAP(o *config.Organisation) {
	client, err := sf1500.New(o, e.dial)
	if err != nil {
		e.result(err, "", "correct organisation.soap, or the file that is named")
		return
	}
	defer client.Close()
	for _, c := range client.Signers() {
		e.validity(fmt.Sprintf("the signing certificate %q", c.Subject.CommonName), c, "put KOMBIT's next certificate in signing_certs, and take this one out once it has expired")
	}
	search := func(service, key string, k *sf1500.Kind, field sf1500.Field, value string) {
		ids, err := client.Search(e.ctx, k, sf1500.Query{Like: sf1500.Facts{{Aspect: sf1500.Attributes, Fields: map[sf1500.Field]string{field: value}}}})
		if err == nil && len(ids) == 0 {
			err = fmt.Errorf("%s has no %s %s; check that the service agreement covers it", service, k, value)
		}
		e.result(err, service+" gives a signed answer by SOAP", "check "+key+", token_url and signing_certs in organisation.soap")
	}
	search("Organisation", "url", sf1500.Company, sf1500.CVR, o.CVR)
	if o.SOAP.ClassificationURL != "" {
		search("Klassifikation", "classification_url", sf1500.Class, sf1500.Key, "00.01")
	}
}
