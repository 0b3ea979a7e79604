package transport

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/youmark/pkcs8"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"software.sslmate.com/src/go-pkcs12"
)

// maxBundle is the largest certificate or key file that is read. A file of all public CAs is about 256 KiB.
const maxBundle = 4 << 20

// bundle gathers what certificate and key files hold.
type bundle struct {
	certificates []*x509.Certificate
	key          crypto.Signer
}

func (b *bundle) read(file, password string) error {
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxBundle+1))
	if err != nil {
		return err
	}
	// PEM that went through Notepad or PowerShell may be UTF-16.
	text, _, _ := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	switch {
	case len(data) > maxBundle:
		err = fmt.Errorf("it is over %d MiB, too large for a certificate or a key", maxBundle>>20)
	case bytes.Contains(text, []byte("-----BEGIN")):
		err = b.readPEM(string(text), password)
	case bytes.Contains(text, []byte("-\x00B\x00E\x00G\x00I\x00N")):
		err = errors.New("it is UTF-16 with no byte-order mark; save it as UTF-8")
	default:
		err = b.readBinary(data, password)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	return nil
}

var pemBlock = regexp.MustCompile(`(?s)-----BEGIN([^-]+)-----(.*?)-----END`)

// readPEM takes any white space, and files that were joined end to end. It does not
// use encoding/pem, which skips what it cannot read and so would silently drop part of a chain.
func (b *bundle) readPEM(text, password string) error {
	blocks := pemBlock.FindAllStringSubmatch(text, -1)
	if len(blocks) != strings.Count(text, "-----BEGIN") || len(blocks) != strings.Count(text, "-----END") {
		return errors.New("a PEM block lacks its BEGIN or END line; copy the whole file again")
	}
	for i, block := range blocks {
		label := strings.Join(strings.Fields(block[1]), " ")
		if err := b.readBlock(label, block[2], password); err != nil {
			return fmt.Errorf("PEM block %d: %w", i+1, err)
		}
	}
	return nil
}

func (b *bundle) readBlock(label, body, password string) error {
	der, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(body), ""))
	switch {
	case label != "CERTIFICATE" && !strings.HasSuffix(label, "PRIVATE KEY"):
		return nil
	case strings.Contains(body, "DEK-Info:"):
		return errors.New("the key has OpenSSL's old encryption; convert it with: openssl pkcs8 -topk8 -in OLD -out NEW")
	case err != nil:
		return errors.New("its base64 is damaged; copy the file again")
	case label == "CERTIFICATE":
		c, err := x509.ParseCertificate(der)
		if err != nil {
			return fmt.Errorf("the certificate is damaged; copy the file again (%w)", err)
		}
		b.certificates = append(b.certificates, c)
	case isEncryptedKey(der):
		return b.decryptKey(der, password)
	default:
		b.key = parseKey(der)
		if b.key == nil {
			return errors.New("the private key is damaged, or is not a TLS key")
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
	if isEncryptedKey(data) {
		return b.decryptKey(data, password)
	}
	key, first, others, err := pkcs12.DecodeChain(data, password)
	switch wrong := errors.Is(err, pkcs12.ErrIncorrectPassword); {
	case wrong && password == "":
		return errors.New("it is PKCS#12; give its password")
	case wrong:
		return errors.New("wrong password")
	case err != nil:
		return fmt.Errorf("it is not PEM, DER or PKCS#12 that can be read; if it is PKCS#12, convert it with: openssl pkcs12 -in OLD -out NEW.pem (%w)", err)
	}
	b.key, _ = key.(crypto.Signer)
	b.certificates = append(append(b.certificates, first), others...)
	return nil
}

// isEncryptedKey recognises PKCS#8's EncryptedPrivateKeyInfo.
func isEncryptedKey(der []byte) bool {
	var info struct {
		Algorithm pkix.AlgorithmIdentifier
		Data      []byte
	}
	_, err := asn1.Unmarshal(der, &info)
	return err == nil
}

func (b *bundle) decryptKey(der []byte, password string) error {
	if password == "" {
		return errors.New("the key is encrypted; give its password")
	}
	key, err := pkcs8.ParsePKCS8PrivateKey(der, []byte(password))
	if err != nil {
		return errors.New("wrong password, or an old cipher; convert such a key with: openssl pkcs8 -topk8 -in OLD -out NEW")
	}
	b.key, _ = key.(crypto.Signer)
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
