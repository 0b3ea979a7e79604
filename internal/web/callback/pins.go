package callback

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/transport"
)

// Pins are the certificates that a caller may show. Only the very same certificate
// counts: pinning an issuer admits none of those that it has issued.
type Pins []*x509.Certificate

// ReadPins reads certificates from files.
func ReadPins(files []config.Path) (pins Pins, err error) {
	for _, file := range files {
		certificates, err := transport.ReadCertificates(string(file))
		if err != nil {
			return nil, err
		}
		pins = append(pins, certificates...)
	}
	return pins, nil
}

func (p Pins) admit(state tls.ConnectionState) bool {
	return len(state.PeerCertificates) > 0 && slices.ContainsFunc(p, state.PeerCertificates[0].Equal)
}

// TLS returns the listener's configuration for one connection, or why it is refused.
func (c *Callback) TLS(certificate tls.Certificate) func(*tls.ClientHelloInfo) (*tls.Config, error) {
	pins := slices.Concat(c.DigitalPost, c.eventPins())
	secure := &tls.Config{
		Certificates: []tls.Certificate{certificate},
		MinVersion:   tls.VersionTLS12,
		ClientAuth:   tls.RequireAnyClientCert,
		VerifyConnection: func(state tls.ConnectionState) error {
			if pins.admit(state) {
				return nil
			} else if len(state.PeerCertificates) == 0 {
				return errors.New("the caller showed no certificate")
			}
			c.Outcomes.Add(health.CallbackUnpinned)
			return fmt.Errorf("the certificate of %.100q is not in pinned_certs; if Digital Post or Beskedfordeler has renewed its own, add the new one",
				state.PeerCertificates[0].Subject.CommonName)
		},
	}
	return func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		if from, _ := netip.ParseAddrPort(hello.Conn.RemoteAddr().String()); !c.Config.Callback.Allows(from.Addr()) {
			return nil, errors.New("the address is not in callback.allowed_addresses")
		}
		return secure, nil
	}
}
