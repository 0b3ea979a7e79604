package transport

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"

	"golang.org/x/crypto/ssh"
)

// hostKeyTypes are in OpenSSH's order, so the first tried is the one that ssh shows.
var hostKeyTypes = []string{ssh.KeyAlgoED25519, ssh.KeyAlgoECDSA256, ssh.KeyAlgoECDSA384, ssh.KeyAlgoECDSA521, ssh.KeyAlgoRSA}

// pins are the host keys that a server may have.
type pins struct {
	fingerprints []string
	likely       atomic.Value // the type of key to ask for first
}

func parsePins(hostKeys []string) (*pins, error) {
	p := new(pins)
	p.likely.Store(hostKeyTypes[0])
	for i, text := range hostKeys {
		// All that ssh-keyscan prints may be given as one.
		for line := range strings.Lines(text) {
			line = strings.Trim(line, "\ufeff \t\r\n")
			if line == "" || line[0] == '#' {
				continue
			}
			if err := p.add(strings.Fields(line)); err != nil {
				return nil, fmt.Errorf("host key %d: %w", i+1, err)
			}
		}
	}
	if len(p.fingerprints) == 0 {
		return nil, errors.New("the server's host key is missing; without it, anyone could pose as Digital Post")
	}
	return p, nil
}

func (p *pins) add(words []string) error {
	for _, word := range words {
		if strings.HasPrefix(word, "@") {
			return errors.New("a known_hosts line with @revoked or @cert-authority pins no key; give the server's own")
		}
		if digest, ok := strings.CutPrefix(strings.TrimRight(word, "=."), "SHA256:"); ok {
			if sum, err := base64.RawStdEncoding.DecodeString(digest); err != nil || len(sum) != sha256.Size {
				return errors.New("a fingerprint has 43 characters after SHA256:; copy all of it")
			}
			p.fingerprints = append(p.fingerprints, "SHA256:"+digest)
			return nil
		}
		blob, _ := base64.StdEncoding.DecodeString(word)
		if key, err := ssh.ParsePublicKey(blob); err == nil {
			if !slices.Contains(hostKeyTypes, key.Type()) {
				return fmt.Errorf("its type is %s; give an Ed25519, ECDSA or RSA key", key.Type())
			}
			p.fingerprints = append(p.fingerprints, ssh.FingerprintSHA256(key))
			p.likely.Store(key.Type())
			return nil
		}
	}
	return errors.New("it is not a known_hosts line, a public key or a SHA256 fingerprint")
}

// connect repeats the SSH handshake, asking for another type of host key each time, until the server
// shows a pinned key. A server may have a key of each type but shows only one in a handshake, and a
// pinned fingerprint does not say which type it is. No login is tried before a key has matched.
func (p *pins) connect(handshake func(ssh.ClientConfig) (*ssh.Client, error)) (*ssh.Client, error) {
	types := slices.Concat([]string{p.likely.Load().(string)}, hostKeyTypes)
	var offered []string
	for len(types) > 0 {
		client, err := handshake(ssh.ClientConfig{HostKeyAlgorithms: signatureAlgorithms(types), HostKeyCallback: p.check})
		other, mismatch := errors.AsType[unpinned](err)
		if _, exhausted := errors.AsType[*ssh.AlgorithmNegotiationError](err); exhausted && offered != nil {
			break
		} else if !mismatch {
			return client, err
		}
		offered = append(offered, other.Error())
		before := len(types)
		types = slices.DeleteFunc(types, func(t string) bool { return t == other.Type() })
		if len(types) == before {
			break
		}
	}
	return nil, denial("the server's host key is not a pinned one; it offered " + strings.Join(offered, ", ") +
		"; pin a new key only when Digital Post has confirmed it")
}

func (p *pins) check(_ string, _ net.Addr, key ssh.PublicKey) error {
	if !slices.Contains(p.fingerprints, ssh.FingerprintSHA256(key)) {
		return unpinned{key}
	}
	p.likely.Store(key.Type())
	return nil
}

type unpinned struct{ ssh.PublicKey }

func (u unpinned) Error() string { return ssh.FingerprintSHA256(u) + " (" + u.Type() + ")" }

// signatureAlgorithms leaves out RSA with SHA-1.
func signatureAlgorithms(types []string) (algorithms []string) {
	for _, t := range types {
		if t == ssh.KeyAlgoRSA {
			algorithms = append(algorithms, ssh.KeyAlgoRSASHA512, ssh.KeyAlgoRSASHA256)
		} else {
			algorithms = append(algorithms, t)
		}
	}
	return algorithms
}
