package transport

import (
	"bytes"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/asn1"
	"errors"
	"fmt"
	"regexp"
	"slices"
)

// LoadCertificate reads a certificate, its chain and its key. certFile is PKCS#12,
// or PEM or DER with the key in keyFile, or PEM that holds the key too. The
// password opens PKCS#12 or an encrypted PKCS#8 key. The certificates may stand in
// any order: the result has the key's own first, then each one's issuer.
func LoadCertificate(certFile, keyFile, password string) (tls.Certificate, error) {
	if certFile == "" {
		return tls.Certificate{}, errors.New("no certificate file is named")
	}
	var b bundle
	for _, file := range []string{certFile, keyFile} {
		if file == "" {
			continue
		}
		if err := b.read(file, password); err != nil {
			return tls.Certificate{}, err
		}
	}
	if len(b.certificates) == 0 {
		return tls.Certificate{}, fmt.Errorf("%s: there is no certificate in it", certFile)
	}
	if b.key == nil {
		return tls.Certificate{}, fmt.Errorf("%s: no private key was found for it; name the key's file, or use the PKCS#12 file", certFile)
	}
	public, _ := b.key.Public().(interface{ Equal(crypto.PublicKey) bool })
	i := slices.IndexFunc(b.certificates, func(c *x509.Certificate) bool { return public != nil && public.Equal(c.PublicKey) })
	if i < 0 {
		return tls.Certificate{}, fmt.Errorf("%s: the private key belongs to another certificate; use the pair that was issued together", certFile)
	}
	result := tls.Certificate{PrivateKey: b.key, Leaf: b.certificates[i]}
	for rest := b.certificates; i >= 0; {
		last := rest[i]
		result.Certificate = append(result.Certificate, last.Raw)
		rest = slices.DeleteFunc(rest, last.Equal)
		i = slices.IndexFunc(rest, func(c *x509.Certificate) bool { return bytes.Equal(c.RawSubject, last.RawIssuer) })
	}
	return result, nil
}

// ReadCertificates reads the certificates of a PEM or DER file. There is at least one.
func ReadCertificates(file string) ([]*x509.Certificate, error) {
	var b bundle
	if err := b.read(file, ""); err != nil {
		return nil, err
	}
	if len(b.certificates) == 0 {
		return nil, fmt.Errorf("%s: there is no certificate in it", file)
	}
	return b.certificates, nil
}

var (
	organizationIdentifier = asn1.ObjectIdentifier{2, 5, 4, 97}
	oces3Identifier        = regexp.MustCompile(`^NTRDK-(\d{8})$`)
	oces2Serial            = regexp.MustCompile(`^CVR:(\d{8})\b`)
)

// CVR returns the CVR number that an OCES certificate was issued to, or "".
func CVR(c *x509.Certificate) string {
	for _, name := range c.Subject.Names {
		value, _ := name.Value.(string)
		if match := oces3Identifier.FindStringSubmatch(value); match != nil && name.Type.Equal(organizationIdentifier) {
			return match[1]
		}
	}
	if match := oces2Serial.FindStringSubmatch(c.Subject.SerialNumber); match != nil {
		return match[1]
	}
	return ""
}
