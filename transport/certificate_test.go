package transport

import (
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/youmark/pkcs8"
	"golang.org/x/text/encoding/unicode"
	"software.sslmate.com/src/go-pkcs12"
)

const password = "blåbærgrød"

func chainOf(c tls.Certificate) string {
	var names []string
	for _, der := range c.Certificate {
		names = append(names, must(x509.ParseCertificate(der)).Subject.CommonName)
	}
	return strings.Join(names, ", ")
}

func p12(e *pkcs12.Encoder, first *identity, others ...*x509.Certificate) string {
	return string(must(e.Encode(leaf.key, first.Certificate, others, password)))
}

func encryptedKey() []byte { return must(pkcs8.MarshalPrivateKey(leaf.key, []byte(password), nil)) }

func TestEveryFormOfACertificateGivesTheSameChain(t *testing.T) {
	chain, key := leaf.pem()+issuing.pem()+root.pem(), leaf.keyPEM()
	all := chain + key
	for name, files := range map[string][2]string{
		"two files":            {chain, key},
		"one file":             {all},
		"files swapped":        {key, chain},
		"root first":           {key + root.pem() + issuing.pem() + leaf.pem()},
		"leaf in the middle":   {issuing.pem() + leaf.pem() + key + root.pem()},
		"repeats and stranger": {stranger.pem() + chain + chain, key},
		"SEC 1 key":            {chain, armor("EC PARAMETERS", []byte{6, 0}) + armor("EC PRIVATE KEY", must(x509.MarshalECPrivateKey(leaf.key.(*ecdsa.PrivateKey))))},
		"DER":                  {string(root.Raw) + string(leaf.Raw) + string(issuing.Raw), string(leaf.keyDER())},
		"encrypted PEM key":    {chain, armor("ENCRYPTED PRIVATE KEY", encryptedKey())},
		"encrypted DER key":    {chain, string(encryptedKey())},
		"PKCS#12":              {p12(pkcs12.Modern2023, leaf, issuing.Certificate, root.Certificate)},
		"PKCS#12, root first":  {p12(pkcs12.Modern2023, root, leaf.Certificate, issuing.Certificate)},
		"PKCS#12, RC2":         {p12(pkcs12.LegacyRC2, leaf, issuing.Certificate, root.Certificate)},
		"byte-order mark":      {"\ufeff" + all},
		"joined with marks":    {"\ufeff" + leaf.pem() + "\ufeff" + issuing.pem() + "\ufeff" + root.pem(), key},
		"joined with no break": {strings.ReplaceAll(all, "-\n-", "--")},
		"UTF-16":               {must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(all))},
		"CRLF":                 {strings.ReplaceAll(all, "\n", "\r\n")},
		"CR":                   {strings.ReplaceAll(all, "\n", "\r")},
		"indented":             {"\t" + strings.ReplaceAll(all, "\n", " \n \u00a0")},
		"one line":             {strings.ReplaceAll(all, "\n", " ")},
		"text around":          {"Bag Attributes\n  friendlyName: \xe6\n" + all + "Venlig hilsen\n"},
	} {
		t.Run(name, func(t *testing.T) {
			c, err := LoadCertificate(file(t, files[0]), file(t, files[1]), password)
			if err != nil {
				t.Fatal(err)
			}
			equal(t, "chain", chainOf(c), "system, issuing CA, root CA")
			equal(t, "the leaf", c.Leaf.Equal(leaf.Certificate), true)
			equal(t, "the key", leaf.key.(*ecdsa.PrivateKey).Equal(c.PrivateKey), true)
		})
	}
}

func TestAPKCS1KeyIsRead(t *testing.T) {
	key := web().key.(*rsa.PrivateKey)
	c := must(LoadCertificate(file(t, web().pem()), file(t, armor("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(key))), ""))
	equal(t, "the key", key.Equal(c.PrivateKey), true)
}

func TestAnUnusableCertificateNamesTheFileAndTheCause(t *testing.T) {
	key, encrypted, store := leaf.keyPEM(), armor("ENCRYPTED PRIVATE KEY", encryptedKey()), p12(pkcs12.Modern2023, leaf)
	for name, test := range map[string]struct{ content, password, want string }{
		"PKCS#12, wrong password": {store, "hunter2", "wrong password"},
		"PKCS#12, no password":    {store, "", "give its password"},
		"PKCS#12, cut short":      {store[:300], password, "not PEM, DER or PKCS#12"},
		"key, wrong password":     {leaf.pem() + encrypted, "hunter2", "wrong password"},
		"key, no password":        {leaf.pem() + encrypted, "", "give its password"},
		"another's key":           {leaf.pem() + stranger.keyPEM(), "", "belongs to another certificate"},
		"no key":                  {leaf.pem(), "", "no private key"},
		"no certificate":          {key, "", "no certificate"},
		"damaged key":             {leaf.pem() + armor("PRIVATE KEY", leaf.keyDER()[:40]), "", "key is damaged"},
		"damaged issuer":          {key + leaf.pem() + strings.Replace(issuing.pem(), "MII", "M?I", 1), "", "block 3: its base64 is damaged"},
		"issuer lacks a part":     {key + leaf.pem() + armor("CERTIFICATE", issuing.Raw[:90]), "", "certificate is damaged"},
		"issuer lacks its end":    {key + leaf.pem() + issuing.pem()[:200], "", "BEGIN or END"},
		"issuer lacks its start":  {key + leaf.pem() + issuing.pem()[5:], "", "BEGIN or END"},
		"unmarked UTF-16":         {strings.Join(strings.Split(key, ""), "\x00"), "", "save it as UTF-8"},
		"too large":               {strings.Repeat("x", maxBundle+1), "", "over 4 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			path := file(t, test.content)
			_, err := LoadCertificate(path, "", test.password)
			mentions(t, err, path+": ")
			mentions(t, err, test.want)
			if err != nil && test.password != "" && strings.Contains(err.Error(), test.password) {
				t.Errorf("the password is in %q", err)
			}
		})
	}
}

func TestAMissingFileIsReported(t *testing.T) {
	_, err := LoadCertificate(filepath.Join(t.TempDir(), "absent"), "", "")
	equal(t, "is fs.ErrNotExist", errors.Is(err, fs.ErrNotExist), true)
	_, err = LoadCertificate("", "", "")
	mentions(t, err, "no certificate file")
}

func TestReadCertificatesReturnsAllAndAtLeastOne(t *testing.T) {
	got := must(ReadCertificates(file(t, root.pem()+stranger.pem())))
	equal(t, "both, in order", len(got) == 2 && got[0].Equal(root.Certificate) && got[1].Equal(stranger.Certificate), true)
	_, err := ReadCertificates(file(t, leaf.keyPEM()))
	mentions(t, err, "no certificate")
}

func TestCVRIsReadFromBothGenerationsOfOCES(t *testing.T) {
	attribute := func(id asn1.ObjectIdentifier, value string) pkix.Name {
		return pkix.Name{Names: []pkix.AttributeTypeAndValue{{Type: id, Value: value}}}
	}
	for name, test := range map[string]struct {
		subject pkix.Name
		want    string
	}{
		"OCES3":             {attribute(asn1.ObjectIdentifier{2, 5, 4, 97}, "NTRDK-01234567"), "01234567"},
		"OCES3, too long":   {attribute(asn1.ObjectIdentifier{2, 5, 4, 97}, "NTRDK-012345678"), ""},
		"another country":   {attribute(asn1.ObjectIdentifier{2, 5, 4, 97}, "NTRSE-01234567"), ""},
		"another attribute": {attribute(asn1.ObjectIdentifier{2, 5, 4, 3}, "NTRDK-01234567"), ""},
		"OCES2":             {pkix.Name{SerialNumber: "CVR:01234567-FID:42"}, "01234567"},
		"OCES2, too long":   {pkix.Name{SerialNumber: "CVR:012345678"}, ""},
	} {
		equal(t, name, CVR(&x509.Certificate{Subject: test.subject}), test.want)
	}
}
