package config

import (
	"cmp"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

// Scope is something that a client may do.
type Scope string

// The scopes.
const (
	ScopeSend              Scope = "send"               // send, validate, cancel and recall
	ScopeRead              Scope = "read"               // follow its own letters
	ScopeInbox             Scope = "inbox"              // read and acknowledge received post
	ScopeMandatory         Scope = "mandatory"          // send post that also reaches the exempt
	ScopeLegalNotification Scope = "legal_notification" // serve notice (forkyndelse)
	ScopeOperate           Scope = "operate"            // steer the gateway
	ScopeReadContent       Scope = "read_content"       // read sent letters, their proofs and print files
	ScopeApprove           Scope = "approve"            // with read: see, release and turn down the held batches of its systems
	ScopeContacts          Scope = "contacts"           // sign contacts up for NemSMS, and watch their registrations
)

// Client is a back-office system.
type Client struct {
	Name string `yaml:"name"`
	// Formerly is what it was called before. Stored letters follow it to its present name.
	Formerly FormerNames `yaml:"formerly"`
	// TokenSHA256 is the hash of its bearer token, in hexadecimal.
	TokenSHA256 string `yaml:"token_sha256"`
	// JWT, if set, says which JWTs identify this client.
	JWT     *Claim   `yaml:"jwt"`
	Systems []string `yaml:"systems"`
	// Scopes default to send, read and inbox.
	Scopes []Scope `yaml:"scopes"`
	// Approval is "required" if its letters wait until someone other than their sender releases them.
	Approval string `yaml:"approval"`
	// Endpoints, if set, narrows its inbox to the post of these endpoints.
	Endpoints []string `yaml:"endpoints"`
	// ReplyEndpoint gets the answers to its letters. It defaults to its endpoint, if it has just one.
	ReplyEndpoint string   `yaml:"reply_endpoint"`
	Webhook       *Webhook `yaml:"webhook"`
	// RateLimit is how many requests it may make in a second, at each node.
	RateLimit int `yaml:"rate_limit"`
	// GoneSystems are no longer configured, and have left records that it sees as an operator. The gateway fills it in from its store.
	GoneSystems []string `yaml:"-"`
}

// May reports whether the client has a scope.
func (c *Client) May(s Scope) bool { return slices.Contains(c.Scopes, s) }

// NeedsApproval reports whether the client's letters wait for a second person.
func (c *Client) NeedsApproval() bool { return c.Approval != "" }

// Claim matches a JWT whose claim of that name is Value, or is a list that holds it.
type Claim struct {
	// Name defaults to sub.
	Name  string `yaml:"claim"`
	Value Code   `yaml:"value"`
}

// JWT is the authority's identity provider.
type JWT struct {
	Issuer string `yaml:"issuer"`
	// Audience is what a JWT must be for. With SignIn it may be left out, and the API then takes no JWT.
	Audience string `yaml:"audience"`
	// JWKSURL is where the provider's keys are. With SignIn it defaults to what the provider says.
	JWKSURL string `yaml:"jwks_url"`
	CAFile  Path   `yaml:"ca_file"`
	// Algorithms are the only ones that a token may be signed with. They default to RS256, PS256 and ES256.
	Algorithms []string `yaml:"algorithms"`
	// SignIn, if set, lets people sign in to the console at the provider, by OpenID Connect.
	SignIn *SignIn `yaml:"sign_in"`
}

// SignIn is the console as it is registered at the identity provider.
type SignIn struct {
	ClientID string `yaml:"client_id"`
	// ClientSecret is left out for a public client.
	ClientSecret     Secret `yaml:"client_secret"`
	ClientSecretFile Path   `yaml:"client_secret_file"`
	// PublicURL is how browsers reach the gateway. The provider sends them back to /console/signed-in below it.
	PublicURL string `yaml:"public_url"`
	// Scopes are asked of the provider. They default to openid and profile, and always hold openid.
	Scopes []string `yaml:"scopes"`
}

func (k *checker) clients(c *Config) {
	if c.JWT != nil {
		k.jwt(c.JWT)
	}
	names, tokens, claims := map[string]bool{}, map[string]bool{}, map[Claim]bool{}
	for i := range c.Clients {
		client := &c.Clients[i]
		where := k.name("client", i, client.Name, names)
		k.client(where, client, c)
		k.require(!tokens[client.TokenSHA256], where, "token_sha256 is another client's too; give each its own token")
		tokens[client.TokenSHA256] = client.TokenSHA256 != ""
		if client.JWT != nil {
			k.require(!claims[*client.JWT], where, "jwt is another client's too; give each its own claim")
			claims[*client.JWT] = true
		}
	}
}

func (k *checker) jwt(j *JWT) {
	k.require(j.Issuer != "", "jwt", "issuer is missing; give the iss of the provider's tokens")
	k.require(j.Audience != "" || j.SignIn != nil, "jwt", "audience is missing; without it, a token for any other service would do")
	k.require(isSafeURL(j.JWKSURL) || j.JWKSURL == "" && j.SignIn != nil, "jwt", "jwks_url must have the form https://HOST/PATH")
	if j.SignIn != nil {
		k.require(j.Issuer == "" || isSafeURL(j.Issuer), "jwt", "issuer must have the form https://HOST/PATH, since sign_in asks there for the provider's addresses")
		k.signIn(j.SignIn)
	}
	if len(j.Algorithms) == 0 {
		j.Algorithms = []string{"RS256", "PS256", "ES256"}
	}
	for _, name := range j.Algorithms {
		oneOf(k, "jwt", "an algorithm", name, "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "ES512", "EdDSA")
	}
}

func (k *checker) signIn(s *SignIn) {
	const where = "jwt.sign_in"
	k.require(s.ClientID != "", where, "client_id is missing; register the console at the provider, and give the id that it gets")
	k.secret(where, "client_secret", &s.ClientSecret, s.ClientSecretFile)
	k.require(s.ClientSecretFile == "" || s.ClientSecret != "", where, "client_secret_file holds no secret; put the provider's there, or leave the key out for a public client")
	s.PublicURL = strings.TrimSuffix(strings.TrimSuffix(s.PublicURL, "/"), "/console")
	k.require(isSafeURL(s.PublicURL) && strings.Count(s.PublicURL, "/") == 2 && !strings.ContainsAny(s.PublicURL, "?#"), where,
		"public_url must have the form https://HOST, with no path; give the address at which browsers reach the gateway")
	if len(s.Scopes) == 0 {
		s.Scopes = []string{"profile"}
	}
	if !slices.Contains(s.Scopes, "openid") {
		s.Scopes = slices.Insert(s.Scopes, 0, "openid")
	}
}

// isSafeURL reports whether an address is HTTPS, or plain HTTP that never leaves the machine.
func isSafeURL(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Host != "" && u.User == nil && (u.Scheme == "https" || u.Scheme == "http" && isLoopback(u.Hostname()))
}

var sha256Form = regexp.MustCompile(`^[0-9a-f]{64}$`)

const sha256OfNothing = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"

func (k *checker) client(where string, client *Client, c *Config) {
	client.TokenSHA256 = strings.ToLower(client.TokenSHA256)
	if claim := client.JWT; claim != nil {
		claim.Name = cmp.Or(claim.Name, "sub")
		k.require(c.JWT != nil, where, "jwt needs the top-level jwt section, which names the identity provider")
		k.require(claim.Value != "", where, "jwt.value is missing; give what the claim must be, or hold")
	}
	client.RateLimit = cmp.Or(client.RateLimit, 500)
	k.require(client.RateLimit > 0, where, "rate_limit must be positive")
	k.require(sha256Form.MatchString(client.TokenSHA256) || client.TokenSHA256 == "" && client.JWT != nil, where,
		`token_sha256 must be the 64 hexadecimal digits of the token's hash; postbud client token makes both, or use: printf %s "$TOKEN" | sha256sum`)
	k.require(client.TokenSHA256 != sha256OfNothing, where, "token_sha256 is the hash of an empty token; set the token before hashing it")
	k.require(len(client.Systems) > 0, where, "systems is missing; list those that the client may use")
	for _, name := range client.Systems {
		k.require(c.System(name) != nil, where, fmt.Sprintf("there is no system %q", name))
	}
	for _, name := range client.Endpoints {
		k.require(c.Endpoint(name) != nil, where, fmt.Sprintf("there is no endpoint %q", name))
	}
	if client.ReplyEndpoint != "" {
		k.require(c.Endpoint(client.ReplyEndpoint) != nil, where, fmt.Sprintf("there is no endpoint %q", client.ReplyEndpoint))
	} else if len(client.Endpoints) == 1 {
		client.ReplyEndpoint = client.Endpoints[0]
	}
	if client.Webhook != nil {
		k.webhook(where, client.Webhook)
	}
	if client.Scopes == nil {
		client.Scopes = []Scope{ScopeSend, ScopeRead, ScopeInbox}
	}
	k.require(client.Approval == "" || client.Approval == "required", where, "approval must be required, or be left out")
	for _, scope := range client.Scopes {
		oneOf(k, where, "a scope", scope, ScopeSend, ScopeRead, ScopeInbox, ScopeMandatory, ScopeLegalNotification, ScopeOperate, ScopeReadContent, ScopeApprove, ScopeContacts)
	}
}
