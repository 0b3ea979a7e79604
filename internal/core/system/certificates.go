package system

import (
	"crypto/tls"
	"crypto/x509"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/transport"
)

// Load loads a certificate with its key.
func Load(p config.KeyPair) (tls.Certificate, error) {
	return transport.LoadCertificate(string(p.CertFile), string(p.KeyFile), string(p.Password))
}

// Certificate is a configured certificate. If it expires, letters stop.
type Certificate struct {
	// Use is system, api, callback, pinned, organisation, paper, endpoint or webhook. Name says which, where there are several.
	Use, Name string
	*x509.Certificate
	// Err is set if it cannot be read.
	Err error
}

// Certificates reads all the certificates of a configuration, without their issuers.
func Certificates(c *config.Config) (all []Certificate) {
	add := func(use, name string, p config.KeyPair) {
		if p.CertFile != "" {
			loaded, err := Load(p)
			all = append(all, Certificate{use, name, loaded.Leaf, err})
		}
	}
	pin := func(name string, files []config.Path) {
		if len(files) > 0 {
			all = append(all, newestPin(name, files))
		}
	}
	for _, s := range c.Systems {
		add("system", s.Name, s.KeyPair)
	}
	add("api", "", c.Listen.KeyPair)
	if c.Callback != nil {
		add("callback", "", c.Callback.KeyPair)
		pin("digital-post", c.Callback.PinnedCerts)
	}
	if o := c.Organisation; o != nil {
		add("organisation", "", o.KeyPair)
		pin("beskedfordeler", o.PinnedCerts)
	}
	if p := c.Paper; p != nil {
		add("paper", "", p.KeyPair)
		pin("beskedfordeler-paper", p.PinnedCerts)
	}
	for _, e := range c.Endpoints {
		add("endpoint", e.Name, e.KeyPair)
	}
	for _, client := range c.Clients {
		if client.Webhook != nil {
			add("webhook", client.Name, client.Webhook.KeyPair)
		}
	}
	return all
}

// newestPin returns the pinned certificate that expires last. The others may be old ones that are
// being replaced.
func newestPin(name string, files []config.Path) Certificate {
	pin := Certificate{Use: "pinned", Name: name}
	for _, file := range files {
		found, err := transport.ReadCertificates(string(file))
		if err != nil {
			return Certificate{pin.Use, name, nil, err}
		}
		c := found[max(0, slices.IndexFunc(found, func(c *x509.Certificate) bool { return !c.IsCA }))]
		if pin.Certificate == nil || c.NotAfter.After(pin.NotAfter) {
			pin.Certificate = c
		}
	}
	return pin
}
