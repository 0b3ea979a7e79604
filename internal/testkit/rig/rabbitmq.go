package rig

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// RabbitMQ is a broker of the test's own. It and its epmd listen on loopback, keep their files in a temporary folder,
// and need no system service.
type RabbitMQ struct {
	// Address takes AMQP over TLS.
	Address      string
	program, dir string
	env          []string
	process      *exec.Cmd
}

// StartRabbitMQ starts a broker. The settings are more lines of rabbitmq.conf, which must give its certificates.
// The definitions are its users and queues, as JSON.
func StartRabbitMQ(t testing.TB, settings, definitions string) *RabbitMQ {
	t.Helper()
	// The script in /usr/sbin would change to the system's user and folders.
	r := &RabbitMQ{Address: Address(t), program: interop.Program(t, "/usr/lib/rabbitmq/bin/rabbitmq-server"), dir: t.TempDir()}
	port := func() string {
		_, port, _ := net.SplitHostPort(Address(t))
		return port
	}
	epmdPort := port()
	epmd := exec.CommandContext(t.Context(), interop.Program(t, "epmd"), "-address", "127.0.0.1", "-port", epmdPort)
	Check(t, epmd.Start())
	t.Cleanup(func() { _ = epmd.Wait() }) // it has been killed
	Await(t, "epmd", time.Minute, func() bool { return listens("127.0.0.1:" + epmdPort) })

	file := func(name, content string) string {
		Check(t, os.WriteFile(filepath.Join(r.dir, name), []byte(content), 0o600))
		return filepath.Join(r.dir, name)
	}
	settings += fmt.Sprintf("\nlisteners.tcp = none\nlisteners.ssl.1 = %s\nload_definitions = %s\n", r.Address, file("definitions.json", definitions))
	r.env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + r.dir, "LANG=C.UTF-8",
		"ERL_EPMD_ADDRESS=127.0.0.1", "ERL_EPMD_PORT=" + epmdPort,
		"ERL_AFLAGS=-start_epmd false -kernel inet_dist_use_interface {127,0,0,1} +S 1 +sbwt none +sbwtdcpu none +sbwtdio none",
		"RABBITMQ_NODENAME=test@localhost", "RABBITMQ_DIST_PORT=" + port(),
		"RABBITMQ_MNESIA_BASE=" + filepath.Join(r.dir, "data"), "RABBITMQ_LOG_BASE=" + r.dir, "RABBITMQ_LOGS=-",
		"RABBITMQ_CONF_ENV_FILE=" + file("env.conf", ""),
		"RABBITMQ_ADVANCED_CONFIG_FILE=" + file("advanced.config", "[]."),
		"RABBITMQ_CONFIG_FILE=" + file("rabbitmq.conf", settings),
		"RABBITMQ_ENABLED_PLUGINS_FILE=" + file("plugins", "[rabbitmq_auth_mechanism_ssl]."),
	}
	t.Cleanup(func() {
		r.Stop()
		if t.Failed() {
			log := r.log()
			t.Logf("the end of RabbitMQ's log:\n%s", log[max(0, len(log)-4000):])
		}
	})
	r.Start(t)
	return r
}

func listens(address string) bool {
	conn, err := net.Dial("tcp", address)
	return err == nil && conn.Close() == nil
}

func (r *RabbitMQ) log() string {
	log, _ := os.ReadFile(filepath.Join(r.dir, "log"))
	return string(log)
}

// Start starts the broker on the data that it has, and waits until it is ready.
func (r *RabbitMQ) Start(t testing.TB) {
	t.Helper()
	log, err := os.Create(filepath.Join(r.dir, "log"))
	Check(t, err)
	defer log.Close()
	process := exec.Command(r.program)
	process.Dir, process.Env, process.Stdout, process.Stderr = r.dir, r.env, log, log
	Check(t, process.Start())
	r.process = process
	Await(t, "RabbitMQ", 3*time.Minute, func() bool {
		if strings.Contains(r.log(), "BOOT FAILED") {
			t.Fatal("RabbitMQ did not start")
		}
		return strings.Contains(r.log(), "Server startup complete")
	})
}

// Stop stops the broker in good order.
func (r *RabbitMQ) Stop() {
	if r.process != nil {
		_ = r.process.Process.Signal(syscall.SIGTERM) // it may have ended
		_ = r.process.Wait()
		r.process = nil
	}
}
