package setup

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/goccy/go-yaml"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/postbud/postbud/config"
)

// Client is a client to add. It has either a token's hash, or a role in a claim.
type Client struct {
	Name, TokenSHA256, Role, Claim string
	Systems, Scopes                []string
	// Approval is "required" if its letters wait for a second person.
	Approval string
}

// outline is what a new client depends on in a configuration. Reading only that needs no secret,
// and works while the rest is unfinished.
type outline struct {
	Systems []struct{ Name string }
	Clients []struct {
		Name string
		JWT  struct{ Claim, Value string }
	}
	JWT *struct{}
}

func readOutline(text string) (o outline, err error) {
	text, _, err = transform.String(unicode.BOMOverride(transform.Nop), text)
	if err == nil {
		err = yaml.Unmarshal([]byte(strings.ReplaceAll(text, "\r\n", "\n")), &o)
	}
	if err != nil {
		return o, errors.New(yaml.FormatError(err, false, false)) // with no excerpt, which may hold a secret
	}
	return o, nil
}

// clientList finds the clients of a configuration, as far as their last line that is not a comment. Its group is the indentation.
var clientList = regexp.MustCompile(`(?m)^clients:[ \t]*(?:#.*)?\r?\n(?:(?:[ \t]*(?:#.*)?\r?\n)*( *)-.*\n(?:(?:[ \t]*(?:#.*)?\r?\n)*(?: +[^\s#]|- ).*\n)*)?`)

// AddClient checks a new client against a configuration, and returns its lines, indented as the other clients are.
// Only with write does it change the file, or need that there is one.
func AddClient(file string, c Client, write bool) (lines string, err error) {
	content, err := os.ReadFile(file)
	if errors.Is(err, fs.ErrNotExist) && (write || len(c.Systems) == 0) {
		return "", fmt.Errorf("there is no %s; write one with postbud init, or name yours with --config", file)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", err
	}
	text := string(content)
	o, err := readOutline(text)
	if err != nil {
		return "", fmt.Errorf("%s: %w", file, err)
	}
	if text != "" {
		if err := c.fitTo(o); err != nil {
			return "", err
		}
	}
	if err := c.check(); err != nil {
		return "", err
	}
	newline := "\n"
	if strings.Contains(text, "\r\n") {
		newline = "\r\n"
	}
	if !strings.HasSuffix(text, "\n") {
		text += newline
	}
	indent, list := "  ", clientList.FindStringSubmatchIndex(text)
	if list != nil && list[2] >= 0 {
		indent = text[list[2]:list[3]]
	}
	lines = c.lines(indent)
	if !write {
		return lines, nil
	}
	if list != nil {
		text = text[:list[1]] + strings.ReplaceAll(lines, "\n", newline) + text[list[1]:]
	}
	if after, err := readOutline(text); err != nil || len(after.Clients) != len(o.Clients)+1 {
		return "", fmt.Errorf("%s is unchanged, since it has no plain list under clients: in UTF-8; leave out --write, and add the lines yourself", file)
	}
	return lines, overwrite(file, text)
}

// fitTo checks the client against the names in a configuration, and gives it the only system if it names none.
func (c *Client) fitTo(o outline) error {
	var systems []string
	for _, s := range o.Systems {
		systems = append(systems, s.Name)
	}
	if len(c.Systems) == 0 && len(systems) == 1 {
		c.Systems = systems
	}
	if len(c.Systems) == 0 || slices.ContainsFunc(c.Systems, func(name string) bool { return !slices.Contains(systems, name) }) {
		return fmt.Errorf("--system must name some of the configuration's systems: %s", cmp.Or(strings.Join(systems, ", "), "it has none"))
	}
	if c.Role != "" && o.JWT == nil {
		return errors.New("--role needs the configuration's jwt section, which names the identity provider; see docs/security.md")
	}
	for _, other := range o.Clients {
		if other.Name == c.Name {
			return fmt.Errorf("there is a client %q already; choose another name, or replace its token with: postbud client token", c.Name)
		} else if c.Role != "" && other.JWT.Value == c.Role && cmp.Or(other.JWT.Claim, "sub") == c.Claim {
			return fmt.Errorf("the client %q has that role already", other.Name)
		}
	}
	return nil
}

// check holds the client to the rules of package config, by loading it with stand-ins for its systems and the provider.
func (c Client) check() error {
	dir, err := os.MkdirTemp("", "postbud-client-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	text := "jwt: {issuer: x, audience: x, jwks_url: 'https://localhost'}\nclients:\n" + c.lines("") + "systems:\n"
	for _, name := range c.Systems {
		text += fmt.Sprintf("- {name: %q, cvr: '12345678', label: x, environment: test, cert_file: x, api_key: x, send: rest}\n", name)
	}
	file := filepath.Join(dir, "client.yaml")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		return err
	}
	if _, err := config.Load(file); err != nil {
		return errors.New(strings.ReplaceAll(err.Error(), file+": ", ""))
	}
	return nil
}

func (c Client) lines(indent string) string {
	proof := fmt.Sprintf("token_sha256: %q", c.TokenSHA256)
	if c.Role != "" {
		proof = fmt.Sprintf("jwt: {claim: %s, value: %s}", scalars(c.Claim), scalars(c.Role))
	}
	keys := []string{"name: " + scalars(c.Name), proof, "systems: [" + scalars(c.Systems...) + "]", "scopes: [" + scalars(c.Scopes...) + "]"}
	if c.Approval != "" {
		keys = append(keys, "approval: "+scalars(c.Approval))
	}
	return indent + "- " + strings.Join(keys, "\n  "+indent) + "\n"
}

var plainWord = regexp.MustCompile(`^[a-z][a-z_-]*$`)

// scalars joins values for YAML, and quotes those that it could read as something else. Its quoted strings take all of Go's escapes.
func scalars(values ...string) string {
	var words []string
	for _, v := range values {
		if !plainWord.MatchString(v) || slices.Contains([]string{"null", "true", "false"}, v) {
			v = strconv.Quote(v)
		}
		words = append(words, v)
	}
	return strings.Join(words, ", ")
}

// overwrite gives a file a longer text. It writes in place, so that the owner, the mode and any link stay as the service needs them.
func overwrite(file, text string) error {
	f, err := os.OpenFile(file, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	old, err := f.Stat()
	if err != nil {
		return err
	}
	// Grow it first, so that a full disk is met before any of the old text is gone.
	if _, err := f.WriteAt([]byte(strings.Repeat("\n", max(0, len(text)-int(old.Size())))), old.Size()); err != nil {
		return err
	}
	_, err = f.WriteAt([]byte(text), 0)
	return errors.Join(err, f.Sync())
}
