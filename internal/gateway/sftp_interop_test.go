//go:build interop

package gateway_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/transport"
)

const passphrase = "blåbær grød"

// keygen has OpenSSH write a key with a passphrase. It returns the file and its public half.
func keygen(t *testing.T, options ...string) (file, public string) {
	file = filepath.Join(t.TempDir(), "key")
	interop.Run(t, interop.Program(t, "ssh-keygen"), append(options, "-q", "-N", passphrase, "-f", file)...)
	return file, string(Must(os.ReadFile(file + ".pub")))
}

func TestInteropALetterGoesThroughOpenSSHToTheJavaReaderAndCompletes(t *testing.T) {
	t.Parallel()
	key, public := keygen(t, "-t", "ed25519")
	server, oracle := rig.StartSSHD(t, public), interop.Shared(t, "tools/bulk-oracle")
	g := rig.Serve(t, rig.Build(t), server.System(t, key, passphrase))
	l, err := client.Call[client.Letter](t.Context(), g.Client,
		client.Request{Method: "POST", Path: "/v1/messages", ContentType: "application/json", Body: strings.NewReader(LetterTo(Citizen))})
	rig.Check(t, err)
	status := func(want string) func() bool {
		return func() bool { return Must(g.Letter(t.Context(), l.ID)).Status == want }
	}
	rig.Await(t, "the upload", time.Minute, status("sent"))

	archives := Must(filepath.Glob(filepath.Join(server.Home, "memos", "*.tar.lzma")))
	if staged := Must(os.ReadDir(filepath.Join(server.Home, "memos", "tmp"))); len(archives) != 1 || len(staged) != 0 {
		t.Fatalf("memos/ has %v, and memos/tmp/ has %v", archives, staged)
	}
	if listed := interop.Run(t, oracle, "list", archives[0]); !strings.Contains(listed, l.ID) {
		t.Errorf("the Java reader found %q", listed)
	}

	server.Put(t, "receipts/anything.xml", fmt.Appendf(nil, "<receipt><transmissionId>%s</transmissionId><messageUUID>%s</messageUUID>"+
		"<receiptStatus>COMPLETED</receiptStatus></receipt>", strings.TrimSuffix(filepath.Base(archives[0]), ".tar.lzma"), l.ID))
	rig.Await(t, "the receipt", time.Minute, status("completed"))
	rig.Await(t, "its deletion", time.Minute, func() bool { return len(Must(os.ReadDir(filepath.Join(server.Home, "receipts")))) == 1 })
}

func TestInteropOpenSSHTakesEachKindOfKeyAndPin(t *testing.T) {
	t.Parallel()
	keys, authorized := map[string]string{}, ""
	for _, options := range []string{"-t ed25519", "-t rsa -b 2048", "-t rsa -b 2048 -m PEM", "-t rsa -b 2048 -m PKCS8", "-t ecdsa -m PEM"} {
		file, public := keygen(t, strings.Fields(options)...)
		keys[options], authorized = file, authorized+public
	}
	server := rig.StartSSHD(t, authorized)
	connect := func(user, file, pin string) *transport.SFTP {
		c := Must(transport.NewSFTP(transport.SFTPOptions{Address: server.Address, User: user, HostKeys: []string{pin},
			Key: Must(transport.LoadSSHKey(file, passphrase))}))
		t.Cleanup(c.Close)
		return c
	}
	upload := func(c *transport.SFTP) error {
		id, content := uuid.NewString(), strings.Repeat("archive ", 100_000)
		err := c.Upload(t.Context(), id, strings.NewReader(content), int64(len(content)))
		if arrived, _ := os.ReadFile(filepath.Join(server.Home, "memos", id+".tar.lzma")); (string(arrived) == content) != (err == nil) {
			t.Errorf("%d bytes arrived, and the error is %v", len(arrived), err)
		}
		return err
	}
	key, pin := keys["-t ed25519"], server.HostKey(t, "ed25519")

	for options, file := range keys {
		if err := upload(connect(rig.UserAtHome, file, pin)); err != nil {
			t.Errorf("a key from ssh-keygen %s: %v", options, err)
		}
		if _, err := transport.LoadSSHKey(file, "wrong"); err == nil || !strings.Contains(err.Error(), "wrong passphrase") {
			t.Errorf("a key from ssh-keygen %s, with a wrong passphrase: %v", options, err)
		}
	}
	for _, kind := range []string{"ed25519", "ecdsa", "rsa"} {
		fingerprint := interop.Run(t, "ssh-keygen", "-l", "-f", filepath.Join(server.Dir, kind+".pub"))
		for _, pin := range []string{fingerprint, "sftp.example " + server.HostKey(t, kind)} {
			if err := upload(connect(rig.UserAtRoot, key, pin)); err != nil {
				t.Errorf("the pin %q: %v", pin, err)
			}
		}
	}

	stranger, strangersPublic := keygen(t, "-t", "ed25519")
	for words, c := range map[string]*transport.SFTP{
		"not a pinned one":      connect(rig.UserAtHome, key, strangersPublic),
		"the login was refused": connect(rig.UserAtHome, stranger, pin),
	} {
		if err, _ := errors.AsType[*transport.Error](upload(c)); err == nil || err.Reason != transport.Denied || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want a denial with %q", err, words)
		}
	}

	list := strings.Repeat("a row of the nightly list\n", 200_000)
	server.Put(t, transport.ContactsFile, []byte(list))
	download := Must(connect(rig.UserAtRoot, key, pin).Open(t.Context(), transport.ContactsFile))
	defer download.Close()
	if got := Must(io.ReadAll(download)); string(got) != list {
		t.Errorf("got %d bytes of the list's %d", len(got), len(list))
	}
}
