// Package setup writes a first configuration, and adds clients to one.
package setup

import (
	"bytes"
	"crypto/rand"
	_ "embed"
	"encoding/base64"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"text/template"

	"github.com/postbud/postbud/internal/core/access"
)

//go:embed postbud.yaml.tmpl
var source string

// The files that the configuration names, in its own folder.
const (
	CertFile     = "oces.p12"
	PasswordFile = "oces.password"
	APIKeyFile   = "api-key"
	KeyFile      = "store.key"
)

// Sandbox is the environment of the simulator, at its default addresses. SandboxDir has its certificates, beside the configuration.
const (
	Sandbox    = "sandbox"
	SandboxDir = "sandbox"
)

// NewSecret returns 32 random bytes in base64, as an encryption key or a webhook's secret is.
func NewSecret() string {
	secret := make([]byte, 32)
	rand.Read(secret)
	return base64.StdEncoding.EncodeToString(secret)
}

// Answers are what a configuration is made from.
type Answers struct {
	Name, CVR, Label, Environment, DataDir string
	Receive                                bool
}

// Write writes a configuration, the files for its secrets and the folder for its store, and returns its client's token.
// It overwrites nothing: a configuration that exists is an error, and any other file is kept.
func Write(file string, a Answers) (token string, err error) {
	token = rand.Text()
	var text bytes.Buffer
	if err := template.Must(template.New("").Parse(source)).Execute(&text, struct {
		Answers
		Hash string
	}{a, access.Hash(token)}); err != nil {
		return "", err
	}
	if _, err := os.Lstat(file); err == nil {
		return "", fmt.Errorf("%s exists already; remove it, or name another file with --config", file)
	}
	dir := filepath.Dir(file)
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return "", err
	}
	// The folder shows "postbud org" that data_dir is not mistyped. One elsewhere is left to the gateway, which may run as another user.
	if filepath.IsLocal(a.DataDir) {
		if err := os.MkdirAll(filepath.Join(dir, a.DataDir), 0o700); err != nil {
			return "", err
		}
	}
	secrets := map[string]string{KeyFile: NewSecret() + "\n"}
	if a.Environment != Sandbox {
		secrets[PasswordFile], secrets[APIKeyFile] = "", ""
	}
	for name, content := range secrets {
		if err := create(filepath.Join(dir, name), content); err != nil && !errors.Is(err, fs.ErrExist) {
			return "", err
		}
	}
	return token, create(file, text.String())
}

// create makes a file that only its owner can read, or also its group if the folder is setgid.
// The Debian package makes /etc/postbud so, to let the service read what root writes there.
func create(name, content string) error {
	mode := fs.FileMode(0o600)
	if dir, err := os.Stat(filepath.Dir(name)); err == nil && dir.Mode()&fs.ModeSetgid != 0 {
		mode = 0o640
	}
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return err
	}
	_, err = f.WriteString(content)
	return errors.Join(err, f.Sync(), f.Close())
}
