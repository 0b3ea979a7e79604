package sandbox_test

import (
	"archive/tar"
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/uuid"
	"github.com/ulikunitz/xz/lzma"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/memnet"
	"github.com/postbud/postbud/memo"
)

const (
	systemName  = "borgerservice"
	citizen     = "3102001234"
	xmlType     = "application/xml"
	archiveType = "application/x-lzma"
)

var twoSystems = []sandbox.System{sandbox.DefaultSystem(), {Name: "jobcenter", CVR: "87654321"}}

// client calls a sandbox with plain net/http, and fails the test on surprises.
type client struct {
	t         testing.TB
	box       *sandbox.Sandbox
	transport *http.Transport
	apiKey    string
}

// inBubble runs a test against a sandbox on a controlled clock.
func inBubble(t *testing.T, options sandbox.Options, test func(*testing.T, *client)) {
	synctest.Test(t, func(t *testing.T) {
		var network memnet.Network
		options.Listen, options.SmallKeys = network.Listen, true
		c := start(t, options)
		c.transport.DialContext = network.DialContext
		test(t, c)
	})
}

func start(t testing.TB, options sandbox.Options) *client {
	t.Helper()
	if options.Dir == "" {
		options.Dir = t.TempDir()
	}
	box, err := sandbox.Start(options)
	check(t, err)
	t.Cleanup(func() { check(t, box.Close()) })
	return (&client{t: t, box: box, transport: &http.Transport{}}).as(systemName)
}

// as returns a client with another system's credentials and a connection of its own.
func (c *client) as(system string) *client {
	credentials := c.box.Credentials(system)
	certificate, err := tls.LoadX509KeyPair(credentials.CertFile, credentials.KeyFile)
	check(c.t, err)
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(readFile(c.t, credentials.CAFile))
	transport := &http.Transport{
		DialContext:     c.transport.DialContext,
		TLSClientConfig: &tls.Config{RootCAs: roots, Certificates: []tls.Certificate{certificate}},
	}
	c.t.Cleanup(transport.CloseIdleConnections)
	return &client{c.t, c.box, transport, credentials.APIKey}
}

type response struct {
	*http.Response
	body []byte
}

func (c *client) request(method, path, contentType string, body []byte) *http.Request {
	r, err := http.NewRequestWithContext(c.t.Context(), method, c.box.URL()+path, bytes.NewReader(body))
	check(c.t, err)
	r.Header.Set("Authorization", c.apiKey)
	r.Header.Set("Content-Type", contentType)
	return r
}

func (c *client) try(r *http.Request) (response, error) {
	got, err := (&http.Client{Transport: c.transport}).Do(r)
	if err != nil {
		return response{}, err
	}
	defer got.Body.Close()
	body, err := io.ReadAll(got.Body)
	return response{got, body}, err
}

func (c *client) expect(status int, r *http.Request) response {
	c.t.Helper()
	got, err := c.try(r)
	check(c.t, err)
	if got.StatusCode != status {
		c.t.Fatalf("%s %s: got %d %s, want %d", r.Method, r.URL.Path, got.StatusCode, got.body, status)
	}
	return got
}

func (c *client) call(status int, method, path string) response {
	c.t.Helper()
	return c.expect(status, c.request(method, path, "", nil))
}

func (c *client) control(status int, method, path, body string) response {
	c.t.Helper()
	r, err := http.NewRequest(method, c.box.ControlURL()+path, strings.NewReader(body))
	check(c.t, err)
	return c.expect(status, r)
}

func (c *client) single(f file) *http.Request {
	return c.request("POST", "/memos/?memo-message-uuid="+f.name, xmlType, f.content)
}

func (c *client) bulk(files ...file) *http.Request {
	return c.archive(pack(c.t, files...))
}

func (c *client) archive(content []byte) *http.Request {
	return c.form("/memos-bulk/", "file", "memos.tar.lzma", archiveType, content)
}

// send expects a technical receipt, and returns its transmissionId.
func (c *client) send(r *http.Request) string {
	c.t.Helper()
	technical := decode[receipt](c.t, c.expect(201, r))
	equal(c.t, "technical receipt", technical.ReceiptStatus, "RECEIVED")
	return technical.TransmissionID
}

type receipt struct {
	ID, TransmissionID, MessageUUID, MessageID, ErrorCode, ErrorMessage, TimeStamp, ReceiptStatus string
}

type receiptPage struct {
	CurrentPage, TotalPages, ElementsOnPage, TotalElements int
	Receipts                                               []receipt
}

func (c *client) receipts() []receipt {
	c.t.Helper()
	return decode[receiptPage](c.t, c.call(200, "GET", "/receipts-bulk/?size=1000")).Receipts
}

// expectCodes checks the error code of each waiting receipt, and returns the receipts.
func (c *client) expectCodes(want ...string) []receipt {
	c.t.Helper()
	receipts := c.receipts()
	if !slices.EqualFunc(receipts, want, func(r receipt, code string) bool { return r.ErrorCode == code }) {
		c.t.Fatalf("got receipts %+v, want the codes %q", receipts, want)
	}
	return receipts
}

type file struct {
	name    string
	content []byte
}

func message(changes ...func(*memo.Message)) *memo.Message {
	m := &memo.Message{
		Header: memo.Header{
			Type: memo.DigitalPost, UUID: uuid.NewString(), Label: "Afgørelse",
			Sender:    memo.Sender{ID: "12345678", IDType: memo.CVR, Label: "Korsbæk Kommune"},
			Recipient: memo.Recipient{ID: citizen, IDType: memo.CPR},
		},
		Body: &memo.Body{Created: "2000-01-01T00:00:00Z", Main: memo.Document{Files: []memo.File{
			{MediaType: "text/plain", Filename: "brev.txt", Language: "da", Content: memo.Bytes([]byte("Kære borger"))},
		}}},
	}
	for _, change := range changes {
		change(m)
	}
	return m
}

// letter returns a valid MeMo, named by its UUID, after the changes.
func letter(t testing.TB, changes ...func(*memo.Message)) file {
	m := message(changes...)
	var text bytes.Buffer
	check(t, memo.Write(&text, m))
	return file{m.Header.UUID, text.Bytes()}
}

func letters(t testing.TB, n int) []file {
	files := make([]file, n)
	for i := range files {
		files[i] = letter(t)
	}
	return files
}

func to(id memo.ID) func(*memo.Message) {
	return func(m *memo.Message) {
		m.Header.Recipient.ID = id
		if id.Valid(memo.CVR) {
			m.Header.Recipient.IDType = memo.CVR
		}
	}
}

// pack makes an archive without package bulk, whose writer refuses bad names.
func pack(t testing.TB, files ...file) []byte { return compress(t, tarOf(t, files...)) }

func tarOf(t testing.TB, files ...file) []byte {
	var plain bytes.Buffer
	archive := tar.NewWriter(&plain)
	for _, f := range files {
		check(t, archive.WriteHeader(&tar.Header{Name: f.name, Mode: 0o644, Size: int64(len(f.content))}))
		_, err := archive.Write(f.content)
		check(t, err)
	}
	check(t, archive.Close())
	return plain.Bytes()
}

func compress(t testing.TB, plain []byte) []byte {
	var packed bytes.Buffer
	compressor, err := lzma.WriterConfig{DictCap: 4 << 20}.NewWriter(&packed)
	check(t, err)
	_, err = compressor.Write(plain)
	check(t, err)
	check(t, compressor.Close())
	return packed.Bytes()
}

func decode[T any](t testing.TB, r response) (value T) {
	t.Helper()
	check(t, json.Unmarshal(r.body, &value))
	return value
}

func readFile(t testing.TB, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	check(t, err)
	return content
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func contains(t testing.TB, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %q, want it to contain %q", got, want)
	}
}
