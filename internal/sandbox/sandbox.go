// Package sandbox imitates Digital Post's REST interface for sender and recipient systems, its SFTP
// server, and KOMBIT's services for paper post and for a municipality's organisation.
//
// It is written from the Technical Integration guide, whose section numbers the comments cite. It
// shares no wire types with the gateway, so that a test fails if only one of them misreads the guide.
//
// A call passes four stages: the caller is identified, its rate limit is applied, the request is read
// to its end with no effect, and its work is done unless a fault prevents it. No timer makes receipts
// appear or expire: a queue is brought up to date when it is read. Background goroutines wait only on
// timers and channels, so testing/synctest can advance the clock.
package sandbox

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
	"golang.org/x/time/rate"

	"github.com/postbud/postbud/memo"
)

// Production's rate limit for a system (12.1).
const (
	DefaultBurst = 60
	DefaultRate  = 30
)

// Options configure a sandbox. Only Dir is required.
type Options struct {
	// Dir is where certificates, keys and API keys are written. Those already there are reused.
	Dir string
	// Address serves the API over mutual TLS. The default is 127.0.0.1:0.
	Address string
	// ControlAddress serves the test controls over plain HTTP. The default is 127.0.0.1:0.
	ControlAddress string
	// SFTPAddress serves SFTP, if a system sends that way. The default is 127.0.0.1:0.
	SFTPAddress string
	// Organisation serves a municipality as KOMBIT does, and Paper the print service, SF1601.
	Organisation, Paper bool
	// KOMBITAddress serves those two. The default is 127.0.0.1:0.
	KOMBITAddress string
	// Listen defaults to net.Listen.
	Listen func(network, address string) (net.Listener, error)
	// Dial reaches the systems' callbacks. It defaults to the real network.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
	// Systems defaults to [DefaultSystem] alone.
	Systems []System
	// Burst and Rate are each system's bucket size, and the tokens added to it each second.
	Burst, Rate int
	// ReceiptDelay is the most that a receipt is late. Each gets a random delay of its own.
	ReceiptDelay time.Duration
	// Seed fixes the sequence of delays.
	Seed uint64
	// KeepMemos keeps each letter's bytes in the ledger, in memory.
	KeepMemos bool
	// FreeRefusedUUIDs lets the messageUUID of a refused letter be used again.
	FreeRefusedUUIDs bool
	// Speed divides every resend interval, and the blacklist's window. Zero means 1.
	Speed float64
	// MultipartPush pushes a MeMo as the form element "file", in place of raw XML.
	MultipartPush bool
	// Log gets a line for each call and each failed handshake. Nil is silent.
	Log *slog.Logger
	// SmallKeys makes new certificates with 1024-bit keys, which sign many times as fast. OpenSSL and Java may refuse them.
	SmallKeys bool
}

func (o Options) keySet() keySet {
	if o.SmallKeys {
		return smallKeys
	}
	return realKeys
}

// System is a system, as registered in Administrativ Adgang. Every system may send.
type System struct {
	Name, CVR string
	// Receive is "push", "publish_subscribe" or "pull", or empty if it only sends.
	Receive string
	// PushReceipts sends its business receipts to its callback. It then has none to fetch.
	PushReceipts bool
	// SFTP gives it an account on the SFTP server. Its receipts are then files there.
	SFTP bool
}

// The protocols of 12.4.3.
const (
	push             = "push"
	publishSubscribe = "publish_subscribe"
	pull             = "pull"
)

// DefaultSystem returns the system that a sandbox has when none is given.
func DefaultSystem() System { return System{Name: "borgerservice", CVR: "12345678"} }

// system is a registered system and what Digital Post keeps for it.
type system struct {
	System
	credentials Credentials
	bucket      *rate.Limiter
	wakePusher  chan struct{} // wakes the pusher of receipts
	sshKey      ssh.PublicKey

	// These are guarded by Sandbox.mu.
	receipts   receiptQueue
	unpushed   int                // how many receipts the pusher is still trying to push
	log        map[string][]event // by messageUUID
	callback   string
	registered *Registration   // what a test has put in place of its true registration
	available  []*delivery     // what it can fetch, oldest first
	files      files           // in its SFTP home, by path
	archives   map[string]bool // the UUIDs of the bulks that it has uploaded by SFTP

	subscriptions map[SubscriptionKind]Subscription
}

// Sandbox is a running simulator. Its methods are safe for concurrent use.
type Sandbox struct {
	options      Options
	systems      []*system
	unidentified *rate.Limiter // the bucket of callers who cannot be identified
	contacts     *contactStore

	url, controlURL string
	sftpAddress     string
	kombitURL       string
	servers         []*http.Server
	running         sync.WaitGroup
	ctx             context.Context // ends at Close
	endCalls        context.CancelFunc
	// caller calls as Digital Post, and distributor as Beskedfordeler.
	caller, distributor *http.Client
	// kombitSigner signs SOAP answers, and webCertificate does for the fault WrongSigner.
	kombitSigner, webCertificate tls.Certificate
	ocesIssuer                   *x509.Certificate

	mu           sync.Mutex
	random       *rand.Rand
	faults       []Fault
	ledger       ledger
	register     *register
	transactions map[string]bool        // the TransactionUUIDs that the SOAP services have had
	pointCodes   map[string][]pointCode // of the contact points that have been changed
	tokens       map[string]time.Time   // when each access token for OrganisationHent expires
	grants       map[string]grant       // by a SAML token's XML, or an access token's Authorization header
	paper        []*PaperLetter
	paperByID    map[string]*PaperLetter
	requests     []Request
	deliveries   []*delivery
	byID         map[string][]*delivery // in lower case; pushed MeMos may share a messageUUID
}

// Start opens both ports and serves until [Sandbox.Close].
func Start(o Options) (*Sandbox, error) {
	o = o.withDefaults()
	if err := o.check(); err != nil {
		return nil, err
	}
	ca, err := openAuthority(o.Dir, o.keySet())
	if err != nil {
		return nil, err
	}
	s := &Sandbox{ledger: newLedger(),
		options:      o,
		unidentified: rate.NewLimiter(rate.Limit(o.Rate), o.Burst),
		random:       rand.New(rand.NewPCG(o.Seed, 0)),
		caller:       newCaller(ca, ca.caller, o.Dial),
		distributor:  newCaller(ca, ca.distributor, o.Dial),
		byID:         map[string][]*delivery{},
		grants:       map[string]grant{},
		contacts:     &contactStore{changed: map[string]Contact{}},
		pointCodes:   map[string][]pointCode{},
		register:     new(register),
		paperByID:    map[string]*PaperLetter{},
	}
	for _, registered := range o.Systems {
		credentials, err := ca.enrol(registered)
		if err != nil {
			return nil, fmt.Errorf("system %q: %w", registered.Name, err)
		}
		s.systems = append(s.systems, &system{
			System:        registered,
			credentials:   credentials,
			log:           map[string][]event{},
			wakePusher:    make(chan struct{}, 1),
			subscriptions: map[SubscriptionKind]Subscription{},
			bucket:        rate.NewLimiter(rate.Limit(o.Rate), o.Burst),
		})
	}

	api, err := o.Listen("tcp", o.Address)
	if err != nil {
		return nil, fmt.Errorf("open the API port: %w; choose another address", err)
	}
	control, err := o.Listen("tcp", o.ControlAddress)
	if err != nil {
		api.Close()
		return nil, fmt.Errorf("open the control port: %w; choose another control address", err)
	}
	s.url = "https://" + reachable(api.Addr()) + basePath
	s.controlURL = "http://" + reachable(control.Addr())
	s.ctx, s.endCalls = context.WithCancel(context.Background())
	if err := errors.Join(s.startSFTP(ca.dir), s.startKOMBIT(ca)); err != nil {
		return nil, errors.Join(err, api.Close(), control.Close(), s.Close())
	}
	for _, sys := range s.systems {
		if sys.PushReceipts {
			s.running.Go(func() { s.pushReceipts(sys) })
		}
	}
	s.serve(tls.NewListener(api, serverTLS(ca)), s.apiRoutes())
	s.serve(control, s.controlRoutes())
	return s, nil
}

// Enrol writes the certificates and the API key that a sandbox with that folder will use for a system, unless they are there.
func Enrol(dir string, sys System) error {
	o := Options{Dir: dir, Systems: []System{sys}}.withDefaults()
	if err := o.check(); err != nil {
		return err
	}
	ca, err := openAuthority(dir, o.keySet())
	if err == nil {
		_, err = ca.enrol(sys)
	}
	return err
}

func (o Options) withDefaults() Options {
	o.Address = cmp.Or(o.Address, "127.0.0.1:0")
	o.ControlAddress = cmp.Or(o.ControlAddress, "127.0.0.1:0")
	o.SFTPAddress = cmp.Or(o.SFTPAddress, "127.0.0.1:0")
	o.KOMBITAddress = cmp.Or(o.KOMBITAddress, "127.0.0.1:0")
	o.Burst, o.Rate = cmp.Or(o.Burst, DefaultBurst), cmp.Or(o.Rate, DefaultRate)
	o.Log = cmp.Or(o.Log, slog.New(slog.DiscardHandler))
	if o.Listen == nil {
		o.Listen = net.Listen
	}
	if o.Dial == nil {
		o.Dial = new(net.Dialer).DialContext
	}
	o.Speed = cmp.Or(o.Speed, 1)
	if len(o.Systems) == 0 {
		o.Systems = []System{DefaultSystem()}
	}
	return o
}

// A system's name becomes the name of a folder.
var systemName = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]*$`)

func (o Options) check() error {
	switch {
	case o.Dir == "":
		return errors.New("there is no folder for certificates and keys; name one")
	case o.Burst < 0 || o.Rate < 0 || o.ReceiptDelay < 0:
		return errors.New("the burst, rate or receipt delay is negative; give a positive value")
	case !(o.Speed >= minSpeed): // also true of NaN
		return fmt.Errorf("the speed is %v; give %v or more", o.Speed, minSpeed)
	}
	for i, sys := range o.Systems {
		switch {
		case !systemName.MatchString(sys.Name):
			return fmt.Errorf("system %q: write the name as letters, digits, dots, dashes and underscores, starting with a letter or digit", sys.Name)
		case !memo.ID(sys.CVR).Valid(memo.CVR):
			return fmt.Errorf("system %q: write the CVR number as 8 digits", sys.Name)
		case !slices.Contains([]string{"", push, publishSubscribe, pull}, sys.Receive):
			return fmt.Errorf("system %q cannot receive by %q; choose push, publish_subscribe or pull", sys.Name, sys.Receive)
		case sys.SFTP && sys.PushReceipts:
			return fmt.Errorf("system %q gets its receipts by SFTP, so they cannot be pushed; choose one", sys.Name)
		case slices.ContainsFunc(o.Systems[:i], func(other System) bool { return strings.EqualFold(other.Name, sys.Name) }):
			return fmt.Errorf("system %q is given twice; give each a name of its own", sys.Name)
		}
	}
	return nil
}

// reachable returns the address at which a client on this machine finds a listener.
func reachable(addr net.Addr) string {
	if tcp, ok := addr.(*net.TCPAddr); ok && tcp.IP.IsUnspecified() {
		return fmt.Sprintf("127.0.0.1:%d", tcp.Port)
	}
	return addr.String()
}

func (s *Sandbox) serve(l net.Listener, handler http.Handler) {
	server := &http.Server{
		Handler:           handler,
		BaseContext:       func(net.Listener) context.Context { return s.ctx },
		ReadHeaderTimeout: time.Minute,
		ErrorLog:          slog.NewLogLogger(s.options.Log.Handler(), slog.LevelWarn),
		ConnState: func(_ net.Conn, state http.ConnState) {
			switch state {
			case http.StateNew:
				s.running.Add(1)
			case http.StateClosed:
				s.running.Done()
			}
		},
	}
	s.servers = append(s.servers, server)
	s.running.Go(func() {
		if err := server.Serve(l); !errors.Is(err, http.ErrServerClosed) {
			s.options.Log.Error("stopped serving", "address", l.Addr().String(), "error", err)
		}
	})
}

// Close cuts every connection and waits for the calls in progress to end.
// The ledger can still be read afterwards.
func (s *Sandbox) Close() error {
	var err error
	for _, server := range s.servers {
		err = errors.Join(err, server.Close())
	}
	s.mu.Lock() // so that no delivery starts during the wait
	s.endCalls()
	s.mu.Unlock()
	s.running.Wait()
	s.caller.CloseIdleConnections()
	s.distributor.CloseIdleConnections()
	return err
}

// URL returns the API's base, such as https://127.0.0.1:9443/apis/v1.
func (s *Sandbox) URL() string { return s.url }

// ControlURL returns the base of the test controls.
func (s *Sandbox) ControlURL() string { return s.controlURL }

// Credentials returns what a client needs to call as the named system.
// It panics if the sandbox was not started with that system.
func (s *Sandbox) Credentials(system string) Credentials { return s.mustFind(system).credentials }

func (s *Sandbox) mustFind(name string) *system {
	sys := s.find(name)
	if sys == nil {
		panic(fmt.Sprintf("sandbox: there is no system %q; add it to Options.Systems", name))
	}
	return sys
}

// find returns the named system, or nil.
func (s *Sandbox) find(name string) *system {
	for _, sys := range s.systems {
		if sys.Name == name {
			return sys
		}
	}
	return nil
}
