package transport

import (
	"bytes"
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/asn1"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/youmark/pkcs8"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"software.sslmate.com/src/go-pkcs12"
)

// LoadCertificate reads a certificate, its chain and its key. certFile is PKCS#12,
// or PEM or DER with the key in keyFile, or PEM that holds the key too. The
// password opens PKCS#12 or an encrypted PKCS#8 key. The certificates may stand in
// any order: the result has the key's own first, then each one's issuer.
func LoadCertificate(certFile, keyFile, password string) (tls.Certificate, error) {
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

// bundle gathers what certificate and key files hold.
type bundle struct {
	certificates []*x509.Certificate
	key          crypto.Signer
}

var indentation = regexp.MustCompile(`(?m)^[ \t]+`)

func (b *bundle) read(file, password string) error {
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	// PEM that went through Notepad or an e-mail has a byte-order mark or an indent.
	text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if bytes.Contains(text, []byte("-----BEGIN ")) {
		err = b.readPEM(indentation.ReplaceAll(text, nil), password)
	} else {
		err = b.readBinary(data, password)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	return nil
}

func (b *bundle) readPEM(text []byte, password string) error {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		switch {
		case block.Type == "CERTIFICATE":
			c, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return err
			}
			b.certificates = append(b.certificates, c)
		case block.Type == "ENCRYPTED PRIVATE KEY":
			if password == "" {
				return errors.New("the key is encrypted; give its password")
			}
			key, err := pkcs8.ParsePKCS8PrivateKey(block.Bytes, []byte(password))
			if err != nil {
				return errors.New("wrong password, or a cipher other than PBES2")
			}
			b.key, _ = key.(crypto.Signer)
		case block.Headers["DEK-Info"] != "":
			return errors.New("the key has OpenSSL's old encryption; convert it with: openssl pkcs8 -topk8 -in OLD -out NEW")
		case strings.HasSuffix(block.Type, "PRIVATE KEY"):
			if b.key = parseKey(block.Bytes); b.key == nil {
				return errors.New("the private key is damaged, or is not a TLS key")
			}
		}
	}
	return nil
}

func (b *bundle) readBinary(data []byte, password string) error {
	if certificates, err := x509.ParseCertificates(data); err == nil {
		b.certificates = append(b.certificates, certificates...)
		return nil
	}
	if key := parseKey(data); key != nil {
		b.key = key
		return nil
	}
	key, first, others, err := pkcs12.DecodeChain(data, password)
	switch wrong := errors.Is(err, pkcs12.ErrIncorrectPassword); {
	case wrong && password == "":
		return errors.New("it is PKCS#12; give its password")
	case wrong:
		return errors.New("wrong password")
	case err != nil:
		return fmt.Errorf("it is not PEM, DER or PKCS#12 that can be read (%w)", err)
	}
	b.key, _ = key.(crypto.Signer)
	b.certificates = append(append(b.certificates, first), others...)
	return nil
}

func parseKey(der []byte) crypto.Signer {
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key
	}
	key, _ := x509.ParsePKCS8PrivateKey(der)
	signer, _ := key.(crypto.Signer)
	return signer
}

var (
	organizationIdentifier = asn1.ObjectIdentifier{2, 5, 4, 97}
	oces2Serial            = regexp.MustCompile(`^CVR:(\d{8})\b`)
)

// CVR returns the CVR number that an OCES certificate was issued to, or "".
func CVR(c *x509.Certificate) string {
	for _, name := range c.Subject.Names {
		value, _ := name.Value.(string)
		if cvr, ok := strings.CutPrefix(value, "NTRDK-"); ok && name.Type.Equal(organizationIdentifier) {
			return cvr
		}
	}
	if match := oces2Serial.FindStringSubmatch(c.Subject.SerialNumber); match != nil {
		return match[1]
	}
	return ""
}
