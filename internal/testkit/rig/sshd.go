package rig

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// The users of an [SSHD]. They share a home, and differ in where a login starts.
const (
	UserAtHome = "3kTMd92jXq" // in /{username}
	UserAtRoot = "7fHb04LmZw" // in /
)

// SSHD is OpenSSH's server, with a chroot and the folders of 10.7.4.1.
type SSHD struct {
	Address string
	// Home is the users' home folder, as the test sees it.
	Home string
	// Dir holds the host's keys: ed25519.pub, ecdsa.pub and rsa.pub.
	Dir string
}

// The server's accounts and its chroot exist only in a mount namespace of its own.
// It stops when its input closes, since a test that used sudo may not signal it.
const sshdScript = `set -e
dir=$1 sshd=$2
shift 2
mount -t tmpfs -o mode=755 tmpfs /run
mkdir -m 755 /run/sshd /run/chroot
for user; do
	mkdir /run/chroot/$user
	mount --bind "$dir/home" /run/chroot/$user
done
install -m 644 "$dir/authorized_keys" /run/authorized_keys
mount --bind "$dir/passwd" /etc/passwd
"$sshd" -D -e -f "$dir/sshd_config" </dev/null &
read -r _ || kill $!
wait`

// StartSSHD starts a server on loopback that lets in the given public keys. A chroot needs root.
func StartSSHD(t testing.TB, authorizedKeys string) SSHD {
	t.Helper()
	s := SSHD{Address: Address(t), Dir: t.TempDir()}
	s.Home = filepath.Join(s.Dir, "home")
	// The test owns the folders, so the users have the rights of "others".
	for folder, mode := range map[string]os.FileMode{"": 0o755, "memos": 0o733, "memos/tmp": 0o733, "receipts": 0o777, "receipts/tmp": 0o700, "contacts": 0o755} {
		Check(t, os.MkdirAll(filepath.Join(s.Home, folder), 0o700))
		Check(t, os.Chmod(filepath.Join(s.Home, folder), mode))
	}
	settings := "ListenAddress " + s.Address + `
PidFile none
UsePAM no
AuthenticationMethods publickey
AuthorizedKeysFile /run/authorized_keys
AllowUsers ` + UserAtHome + " " + UserAtRoot + `
ChrootDirectory /run/chroot
Subsystem sftp internal-sftp
ForceCommand internal-sftp -u 0
DisableForwarding yes
`
	for _, kind := range []string{"ed25519", "ecdsa", "rsa"} {
		interop.Run(t, interop.Program(t, "ssh-keygen"), "-q", "-t", kind, "-N", "", "-f", filepath.Join(s.Dir, kind))
		settings += fmt.Sprintf("HostKey %q\n", filepath.Join(s.Dir, kind))
	}
	passwd := fmt.Sprintf("root:*:0:0::/:/bin/sh\nsshd:*:64241:64241::/run/sshd:/bin/false\n%s:*:64242:64242::/%[1]s:/bin/sh\n%s:*:64243:64243::/:/bin/sh\n",
		UserAtHome, UserAtRoot)
	for name, content := range map[string]string{"sshd_config": settings, "passwd": passwd, "authorized_keys": authorizedKeys} {
		Check(t, os.WriteFile(filepath.Join(s.Dir, name), []byte(content), 0o644))
	}

	var log bytes.Buffer
	server := asRoot(t, "unshare", "--mount", "--propagation", "private", "sh", "-c", sshdScript, "sh", s.Dir, interop.Program(t, "sshd"), UserAtHome, UserAtRoot)
	server.Stderr, server.WaitDelay = &log, time.Second
	input, err := server.StdinPipe()
	Check(t, err)
	Check(t, server.Start())
	t.Cleanup(func() {
		input.Close()
		err := server.Wait()
		if t.Failed() {
			t.Logf("sshd ended with %v, and logged:\n%s", err, &log)
		}
	})
	Await(t, "sshd", 10*time.Second, func() bool {
		conn, err := net.Dial("tcp", s.Address)
		return err == nil && conn.Close() == nil
	})
	return s
}

// HostKey returns one of the server's public keys: "ed25519", "ecdsa" or "rsa".
func (s SSHD) HostKey(t testing.TB, kind string) string {
	t.Helper()
	key, err := os.ReadFile(filepath.Join(s.Dir, kind+".pub"))
	Check(t, err)
	return string(key)
}

// Put writes a file that the users may read into their home, all at once.
func (s SSHD) Put(t testing.TB, name string, content []byte) {
	t.Helper()
	staged := filepath.Join(s.Home, "receipts", "tmp", "staged")
	Check(t, os.WriteFile(staged, content, 0o600))
	Check(t, os.Chmod(staged, 0o444))
	Check(t, os.Rename(staged, filepath.Join(s.Home, name)))
}

// System returns the configuration of a system, borgerservice, that sends through the server.
func (s SSHD) System(t testing.TB, keyFile, passphrase string) string {
	t.Helper()
	return fmt.Sprintf(`systems:
  - name: borgerservice
    cvr: "12345678"
    label: Korsbæk Kommune
    send: sftp
    poll_interval: 200ms
    bulk: {wait: 200ms}
    sftp: {address: %q, user: %s, key_file: %q, passphrase: %q, host_key: %q}
`, s.Address, UserAtHome, keyFile, passphrase, s.HostKey(t, "ed25519"))
}
