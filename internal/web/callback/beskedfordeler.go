package callback

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"

	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
	"github.com/postbud/postbud/internal/web/httpd"
)

// The status codes of StandardRetur, the element in which Beskedfordeler expects our answer.
const (
	statusTaken    = 20
	statusBadInput = 40
)

const modtagBeskedOutput = xml.Header + `<ModtagBeskedOutput xmlns="urn:oio:sts:1.0.0">` +
	`<StandardRetur xmlns="urn:oio:sagdok:3.0.0"><StatusKode>%d</StatusKode><FejlbeskedTekst>%s</FejlbeskedTekst></StandardRetur></ModtagBeskedOutput>`

// eventPins returns all the certificates that may call as Beskedfordeler.
func (c *Callback) eventPins() Pins {
	return slices.Concat(slices.Collect(maps.Values(c.Beskedfordeler))...)
}

// event takes an event from Beskedfordeler. It answers HTTP 200 for good and bad input alike, and
// StandardRetur says which. An event that could not be stored gets 503, so that Beskedfordeler sends it again.
func (c *Callback) event(w http.ResponseWriter, r *http.Request) error {
	body, err := httpd.Body(w, r, beskedfordeler.MaxEvent)
	if err != nil {
		return err
	}
	// Read first, so that a connection that breaks is not taken for bad input.
	text, err := io.ReadAll(body)
	if err != nil {
		return err
	}
	status, message := statusTaken, bytes.NewBufferString("OK")
	var trusted []beskedfordeler.Section
	for section, pins := range c.Beskedfordeler {
		if pins.admit(*r.TLS) {
			trusted = append(trusted, section)
		}
	}
	if err := c.Events.Dispatch(r.Context(), text, trusted...); beskedfordeler.Refused(err) {
		c.Log.Warn("a callback was refused", "route", r.Pattern, "reason", err.Error())
		status = statusBadInput
		message.Reset()
		_ = xml.EscapeText(message, []byte(err.Error())) // a buffer does not fail
	} else if err != nil {
		return err
	}
	w.Header().Set("Content-Type", "application/xml; charset=utf-8")
	fmt.Fprintf(w, modtagBeskedOutput, status, message)
	return nil
}
