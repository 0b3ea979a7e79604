// Package config loads Postbud's YAML configuration, fills in its defaults and
// checks it. It reads secrets from their files, and opens no certificate.
package config

import "time"

// Config is a whole configuration. After [Load], its paths are absolute.
type Config struct {
	// DataDir holds the SQLite store and temporary files.
	DataDir Path `yaml:"data_dir"`
	// DatabaseURL, if set, names a PostgreSQL database that holds the store instead.
	DatabaseURL     Secret     `yaml:"database_url"`
	DatabaseURLFile Path       `yaml:"database_url_file"`
	Encryption      Encryption `yaml:"encryption"`
	Retention       Retention  `yaml:"retention"`

	Listen  Listen   `yaml:"listen"`
	Systems []System `yaml:"systems"`
	Clients []Client `yaml:"clients"`
	// JWT, if set, lets clients use tokens from an identity provider.
	JWT *JWT `yaml:"jwt"`

	Callback  *Callback  `yaml:"callback"`
	VirusScan *VirusScan `yaml:"virus_scan"`
	Endpoints []Endpoint `yaml:"endpoints"`
	// Routes are tried in order, and the first that fits wins.
	Routes []Route `yaml:"routes"`
	// Organisation, if set, places received post in the municipality's units.
	Organisation *Organisation `yaml:"organisation"`
	// Paper, if set, sends letters on paper through KOMBIT.
	Paper *Paper `yaml:"paper"`

	Retired []Retired `yaml:"retired"`
}

// Listen is where the back office and operators reach the gateway.
type Listen struct {
	API     string `yaml:"api"`
	Metrics string `yaml:"metrics"`
	// KeyPair, if set, makes the API serve TLS.
	KeyPair `yaml:",inline"`
	// ClientCAFile, if set, lets in only callers with a certificate from one of its CAs.
	ClientCAFile Path `yaml:"client_ca_file"`
	// AllowPlainHTTP lets the API listen off loopback without TLS, as behind a proxy that ends it.
	AllowPlainHTTP bool `yaml:"allow_plain_http"`
}

// KeyPair is a certificate and its key: PEM with KeyFile, or PKCS#12 with Password.
type KeyPair struct {
	CertFile     Path   `yaml:"cert_file"`
	KeyFile      Path   `yaml:"key_file"`
	Password     Secret `yaml:"password"`
	PasswordFile Path   `yaml:"password_file"`
}

// Protocol is how a system exchanges something with Digital Post.
type Protocol string

// The protocols.
const (
	REST             Protocol = "rest"
	SFTP             Protocol = "sftp"
	Pull             Protocol = "pull"
	Push             Protocol = "push"
	PublishSubscribe Protocol = "publish_subscribe"
)

// System is a system as registered in Administrativ Adgang.
type System struct {
	Name string `yaml:"name"`
	CVR  string `yaml:"cvr"`
	// Formerly is what it was called before. Stored letters follow it to its present name.
	Formerly FormerNames `yaml:"formerly"`
	// Label is the sender's name, as recipients see it.
	Label string `yaml:"label"`
	// Environment is test, qa or production, and stands for a URL.
	Environment string `yaml:"environment"`
	URL         string `yaml:"url"`
	CAFile      Path   `yaml:"ca_file"`
	KeyPair     `yaml:",inline"`
	APIKey      Secret `yaml:"api_key"`
	APIKeyFile  Path   `yaml:"api_key_file"`
	// Proxy is a secret, since its URL may hold a password.
	Proxy     Secret `yaml:"proxy"`
	ProxyFile Path   `yaml:"proxy_file"`
	// SFTP is set if, and only if, Send is [SFTP].
	SFTP *SFTPAccount `yaml:"sftp"`

	Send         Protocol      `yaml:"send"`
	Receipts     Protocol      `yaml:"receipts"`
	Receive      Protocol      `yaml:"receive"`
	PollInterval time.Duration `yaml:"poll_interval"`
	// WatchInterval is the longest that a watched contact goes without being compared with the registry.
	WatchInterval time.Duration `yaml:"watch_interval"`
	// MaxDelayDays, if set, is how far ahead a letter's delivery date may be.
	MaxDelayDays int  `yaml:"max_delay_days"`
	Bulk         Bulk `yaml:"bulk"`
	// OverdueAfter is how long a sent letter may go without a receipt.
	OverdueAfter time.Duration `yaml:"overdue_after"`
	// MaxQueued is the number of queued letters at which new ones are turned away.
	MaxQueued int `yaml:"max_queued"`
}

// Bulk says how letters gather into archives.
type Bulk struct {
	// Wait is how long a letter waits for others.
	Wait       time.Duration `yaml:"wait"`
	MaxLetters int           `yaml:"max_letters"`
	// MaxMegabytes counts XML before packing. A larger letter goes alone.
	MaxMegabytes int `yaml:"max_megabytes"`
}

// System returns the system with the given name, or nil.
func (c *Config) System(name string) *System {
	return find(c.Systems, func(s *System) bool { return s.Name == name })
}

// Client returns the client with the given name, or nil.
func (c *Config) Client(name string) *Client {
	return find(c.Clients, func(client *Client) bool { return client.Name == name })
}

func find[T any](list []T, fits func(*T) bool) *T {
	for i := range list {
		if fits(&list[i]) {
			return &list[i]
		}
	}
	return nil
}
