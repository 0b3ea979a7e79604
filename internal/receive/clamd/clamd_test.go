package clamd_test

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/internal/receive/clamd"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	"github.com/postbud/postbud/internal/testkit/memnet"
)

const (
	marker    = "postbud-harmless-marker"
	emptyScan = "zINSTREAM\x00\x00\x00\x00\x00"
	sizeLimit = "INSTREAM size limit exceeded. ERROR\x00"
)

func serve(t *testing.T, server func(net.Listener)) clamd.Client {
	t.Helper()
	var network memnet.Network
	l, err := network.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { l.Close() })
	go server(l)
	return clamd.Client{Address: l.Addr().String(), Dial: network.DialContext}
}

func fake(l net.Listener) { clamdtest.Fake(l, marker) }

// replying reads as much as the request is long, answers and hangs up.
func replying(request, reply string) func(net.Listener) {
	return func(l net.Listener) {
		if conn, err := l.Accept(); err == nil {
			io.CopyN(io.Discard, conn, int64(len(request)))
			io.WriteString(conn, reply)
			conn.Close()
		}
	}
}

func large() io.Reader { return strings.NewReader(strings.Repeat("x", 8<<20)) }

// findsTheMarker is what the fake and the real clamd have in common.
func findsTheMarker(t *testing.T, c clamd.Client) {
	t.Helper()
	if err := c.Ping(t.Context()); err != nil {
		t.Error(err)
	}
	for name, s := range map[string]struct {
		r    io.Reader
		want string
	}{
		"empty":         {strings.NewReader(""), ""},
		"clean":         {strings.NewReader(marker[1:]), ""},
		"byte by byte":  {iotest.OneByteReader(strings.NewReader(marker + " and more")), clamdtest.Signature},
		"data with EOF": {iotest.DataErrReader(strings.NewReader(marker)), clamdtest.Signature},
		"at the end":    {io.MultiReader(large(), strings.NewReader(marker)), clamdtest.Signature},
	} {
		if got, err := c.Scan(t.Context(), s.r); got != s.want || err != nil {
			t.Errorf("%s: %q, %v, want %q", name, got, err, s.want)
		}
	}
}

func TestScanFindsTheMarkerHoweverItIsRead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { findsTheMarker(t, serve(t, fake)) })
}

func TestDoubtIsAnError(t *testing.T) {
	for reply, tooLarge := range map[string]bool{
		"": false, "\x00": false, "OK\x00": false, "stream: OK": false, "stream:  FOUND\x00": false,
		"stream: Can't allocate memory ERROR\x00": false, strings.Repeat("x", 2000) + "\x00": false,
		sizeLimit: true, "stream: Heuristics.Limits.Exceeded.MaxFileSize FOUND\x00": true,
	} {
		got, err := serve(t, replying(emptyScan, reply)).Scan(t.Context(), strings.NewReader(""))
		if got != "" || err == nil || errors.Is(err, clamd.ErrTooLarge) != tooLarge {
			t.Errorf("%.60q: %q, %v", reply, got, err)
		}
		if serve(t, replying("zPING\x00", reply)).Ping(t.Context()) == nil {
			t.Errorf("%.60q passes for PONG", reply)
		}
	}
}

func TestHangingUpDuringTheUploadIsNeverClean(t *testing.T) {
	for reply, tooLarge := range map[string]bool{"": false, "stream: OK\x00": false, sizeLimit: true} {
		_, err := serve(t, replying(emptyScan, reply)).Scan(t.Context(), large())
		if err == nil || errors.Is(err, clamd.ErrTooLarge) != tooLarge {
			t.Errorf("%q: %v", reply, err)
		}
	}
}

func TestReadErrorIsReturnedAsItIs(t *testing.T) {
	r := io.MultiReader(strings.NewReader("start"), iotest.ErrReader(io.ErrUnexpectedEOF))
	if _, err := serve(t, fake).Scan(t.Context(), r); err != io.ErrUnexpectedEOF {
		t.Errorf("got %v", err)
	}
}

func TestSilenceEndsInATimeout(t *testing.T) {
	for name, c := range map[string]struct {
		r               io.Reader
		patience, after time.Duration
		want            error
	}{
		"upload":  {large(), time.Hour, 31 * time.Second, os.ErrDeadlineExceeded},
		"verdict": {strings.NewReader(""), time.Hour, 5 * time.Minute, os.ErrDeadlineExceeded},
		"context": {large(), time.Second, time.Second, context.DeadlineExceeded},
	} {
		synctest.Test(t, func(t *testing.T) {
			client := clamd.Client{Dial: func(context.Context, string, string) (net.Conn, error) {
				near, far := net.Pipe()
				go io.CopyN(io.Discard, far, int64(len(emptyScan)))
				return near, nil
			}}
			ctx, cancel := context.WithTimeout(t.Context(), c.patience)
			defer cancel()
			start := time.Now()
			if _, err := client.Scan(ctx, c.r); !errors.Is(err, c.want) || time.Since(start) != c.after {
				t.Errorf("%s: %v after %v", name, err, time.Since(start))
			}
		})
	}
}

func TestAPathIsAUnixSocket(t *testing.T) {
	down := errors.New("down")
	for address, want := range map[string]string{
		"127.0.0.1:3310": "tcp", "[::1]:3310": "tcp", "run/clamd.ctl": "unix", "clamd.ctl": "unix", `C:\clamd.ctl`: "unix",
	} {
		var got string
		c := clamd.Client{Address: address, Dial: func(_ context.Context, network, _ string) (net.Conn, error) {
			got = network
			return nil, down
		}}
		if err := c.Ping(t.Context()); got != want || !errors.Is(err, down) {
			t.Errorf("%s: %s, %v, want %s", address, got, err, want)
		}
	}
}
