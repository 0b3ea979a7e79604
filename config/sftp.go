package config

import (
	"cmp"
	"net"
	"regexp"
	"slices"
	"strings"
)

// SFTPAccount is a system's account on Digital Post's SFTP server.
type SFTPAccount struct {
	// Address is a host and a port. It defaults to the server of the system's environment.
	Address string `yaml:"address"`
	// User is the system's "SSH brugernavn" in Administrativ Adgang.
	User           string   `yaml:"user"`
	KeyFile        Path     `yaml:"key_file"`
	Passphrase     Secret   `yaml:"passphrase"`
	PassphraseFile Path     `yaml:"passphrase_file"`
	HostKey        HostKeys `yaml:"host_key"`
}

// HostKeys are the keys that a server may have: known_hosts lines, public keys or
// SHA256 fingerprints. In the file, a single one needs no list.
type HostKeys []string

// UnmarshalYAML reads one key or a list of them.
func (h *HostKeys) UnmarshalYAML(unmarshal func(any) error) error {
	var one string
	if unmarshal(&one) == nil {
		*h = HostKeys{one}
		return nil
	}
	return unmarshal((*[]string)(h))
}

// HasREST reports whether the system can call the REST API. Only a system that sends by SFTP can be without it.
func (s *System) HasREST() bool { return s.Send != SFTP || s.CertFile != "" }

// sftpServers are Digital Post's SFTP hosts (guide 3.1 and 13.2).
var sftpServers = map[string]string{
	"test":       "sftp.test.digitalpost.dk",
	"qa":         "sftp-qa.test.digitalpost.dk",
	"production": "sftp.digitalpost.dk",
}

// protocols checks the settings of the protocols that a system uses.
func (k *checker) protocols(where string, s *System) {
	if s.Send != SFTP {
		k.require(s.SFTP == nil, where, "the sftp section is for a system with send: sftp")
		k.rest(where, s)
		return
	}
	switch {
	case s.URL != "" || s.CAFile != "" || s.KeyPair != (KeyPair{}) || s.APIKey != "" || s.APIKeyFile != "":
		k.rest(where, s)
	case s.Receive != "":
		k.fail(where, "post cannot be received by SFTP; add cert_file and api_key for the REST API, or remove receive")
	case s.Proxy != "" || s.ProxyFile != "":
		k.fail(where, "proxy is for the REST API, and SFTP does not use it; remove it")
	case s.Environment != "":
		oneOf(k, where, "environment", s.Environment, "test", "qa", "production")
	}
	k.require(s.Receipts != Push, where, "with send: sftp, receipts are files on the server; remove receipts")
	if s.SFTP == nil {
		k.fail(where, "send: sftp needs an sftp section with user, key_file and host_key")
		return
	}
	k.sftp(where+": sftp", s.SFTP, s.Environment)
}

func (k *checker) sftp(where string, a *SFTPAccount, environment string) {
	a.Address = cmp.Or(a.Address, sftpServers[environment])
	if a.Address != "" && !strings.Contains(a.Address, ":") {
		a.Address += ":22"
	}
	host, port, err := net.SplitHostPort(a.Address)
	if a.Address == "" {
		k.fail(where, "give address, or the system's environment (test, qa or production); there is no default")
	} else {
		k.require(err == nil && host != "" && portForm.MatchString(port) && !strings.ContainsAny(host, "/@ "), where,
			"address must have the form HOST or HOST:PORT")
	}
	k.require(a.User != "", where, `user is missing; copy the system's "SSH brugernavn" from Administrativ Adgang`)
	k.require(a.KeyFile != "", where, "key_file is missing; name the private SSH key")
	k.secret(where, "passphrase", &a.Passphrase, a.PassphraseFile)
	k.require(slices.ContainsFunc(a.HostKey, func(key string) bool { return key != "" }), where,
		"host_key is missing; give the server's public key or SHA256: fingerprint, or anyone could pose as Digital Post")
}

var portForm = regexp.MustCompile(`^\d{1,5}$`)
