package transport

import (
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"

	"github.com/youmark/pkcs8"
	"golang.org/x/crypto/ssh"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// LoadSSHKey reads a private key in OpenSSH's format or PEM (PKCS#1, SEC 1 or PKCS#8).
// The passphrase is used if the key is encrypted.
func LoadSSHKey(file, passphrase string) (ssh.Signer, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)), maxBundle+1))
	if err != nil {
		return nil, err
	}
	block, err := privateKeyBlock(string(text))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	key, err := parseSSHKey(block, []byte(passphrase))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	return key, nil
}

var (
	// encryptionHeaders are what ssh-keygen -m PEM puts before an encrypted key.
	encryptionHeaders = regexp.MustCompile(`(?s)^.*DEK-Info: ?([A-Z0-9-]+,[[:xdigit:]]+)`)
	publicKeyMark     = regexp.MustCompile(`PUBLIC KEY|(ssh-(rsa|ed25519)|ecdsa-sha2-\w+)\sAAAA`)
)

// privateKeyBlock finds the key whatever an editor has done to its white space.
func privateKeyBlock(text string) (*pem.Block, error) {
	switch {
	case len(text) > maxBundle:
		return nil, fmt.Errorf("it is over %d MiB, too large for a key", maxBundle>>20)
	case strings.Contains(text, "PuTTY-User-Key-File"): // 16.2.1 suggests PuTTY
		return nil, errors.New("it is in PuTTY's format; in PuTTYgen, load it and choose Conversions, Export OpenSSH key")
	case strings.Contains(text, "-\x00B\x00E\x00G\x00I\x00N"):
		return nil, errors.New("it is UTF-16 with no byte-order mark; save it as UTF-8")
	}
	for _, match := range pemBlock.FindAllStringSubmatch(text, -1) {
		block, body := &pem.Block{Type: strings.Join(strings.Fields(match[1]), " ")}, match[2]
		if !strings.HasSuffix(block.Type, "PRIVATE KEY") {
			continue
		}
		if headers := encryptionHeaders.FindStringSubmatch(body); headers != nil {
			block.Headers, body = map[string]string{"Proc-Type": "4,ENCRYPTED", "DEK-Info": headers[1]}, body[len(headers[0]):]
		}
		var err error
		if block.Bytes, err = base64.StdEncoding.DecodeString(strings.Join(strings.Fields(body), "")); err != nil {
			return nil, errors.New("the key's base64 is damaged; copy the file again")
		}
		return block, nil
	}
	if publicKeyMark.MatchString(text) {
		return nil, errors.New("it is a public key; name the private one, which has no .pub in its name")
	}
	return nil, errors.New("there is no private key in it, between a BEGIN and an END line; name the whole file that ssh-keygen wrote")
}

func parseSSHKey(block *pem.Block, passphrase []byte) (ssh.Signer, error) {
	encoded := pem.EncodeToMemory(block)
	signer, err := ssh.ParsePrivateKey(encoded)
	_, locked := errors.AsType[*ssh.PassphraseMissingError](err)
	switch sealed := isEncryptedKey(block.Bytes); {
	case (locked || sealed) && len(passphrase) == 0:
		return nil, errors.New("the key is encrypted; give its passphrase")
	case sealed:
		key, err := pkcs8.ParsePKCS8PrivateKey(block.Bytes, passphrase)
		if err != nil {
			return nil, errors.New("wrong passphrase, or an old cipher; convert such a key with: ssh-keygen -p -f FILE")
		}
		return ssh.NewSignerFromKey(key)
	case locked:
		signer, err = ssh.ParsePrivateKeyWithPassphrase(encoded, passphrase)
		// PEM's encryption has no check of its own, so a wrong passphrase may look like damage.
		if errors.Is(err, x509.IncorrectPasswordError) || err != nil && block.Headers != nil {
			return nil, errors.New("wrong passphrase")
		}
	}
	if err != nil {
		return nil, fmt.Errorf("the key is damaged or of a kind that cannot be used; copy it again, or make one with: ssh-keygen -t rsa (%w)", err)
	}
	return signer, nil
}
