package doctor

import (
	"context"
	"crypto/ed25519"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/amqptest"
	"github.com/postbud/postbud/internal/testkit/memnet"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// patient is a sound configuration, on a network that holds only a sandbox.
type patient struct {
	*config.Config
	system  *config.System
	box     *sandbox.Sandbox
	network *memnet.Network
	dir     string
}

func (p *patient) write(content []byte) config.Path {
	file := filepath.Join(p.dir, "file")
	must(0, os.WriteFile(file, content, 0o600))
	return config.Path(file)
}

// issue gives the system a certificate from another CA, with its chain.
func (p *patient) issue(unit string, lasts time.Duration) {
	public, private, _ := ed25519.GenerateKey(nil)
	ca := &x509.Certificate{SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "CA", OrganizationalUnit: []string{unit}}, NotAfter: time.Now().Add(lasts)}
	leaf := &x509.Certificate{SerialNumber: big.NewInt(2), Subject: pkix.Name{SerialNumber: "CVR:12345678"}, NotAfter: ca.NotAfter}
	text := pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(private))})
	for _, c := range []*x509.Certificate{leaf, ca} {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: must(x509.CreateCertificate(nil, c, ca, public, private))})...)
	}
	p.system.KeyPair = config.KeyPair{CertFile: p.write(text)}
}

func (p *patient) useVendor() {
	vendor := p.box.Credentials("vendor")
	p.system.KeyPair = config.KeyPair{CertFile: config.Path(vendor.CertFile), KeyFile: config.Path(vendor.KeyFile)}
}

func (p *patient) useKOMBIT() {
	p.Organisation = &config.Organisation{CVR: p.system.CVR, TokenURL: p.box.TokenURL(), GraphQLURL: p.box.GraphQLURL(), CAFile: p.system.CAFile, KeyPair: p.system.KeyPair}
}

// bySOAP returns a cause that adds a sound soap section, and then spoils something.
func bySOAP(spoil func(*patient, *config.OrganisationSOAP)) func(*patient) {
	return func(p *patient) {
		p.useKOMBIT()
		host, _, _ := strings.Cut(strings.TrimPrefix(p.box.TokenURL(), "https://"), "/")
		host = "https://" + host
		p.Organisation.SOAP = &config.OrganisationSOAP{URL: host, ClassificationURL: host, TokenURL: host + "/runtime/services/kombittrust/14/certificatemixed",
			SigningCerts: []config.Path{config.Path(filepath.Join(filepath.Dir(string(p.system.CAFile)), "kombit-signing.pem"))}}
		spoil(p, p.Organisation.SOAP)
	}
}

// useQueue gives the organisation a queue that holds one event, at a broker with a fault.
func (p *patient) useQueue(fault amqptest.Fault) {
	p.useKOMBIT()
	broker := must(amqptest.Start(must(p.network.Listen("tcp", "127.0.0.1:0")), p.box, p.box.Credentials("own")))
	time.AfterFunc(time.Minute, broker.Close)
	broker.Publish([]byte("an event"))
	broker.Fail(fault)
	p.Organisation.AMQP = &config.AMQP{URL: broker.URL() + "/BF", Queue: amqptest.Queue}
}

// onPaper returns a cause that adds a sound paper section, and then spoils something.
func onPaper(spoil func(*patient)) func(*patient) {
	return func(p *patient) {
		p.Paper = &config.Paper{CVR: p.system.CVR, TokenURL: p.box.AssertionURL(), URL: p.box.PlatformURL(), CAFile: p.system.CAFile, KeyPair: p.system.KeyPair, LetterType: 265,
			PinnedCerts: []config.Path{config.Path(p.box.Credentials("own").BeskedfordelerCertFile)}}
		spoil(p)
	}
}

func TestEachCauseIsNamedWithItsRemedy(t *testing.T) {
	const day = 24 * time.Hour
	for name, c := range map[string]struct {
		cause func(*patient)
		level Level
		words string
	}{
		"nothing wrong":      {func(*patient) {}, OK, "Digital Post answers"},
		"pull":               {func(*patient) {}, OK, "default recipient system, which must use publish-subscribe"},
		"expired":            {func(p *patient) { p.issue("Test - cti", -day) }, Failure, "expired on 1999-12-31"},
		"expiring":           {func(p *patient) { p.issue("Test - cti", day) }, Warning, "expires on 2000-01-02"},
		"no OCES":            {func(p *patient) { p.issue("Test - cti", 99*day) }, Failure, "not an OCES certificate"},
		"test in production": {func(p *patient) { p.system.URL = "https://api.digitalpost.dk/apis/v1" }, Failure, "this is a test certificate"},
		"production in test": {func(p *patient) {
			p.issue("Production", 99*day)
			p.system.URL = "https://api.test.digitalpost.dk/apis/v1"
		}, Failure, "this is a production certificate"},
		"no chain": {func(p *patient) {
			leaf, _ := pem.Decode(must(os.ReadFile(string(p.system.CertFile))))
			p.system.CertFile = p.write(pem.EncodeToMemory(leaf))
		}, Failure, "chain is missing"},
		"another CVR number": {(*patient).useVendor, Failure, "fuldmagt"},
		"delegated": {func(p *patient) {
			p.useVendor()
			p.system.APIKey = config.Secret(p.box.Credentials("vendor").APIKey)
		}, OK, "must be delegated"},
		"delegated, from elsewhere": {func(p *patient) {
			p.useVendor()
			p.system.APIKey = config.Secret(p.box.Credentials("vendor").APIKey)
			p.box.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListMemos})
		}, Failure, "address is not allowed"},
		"Digital Post is down": {func(p *patient) {
			p.useVendor()
			p.system.APIKey = config.Secret(p.box.Credentials("vendor").APIKey)
			p.box.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpListMemos})
		}, Failure, "change nothing here"},
		"a wrong path": {func(p *patient) { p.system.URL += "/v2" }, Failure, "ends in /apis/v1"},
		"no identity provider": {func(p *patient) {
			p.JWT = &config.JWT{Issuer: "http://127.0.0.1:1", SignIn: &config.SignIn{ClientID: "console"}}
		}, Failure, "jwt.issuer"},
		"malformed API key":   {func(p *patient) { p.system.APIKey = "hush" }, Failure, "API key is malformed"},
		"address not allowed": {func(p *patient) { p.box.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListMemos}) }, Failure, "address is not allowed"},
		"firewall":            {func(p *patient) { p.box.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpListMemos}) }, Failure, "public IP address"},
		"wrong host key":      {func(p *patient) { p.box.Inject(sandbox.Fault{Kind: sandbox.WrongHostKey}) }, Failure, "not a pinned one"},
		"skewed clock": {func(p *patient) {
			own := p.box.Credentials("own")
			server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Date", time.Now().Add(5*time.Minute).UTC().Format(http.TimeFormat))
				w.Header().Set("Connection", "close")
				w.WriteHeader(http.StatusUnauthorized)
			})}
			l := must(p.network.Listen("tcp", "127.0.0.1:7000"))
			go server.ServeTLS(l, own.WebCertFile, own.WebKeyFile)
			time.AfterFunc(time.Minute, func() { server.Close() })
			p.system.URL = "https://127.0.0.1:7000/apis/v1"
		}, Failure, "5m0s behind"},
		"endpoint down": {func(p *patient) {
			p.Endpoints = []config.Endpoint{{Name: "esdh", Target: config.Target{URL: "https://127.0.0.1:1/memos"}}}
		}, Failure, "that it runs"},
		"KOMBIT answers": {(*patient).useKOMBIT, OK, "KOMBIT gives a token"},
		"no service agreement": {func(p *patient) {
			p.useKOMBIT()
			p.Organisation.CVR = "87654321"
		}, Failure, "service agreement"},
		"soap":                       {bySOAP(func(*patient, *config.OrganisationSOAP) {}), OK, "Organisation gives a signed answer"},
		"soap has another signer":    {bySOAP(func(p *patient, s *config.OrganisationSOAP) { s.SigningCerts[0] = p.system.CAFile }), Failure, "signing_certs"},
		"soap has no Klassifikation": {bySOAP(func(_ *patient, s *config.OrganisationSOAP) { s.ClassificationURL += "/absent" }), Failure, "Klassifikation's soeg"},
		"one of soap's signers is expiring": {bySOAP(func(p *patient, s *config.OrganisationSOAP) {
			sound := p.system.KeyPair
			p.issue("Test - cti", day)
			s.SigningCerts, p.system.KeyPair = append(s.SigningCerts, p.system.CertFile), sound
		}), Warning, "expires on 2000-01-02 00:00 UTC; put KOMBIT's next certificate in signing_certs"},
		"a queue":                   {func(p *patient) { p.useQueue("") }, OK, "with 1 waiting"},
		"no queue":                  {func(p *patient) { p.useQueue(amqptest.NoQueue) }, Failure, "check amqp.queue"},
		"a silent broker":           {func(p *patient) { p.useQueue(amqptest.Silent) }, Failure, "through no proxy"},
		"a secretive broker":        {func(p *patient) { p.useQueue(amqptest.Secretive) }, Warning, "the login is accepted"},
		"paper":                     {onPaper(func(*patient) {}), OK, "an access token"},
		"paper with no agreement":   {onPaper(func(p *patient) { p.Paper.CVR = "87654321" }), Failure, "service agreement"},
		"paper's platform is down":  {onPaper(func(p *patient) { p.box.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpPaperToken}) }), Failure, "access token service: it answered 503; the call got through"},
		"paper with no letter type": {onPaper(func(p *patient) { p.Paper.LetterType = 0 }), Warning, "letter_type"},
		"paper with no events":      {onPaper(func(p *patient) { p.Paper.PinnedCerts = nil }), Warning, "stops at sent"},
		"paper's key is missing":    {onPaper(func(p *patient) { p.Paper.KeyFile += ".old" }), Failure, "oces.key.old"},
		"paper's certificate is expiring": {onPaper(func(p *patient) {
			p.issue("Test - cti", day)
			p.system.KeyPair, p.Paper.KeyPair = p.Paper.KeyPair, p.system.KeyPair
		}), Warning, "the paper certificate expires on 2000-01-02"},
		"missing key": {func(p *patient) {
			s := must(store.Open(context.Background(), store.Source{Dir: string(p.DataDir)}))
			must(0, s.UseKeys(context.Background(), [][]byte{[]byte(strings.Repeat("k", 32))}))
			time.AfterFunc(time.Minute, func() { s.Close() }) // it is in use meanwhile
		}, Failure, "key"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p := newPatient(t)
				defer p.box.Close()
				c.cause(p)
				findings := Examine(t.Context(), p.Config, func(ctx context.Context, network, address string) (net.Conn, error) {
					if !strings.HasPrefix(address, "127.0.0.1:") {
						t.Errorf("it called %s with a certificate that cannot work there", address)
					}
					return p.network.DialContext(ctx, network, address)
				})
				named := false
				for _, f := range findings {
					named = named || f.Level == c.level && strings.Contains(f.Text+"; "+f.Remedy, c.words)
					if f.Level != OK && (c.level == OK || f.Remedy == "" || c.words == "change nothing here" && !strings.Contains(f.Remedy, c.words)) {
						t.Errorf("got %+v", f)
					}
				}
				if !named || len(p.box.Letters())+len(p.box.PaperLetters()) > 0 {
					t.Errorf("want %s with %q, and no letter; got %+v", c.level, c.words, findings)
				}
				time.Sleep(time.Hour) // for what a cause has started to end
			})
		})
	}
}

func newPatient(t *testing.T) *patient {
	p := &patient{network: new(memnet.Network), dir: t.TempDir()}
	p.box = must(sandbox.Start(sandbox.Options{Dir: p.dir, Listen: p.network.Listen, Organisation: true, Paper: true, SmallKeys: true,
		Systems: []sandbox.System{{Name: "own", CVR: "12345678", SFTP: true, Receive: "pull"}, {Name: "vendor", CVR: "87654321", Receive: "pull"}}}))
	c := p.box.Credentials("own")
	p.Config = must(config.Load(string(p.write(fmt.Appendf(nil, `encryption: {keys: [{key: %s=}]}
clients: [{name: office, token_sha256: %q, systems: [own]}]
systems: [{name: own, cvr: "12345678", label: Korsbæk, url: %q, ca_file: %q, cert_file: %q, key_file: %q, api_key: %q, receive: pull,
  send: sftp, sftp: {address: %q, user: %q, key_file: %q, host_key: %q}}]`, strings.Repeat("A", 43), strings.Repeat("a", 64),
		p.box.URL(), c.CAFile, c.CertFile, c.KeyFile, c.APIKey, p.box.SFTPAddress(), c.SSHUser, c.SSHKeyFile, c.SSHHostKey)))))
	p.system = &p.Systems[0]
	return p
}
