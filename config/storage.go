package config

import (
	"encoding/base64"
	"fmt"
	"strings"
	"time"
)

// Encryption is how personal data is protected in the store.
type Encryption struct {
	// Keys are all used to decrypt. Only the first is used to encrypt.
	Keys []EncryptionKey `yaml:"keys"`
}

// EncryptionKey is 32 random bytes in base64.
type EncryptionKey struct {
	Key     Secret `yaml:"key"`
	KeyFile Path   `yaml:"key_file"`
}

// Secrets returns the bytes of the keys.
func (e Encryption) Secrets() (secrets [][]byte) {
	for _, k := range e.Keys {
		secret, err := base64.StdEncoding.DecodeString(strings.TrimSpace(string(k.Key)))
		if err != nil {
			secret = nil
		}
		secrets = append(secrets, secret)
	}
	return secrets
}

// Retention is how long things are kept once a letter's handling has ended. Zero is for ever.
type Retention struct {
	// Content is the MeMo. Metadata is all else about a letter, its events too.
	Content  time.Duration `yaml:"content"`
	Metadata time.Duration `yaml:"metadata"`
	Audit    time.Duration `yaml:"audit"`
}

func (k *checker) storage(c *Config) {
	k.secret("database_url", "database_url", &c.DatabaseURL, c.DatabaseURLFile)
	k.require(c.DatabaseURL == "" || strings.HasPrefix(string(c.DatabaseURL), "postgres://") || strings.HasPrefix(string(c.DatabaseURL), "postgresql://"),
		"database_url", "must start with postgres://")
	for i := range c.Encryption.Keys {
		key, where := &c.Encryption.Keys[i], fmt.Sprintf("encryption.keys[%d]", i)
		k.secret(where, "key", &key.Key, key.KeyFile)
		k.require(len(c.Encryption.Secrets()[i]) == 32, where, "key must be 32 random bytes in base64; make one with: postbud secret")
	}
	r := c.Retention
	k.require(r.Content >= 0 && r.Audit >= 0, "retention", "a period cannot be negative")
	k.require(r.Metadata == 0 || r.Metadata >= 14*24*time.Hour, "retention.metadata",
		"must be at least 14d: for so long Digital Post may repeat a letter or a receipt, which must then be recognised")
	k.require(r.Metadata == 0 || r.Content <= r.Metadata, "retention.content", "cannot be longer than metadata, which takes the content with it")
}
