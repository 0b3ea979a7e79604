//go:build interop && unix

package chaos

import (
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/pgtest"
	"github.com/postbud/postbud/internal/testkit/rig"
)

// Between them, the systems use every protocol.
var systems = []sandbox.System{
	{Name: "pull", CVR: "12345678", Receive: "pull"},
	{Name: "sftp", CVR: "12345678", Receive: "publish_subscribe", SFTP: true},
	{Name: "push", CVR: "12345678", Receive: "push", PushReceipts: true},
}

// cluster is the gateway's processes, and the world around them.
type cluster struct {
	*testing.T
	box       *sandbox.Sandbox
	disk      rig.Disk
	postgres  *pgtest.Server // nil for SQLite
	nodes     []*rig.Gateway
	callbacks []string
	secrets   []string
}

func start(t *testing.T, nodes int) *cluster {
	program := rig.Build(t)
	// An hour of Digital Post's schedules takes a second, and its rate limit is ten times production's.
	box, err := sandbox.Start(sandbox.Options{Dir: t.TempDir(), Systems: systems, KeepMemos: true, Paper: true, Seed: *seed,
		ReceiptDelay: 500 * time.Millisecond, Speed: 3600, Rate: 300, Burst: 600})
	rig.Check(t, err)
	t.Cleanup(func() { box.Close() })
	endpoint := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { io.Copy(io.Discard, r.Body) }))
	t.Cleanup(endpoint.Close)

	key := base64.StdEncoding.EncodeToString([]byte(rand.Text() + rand.Text())[:32])
	c := &cluster{T: t, box: box, disk: rig.MountDisk(t), secrets: []string{key, rig.Token}}
	shared := box.PaperSection() + "  daily_limit: 1000000\n" + c.systems() + rig.Client("pull", "sftp", "push") +
		fmt.Sprintf("encryption: {keys: [{key: %q}]}\nendpoints: [{name: esdh, url: %q, default: true}]\n", key, endpoint.URL)
	if nodes > 1 {
		c.postgres = pgtest.StartIn(t, string(c.disk))
		shared += fmt.Sprintf("database_url: %q\n", pgtest.Database(t, c.postgres.URL))
	}
	for i := range nodes {
		own, address := box.Credentials("push"), rig.Address(t)
		c.callbacks = append(c.callbacks, address)
		c.nodes = append(c.nodes, rig.Serve(t, program, shared+fmt.Sprintf("data_dir: %q\ncallback: {listen: %q, cert_file: %q, key_file: %q, pinned_certs: [%q]}",
			c.dataDir(i), address, own.WebCertFile, own.WebKeyFile, own.CallerCertFile)))
	}
	c.callAt(0)
	return c
}

func (c *cluster) dataDir(node int) string {
	return filepath.Join(string(c.disk), fmt.Sprint("node", node))
}

func (c *cluster) systems() string {
	text := "systems:\n"
	for _, s := range systems {
		own, send := c.box.Credentials(s.Name), "send: rest"
		if s.SFTP {
			send = fmt.Sprintf("send: sftp, sftp: {address: %q, user: %q, key_file: %q, host_key: %q}", c.box.SFTPAddress(), own.SSHUser, own.SSHKeyFile, own.SSHHostKey)
		} else if s.PushReceipts {
			send += ", receipts: push"
		}
		c.secrets = append(c.secrets, own.APIKey[len("Basic "):])
		text += fmt.Sprintf("  - {name: %s, cvr: %q, label: Korsbæk, url: %q, ca_file: %q, cert_file: %q, key_file: %q, api_key: %q, %s,"+
			" receive: %s, poll_interval: 300ms, overdue_after: 10s, bulk: {wait: 200ms}}\n",
			s.Name, s.CVR, c.box.URL(), own.CAFile, own.CertFile, own.KeyFile, own.APIKey, send, s.Receive)
	}
	return text
}

// callAt has Digital Post call one of the nodes, as a load balancer would choose.
func (c *cluster) callAt(node int) {
	for _, s := range systems {
		c.box.SetCallback(s.Name, "https://"+c.callbacks[node]+"/digital-post/"+s.Name)
	}
}
