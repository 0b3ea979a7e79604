package callback

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/web/httpd"
)

// The status codes of StandardRetur, the element in which Beskedfordeler expects our answer.
const (
	statusTaken    = 20
	statusBadInput = 40
)

const modtagBeskedOutput = xml.Header + `<ModtagBeskedOutput xmlns="urn:oio:sts:1.0.0">` +
	`<StandardRetur xmlns="urn:oio:sagdok:3.0.0"><StatusKode>%d</StatusKode><FejlbeskedTekst>%s</FejlbeskedTekst></StandardRetur></ModtagBeskedOutput>`

// event takes an organisation event from Beskedfordeler. It answers HTTP 200 for good and bad input alike, and
// StandardRetur says which. An event that could not be stored gets 503, so that Beskedfordeler sends it again.
func (c *Callback) event(w http.ResponseWriter, r *http.Request) error {
	body, err := httpd.Body(w, r, organisation.MaxEvent)
	if err != nil {
		return err
	}
	// Read first, so that a connection that breaks is not taken for bad input.
	text, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	status, message := statusTaken, bytes.NewBufferString("OK")
	err = c.Organisation.Notify(r.Context(), bytes.NewReader(text))
	if refusal := fault.From(err); refusal != nil {
		c.Log.Warn("a callback was refused", "route", r.Pattern, "reason", refusal.Error())
		status = statusBadInput
		message.Reset()
		_ = xml.EscapeText(message, []byte(refusal.Error())) // a buffer does not fail
	} else if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/xml; charset=utf-8")
	fmt.Fprintf(w, modtagBeskedOutput, status, message)
	return nil
}
