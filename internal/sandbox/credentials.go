package sandbox

import (
	"crypto"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/google/uuid"
	"software.sslmate.com/src/go-pkcs12"
)

// Credentials are what a client needs to call the sandbox as one system. Paths are absolute.
type Credentials struct {
	// CAFile verifies the sandbox's web certificate.
	CAFile string
	// CertFile holds the client's full chain, and KeyFile its key, both as PEM.
	CertFile, KeyFile string
	// P12File holds the same chain and key as PKCS#12.
	P12File, P12Password string
	// APIKey is the whole Authorization header: "Basic ...".
	APIKey string
	// WebCertFile and WebKeyFile suit a callback listener on 127.0.0.1 or localhost.
	// The sandbox trusts them, since they are from the CA in CAFile.
	WebCertFile, WebKeyFile string
	// CallerCertFile holds the one certificate to pin: the sandbox calls back with it,
	// and with the key in CallerKeyFile.
	CallerCertFile, CallerKeyFile string
	// BeskedfordelerCertFile holds the certificate to pin for KOMBIT's events.
	BeskedfordelerCertFile string
	// SSHUser and SSHKeyFile log an SFTP system in, and SSHHostKey is the public key to pin.
	SSHUser, SSHKeyFile, SSHHostKey string
}

// The files of the sandbox's folder.
const (
	webCAFile      = "ca.pem"
	webCertFile    = "web.pem"
	webKeyFile     = "web.key"
	rootFile       = "oces-root.pem"
	issuingFile    = "oces-issuing.pem"
	issuingKeyFile = "oces-issuing.key"
	callerCertFile = "caller.pem"
	callerKeyFile  = "caller.key"

	distributorCertFile = "beskedfordeler.pem"
	distributorKeyFile  = "beskedfordeler.key"
	signerCertFile      = "kombit-signing.pem"
	signerKeyFile       = "kombit-signing.key"
)

// The files of a system's folder.
const (
	certFile   = "oces.pem"
	keyFile    = "oces.key"
	p12File    = "oces.p12"
	apiKeyFile = "api-key"
)

const p12Password = "sandbox"

// files holds content by file name.
type files map[string][]byte

// authority is the sandbox's own certificates, and the issuer of its clients'.
type authority struct {
	dir     string
	keySet  keySet
	web     tls.Certificate
	root    *x509.Certificate
	issuing *identity
	webCA   *x509.Certificate
	// caller is Digital Post's, and distributor Beskedfordeler's.
	caller, distributor tls.Certificate
}

func openAuthority(dir string, set keySet) (*authority, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	f, err := readOrCreate(dir, set.authorityFiles, webCAFile, webCertFile, webKeyFile, rootFile, issuingFile, issuingKeyFile)
	if err != nil {
		return nil, err
	}
	web, err := tls.X509KeyPair(f[webCertFile], f[webKeyFile])
	if err != nil {
		return nil, unusable(dir, webCertFile+" and "+webKeyFile, err)
	}
	issuing, err := tls.X509KeyPair(f[issuingFile], f[issuingKeyFile])
	if err != nil {
		return nil, unusable(dir, issuingFile+" and "+issuingKeyFile, err)
	}
	root, err := firstCertificate(f[rootFile])
	if err != nil {
		return nil, unusable(dir, rootFile, err)
	}
	webCA, err := firstCertificate(f[webCAFile])
	if err != nil {
		return nil, unusable(dir, webCAFile, err)
	}
	a := &authority{dir: dir, keySet: set, web: web, webCA: webCA, root: root, issuing: &identity{issuing.Leaf, issuing.PrivateKey.(crypto.Signer)}}
	if a.caller, err = a.openCaller("Postbud sandbox", callerCertFile, callerKeyFile); err != nil {
		return nil, err
	}
	a.distributor, err = a.openCaller("Postbud sandbox Beskedfordeler", distributorCertFile, distributorKeyFile)
	return a, err
}

// openCaller returns a certificate that the sandbox calls systems with.
func (a *authority) openCaller(name, certFile, keyFile string) (c tls.Certificate, err error) {
	f, err := readOrCreate(a.dir, func() (files, error) {
		caller, err := certify(ocesTemplate(System{Name: name, CVR: "00000000"}), a.issuing.key, a.issuing)
		if err != nil {
			return nil, err
		}
		key, err := keyPEM(caller.key)
		return files{certFile: certificatesPEM(caller.cert), keyFile: key}, err
	}, certFile, keyFile)
	if err != nil {
		return c, err
	}
	if c, err = tls.X509KeyPair(f[certFile], f[keyFile]); err != nil {
		return c, unusable(a.dir, certFile+" and "+keyFile, err)
	}
	c.Certificate = append(c.Certificate, a.issuing.cert.Raw, a.root.Raw)
	return c, nil
}

func (k *keys) authorityFiles() (files, error) {
	root, rootErr := certify(caTemplate("OCES rod-CA", x509.SHA256WithRSAPSS), k.root, nil)
	webCA, webErr := certify(caTemplate("web CA", x509.SHA256WithRSA), k.webCA, nil)
	if err := errors.Join(rootErr, webErr); err != nil {
		return nil, err
	}
	issuing, issuingErr := certify(caTemplate("OCES udstedende-CA", x509.SHA256WithRSAPSS), k.issuing, root)
	web, webErr := certify(webTemplate(), k.web, webCA)
	if err := errors.Join(issuingErr, webErr); err != nil {
		return nil, err
	}
	issuingKey, issuingErr := keyPEM(issuing.key)
	webKey, webErr := keyPEM(web.key)
	return files{
		webCAFile:      certificatesPEM(webCA.cert),
		webCertFile:    certificatesPEM(web.cert),
		webKeyFile:     webKey,
		rootFile:       certificatesPEM(root.cert),
		issuingFile:    certificatesPEM(issuing.cert),
		issuingKeyFile: issuingKey,
	}, errors.Join(issuingErr, webErr)
}

// enrol returns a system's credentials, and makes them if its folder has none.
func (a *authority) enrol(sys System) (Credentials, error) {
	dir := filepath.Join(a.dir, "systems", sys.Name)
	f, err := readOrCreate(dir, func() (files, error) { return a.systemFiles(sys) }, certFile, keyFile, p12File, apiKeyFile)
	if err != nil {
		return Credentials{}, err
	}
	apiKey := strings.TrimSpace(string(f[apiKeyFile]))
	switch cert, err := firstCertificate(f[certFile]); {
	case err != nil:
		return Credentials{}, unusable(dir, certFile, err)
	case cvrOf(cert) != sys.CVR:
		return Credentials{}, unusable(dir, certFile, fmt.Errorf("it is for CVR number %s, not %s", cvrOf(cert), sys.CVR))
	case cert.CheckSignatureFrom(a.issuing.cert) != nil:
		return Credentials{}, unusable(dir, certFile, errors.New("another sandbox issued it"))
	case !strings.HasPrefix(apiKey, "Basic "):
		return Credentials{}, unusable(dir, apiKeyFile, errors.New(`it does not start with "Basic "`))
	}
	return Credentials{
		CAFile:      filepath.Join(a.dir, webCAFile),
		CertFile:    filepath.Join(dir, certFile),
		KeyFile:     filepath.Join(dir, keyFile),
		P12File:     filepath.Join(dir, p12File),
		P12Password: p12Password,
		APIKey:      apiKey,

		WebCertFile:    filepath.Join(a.dir, webCertFile),
		WebKeyFile:     filepath.Join(a.dir, webKeyFile),
		CallerCertFile: filepath.Join(a.dir, callerCertFile),
		CallerKeyFile:  filepath.Join(a.dir, callerKeyFile),

		BeskedfordelerCertFile: filepath.Join(a.dir, distributorCertFile),
	}, nil
}

func (a *authority) systemFiles(sys System) (files, error) {
	k, err := a.keySet.keys()
	if err != nil {
		return nil, err
	}
	client, err := certify(ocesTemplate(sys), k.client, a.issuing)
	if err != nil {
		return nil, err
	}
	key, keyErr := keyPEM(client.key)
	p12, p12Err := pkcs12.Modern2023.Encode(client.key, client.cert, []*x509.Certificate{a.issuing.cert, a.root}, p12Password)
	// 2.6.1.1: the user name is the system's id and the password is its key.
	token := base64.StdEncoding.EncodeToString([]byte(uuid.NewString() + ":" + uuid.NewString()))
	return files{
		certFile:   certificatesPEM(client.cert, a.issuing.cert, a.root),
		keyFile:    key,
		p12File:    p12,
		apiKeyFile: []byte("Basic " + token + "\n"),
	}, errors.Join(keyErr, p12Err)
}

// readOrCreate reads a set of files that belong together, or writes it if none of
// them exists. It never overwrites, since a lone ca.pem may be someone's own.
func readOrCreate(dir string, create func() (files, error), names ...string) (files, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	found := files{}
	var missing []string
	for _, name := range names {
		switch content, err := os.ReadFile(filepath.Join(dir, name)); {
		case errors.Is(err, os.ErrNotExist):
			missing = append(missing, name)
		case err != nil:
			return nil, err
		default:
			found[name] = content
		}
	}
	if len(missing) == 0 {
		return found, nil
	}
	if len(found) > 0 {
		return nil, fmt.Errorf("%s has some of the sandbox's files but not %s; restore the rest, or use an empty folder", dir, strings.Join(missing, ", "))
	}
	created, err := create()
	if err != nil {
		return nil, fmt.Errorf("make certificates: %w", err)
	}
	for name, content := range created {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			return nil, err
		}
	}
	return created, nil
}

func unusable(dir, name string, cause error) error {
	return fmt.Errorf("cannot use %s in %s: %w; empty that folder to get new files", name, dir, cause)
}

func firstCertificate(text []byte) (*x509.Certificate, error) {
	block, _ := pem.Decode(text)
	if block == nil {
		return nil, errors.New("it is not PEM")
	}
	return x509.ParseCertificate(block.Bytes)
}
