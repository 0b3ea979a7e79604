package sf1500

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/sts"
	"github.com/postbud/postbud/internal/kombit/wss"
	"github.com/postbud/postbud/internal/sandbox"
)

// rewriter changes each request after it is signed.
type rewriter struct {
	http.RoundTripper
	change func([]byte) []byte
}

func (w rewriter) RoundTrip(r *http.Request) (*http.Response, error) {
	changed := must(http.NewRequestWithContext(r.Context(), r.Method, r.URL.String(), bytes.NewReader(w.change(must(io.ReadAll(r.Body))))))
	changed.Header = r.Header
	return w.RoundTripper.RoundTrip(changed)
}

func TestTheSandboxChecksSignaturesTokensAndAgreements(t *testing.T) {
	run(t, func(r *rig) {
		replace := func(old, new string) func([]byte) []byte {
			return func(text []byte) []byte { return bytes.ReplaceAll(text, []byte(old), []byte(new)) }
		}
		refused := func(reason string) {
			r.Helper()
			if _, err := r.Read(r.Context(), Unit, sandbox.UnitBuilding, When{}); !strings.Contains(fmt.Sprint(err), reason) {
				r.Errorf("got %v, want %q", err, reason)
			}
		}
		own, sound := must(system.Load(r.organisation.KeyPair)), r.soap
		for reason, change := range map[string]func([]byte) []byte{
			"The digest of Body is wrong":       replace(sandbox.UnitBuilding, sandbox.UnitFamily),
			"not by the token's holder":         replace(`URI="#To"`, `URI="#Other"`),
			"Cannot read security of the token": replace("Postbud sandbox</Issuer>", "Someone</Issuer>"),
			"The digest of Timestamp is wrong":  replace("<wsu:Expires>2000", "<wsu:Expires>2001"),
		} {
			r.soap = must(wss.NewClient(rewriter{r.web, change}, own, nil))
			refused(reason)
		}
		r.soap, r.tokens = sound, sts.NewSOAP(sound, r.organisation.SOAP.TokenURL, "87654321")
		refused("has a service agreement on")
	})
}
