package sandbox_test

import (
	"bytes"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/memnet"
)

const (
	paperService = "http://entityid.kombit.dk/service/kombipostafsend/1"
	kombiRequest = `<kombi_request><KombiValgKode>Fysisk Post</KombiValgKode>
<ForsendelseISamling xmlns="urn:oio:fjernprint:1.0.0" xmlns:d="urn:oio:dkal:1.0.0"><ForsendelseI>
  <AfsendelseIdentifikator>brev-1</AfsendelseIdentifikator>
  <ForsendelseModtager>
    <d:AfsendelseModtager><CPRnummerIdentifikator xmlns="urn:oio:adir:dagpenge:2009.07.01">0000000000</CPRnummerIdentifikator></d:AfsendelseModtager>
    <ModtagerAdresse>
      <PersonName xmlns="http://rep.oio.dk/itst.dk/xml/schemas/2006/01/17/">Mads Skjern</PersonName>
      <PostalAddressFirstLineText xmlns="http://rep.oio.dk/ebxml/xml/schemas/dkcc/2005/05/19/">Algade 12</PostalAddressFirstLineText>
      <CountryIdentificationCode xmlns="http://rep.oio.dk/ebxml/xml/schemas/dkcc/2003/02/13/" scheme="iso3166-alpha2">DK</CountryIdentificationCode>
    </ModtagerAdresse>
  </ForsendelseModtager>
  <d:FilformatNavn>PDF</d:FilformatNavn><d:MeddelelseIndholdData>JVBERi0x</d:MeddelelseIndholdData><DokumentParametre/>
</ForsendelseI></ForsendelseISamling></kombi_request>`
)

// statusListener takes Beskedfordeler's pushes, unless it is down.
type statusListener struct {
	mu    sync.Mutex
	down  bool
	heard []string
}

func (l *statusListener) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	event, _ := io.ReadAll(r.Body)
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.down {
		return
	}
	for action, name := range map[sandbox.PaperAction]string{sandbox.PaperCreated: "created", sandbox.PaperReceived: "received",
		sandbox.PaperReady: "ready", sandbox.PaperPrinted: "printed", sandbox.PaperPosted: "posted", sandbox.PaperFailed: "failed"} {
		if bytes.Contains(event, []byte(action)) {
			l.heard = append(l.heard, name)
		}
	}
	io.WriteString(w, "<StatusKode>20</StatusKode>")
}

func (l *statusListener) setDown(down bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.down = down
}

func (l *statusListener) after(d time.Duration) string {
	time.Sleep(d)
	l.mu.Lock()
	defer l.mu.Unlock()
	return strings.Join(l.heard, " ")
}

func withPrintService(t *testing.T, test func(*testing.T, *client, *statusListener)) {
	synctest.Test(t, func(t *testing.T) {
		var network memnet.Network
		c := start(t, sandbox.Options{Listen: network.Listen, Dial: network.DialContext, Systems: twoSystems, Paper: true, KeepMemos: true, SmallKeys: true})
		c.transport.DialContext = network.DialContext
		own, status := c.box.Credentials(systemName), new(statusListener)
		l, err := network.Listen("tcp", "127.0.0.1:8443")
		check(t, err)
		server := &http.Server{Handler: status}
		go server.ServeTLS(l, own.WebCertFile, own.WebKeyFile)
		defer server.Close()
		c.box.SetCallback(systemName, "https://127.0.0.1:8443")
		test(t, c, status)
	})
}

func (c *client) postTo(address, contentType, body string) *http.Request {
	r, err := http.NewRequestWithContext(c.t.Context(), "POST", address, strings.NewReader(body))
	check(c.t, err)
	r.Header.Set("Content-Type", contentType)
	return r
}

func (c *client) certificate() tls.Certificate { return c.transport.TLSClientConfig.Certificates[0] }

func (c *client) assertionRequest(cvr, service string) *http.Request {
	return c.postTo(c.box.AssertionURL(), "application/json", fmt.Sprintf(`{"AnvenderKontekst": {"Cvr": %q}, "UseKey": %q, "OnBehalfOf": null,
		"AppliesTo": {"EndpointReference": {"Address": %q}}, "TokenType": "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV2.0",
		"RequestType": "http://docs.oasis-open.org/ws-sx/ws-trust/200512/Issue", "KeyType": "http://docs.oasis-open.org/ws-sx/ws-trust/200512/PublicKey"}`,
		cvr, base64.StdEncoding.EncodeToString(c.certificate().Leaf.Raw), service))
}

// tokenRequest gets a SAML token for a service, and returns the request that exchanges it.
func (c *client) tokenRequest(service string) *http.Request {
	issued := decode[struct{ RequestedSecurityToken struct{ Assertion string } }](c.t, c.expect(200, c.assertionRequest("12345678", service)))
	return c.postTo(c.box.PlatformURL()+"/service/AccessTokenService_1/token", "application/x-www-form-urlencoded",
		url.Values{"saml-token": {issued.RequestedSecurityToken.Assertion}}.Encode())
}

// printRequest signs in, and returns the request that sends a letter.
func (c *client) printRequest(body string) *http.Request {
	issued := decode[struct {
		Token string `json:"access_token"`
	}](c.t, c.expect(200, c.tokenRequest(paperService)))
	r := c.postTo(c.box.PlatformURL()+"/service/KombiPostAfsend_1/kombi", xmlType, body)
	r.Header.Set("Authorization", "Holder-of-key "+issued.Token)
	r.Header.Set("Accept", xmlType)
	r.Header.Set("x-TransaktionsId", uuid.NewString())
	r.Header.Set("x-TransaktionsTid", time.Now().UTC().Format(time.RFC3339))
	return r
}

func TestARepeatedPaperLetterIsADoubleInTheLedger(t *testing.T) {
	withPrintService(t, func(t *testing.T, c *client, _ *statusListener) {
		for range 2 {
			contains(t, string(c.expect(200, c.printRequest(kombiRequest)).body), "<Result>true</Result>")
		}
		contains(t, string(c.control(200, "GET", "/paper", "").body), `[{"id":"brev-1","arrivals":2,"prints":2,`)
		equal(t, "the PDF", string(c.control(200, "GET", "/paper/brev-1/pdf", "").body), "%PDF-1")
		c.control(404, "GET", "/paper/brev-2/pdf", "")
	})
}

func TestThePrintServiceRefusesEachWrongStep(t *testing.T) {
	withPrintService(t, func(t *testing.T, c *client, _ *statusListener) {
		other := c.as("jobcenter")
		c.expect(400, c.assertionRequest("87654321", paperService))
		c.expect(400, c.assertionRequest("12345678", paperService+"0"))
		other.expect(400, c.assertionRequest("12345678", paperService))
		c.expect(401, c.tokenRequest(sandbox.EventService))
		other.expect(401, c.tokenRequest(paperService))
		other.expect(401, c.printRequest(kombiRequest))
		for header, status := range map[string]int{"Authorization": 401, "Accept": 415, "Content-Type": 415, "x-TransaktionsId": 400, "x-TransaktionsTid": 400} {
			r := c.printRequest(kombiRequest)
			r.Header.Del(header)
			c.expect(status, r)
		}
		for from, to := range map[string]string{"0000000000": citizen, "JVBERi0x": "SGVq", "Algade 12": strings.Repeat("æ", 35), "</kombi_request>": ""} {
			contains(t, string(c.expect(400, c.printRequest(strings.Replace(kombiRequest, from, to, 1))).body), "<Result>false</Result>")
		}
		exchange, send := c.tokenRequest(paperService), c.printRequest(kombiRequest)
		time.Sleep(time.Hour)
		c.expect(401, send)
		time.Sleep(7 * time.Hour)
		c.expect(401, exchange)
		equal(t, "letters", len(c.box.PaperLetters()), 0)
	})
}

func TestFaultsChangeAPaperLettersEvents(t *testing.T) {
	const all = "created received ready printed posted"
	for kind, want := range map[sandbox.FaultKind]struct {
		atAnswer, later string
		prints          int
	}{
		"":                    {"", all, 1},
		sandbox.EarlyEvents:   {all, all, 1},
		sandbox.ReverseEvents: {"", "posted printed ready received created", 1},
		sandbox.DoubleEvents:  {"", all + " " + all, 1},
		sandbox.NeverPosted:   {"", "created received ready printed", 1},
		sandbox.DropEvents:    {"", "", 1},
		sandbox.FailPrint:     {"", "created received failed", 0},
	} {
		withPrintService(t, func(t *testing.T, c *client, status *statusListener) {
			if kind != "" {
				c.box.Inject(sandbox.Fault{Kind: kind})
			}
			c.expect(200, c.printRequest(kombiRequest))
			equal(t, string(kind)+" at the answer", status.after(0), want.atAnswer)
			equal(t, string(kind)+" later", status.after(time.Minute), want.later)
			equal(t, string(kind)+" prints", c.box.Prints("brev-1"), want.prints)
		})
	}
}

func TestAnEventComesAgainUntilItsStatusKodeIsGiven(t *testing.T) {
	withPrintService(t, func(t *testing.T, c *client, status *statusListener) {
		status.setDown(true)
		c.expect(200, c.printRequest(kombiRequest))
		time.Sleep(time.Hour)
		equal(t, "unpushed", c.box.PaperLetters()[0].Unpushed, 5)
		status.setDown(false)
		equal(t, "events", status.after(11*time.Minute), "created received ready printed posted")
		equal(t, "unpushed", c.box.PaperLetters()[0].Unpushed, 0)
	})
}
