package httpd

import (
	"bufio"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

// sendAllThenRead posts size bytes to a route that takes one. It reads nothing until it has sent all, or has failed to.
func sendAllThenRead(t *testing.T, size int64) (sent int64, answer *http.Response, err error) {
	log := slog.New(slog.DiscardHandler)
	server := httptest.NewServer(guard(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, err := Body(w, r, 1)
		Fail(w, r, err, log)
	})))
	t.Cleanup(server.Close)
	conn, err := net.Dial("tcp", server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	fmt.Fprintf(conn, "POST / HTTP/1.1\r\nHost: a\r\nContent-Length: %d\r\n\r\n", size)
	for block := make([]byte, 1<<20); sent < size; sent += int64(len(block)) {
		if _, err := conn.Write(block); err != nil {
			return sent, nil, err
		}
	}
	answer, err = http.ReadResponse(bufio.NewReader(conn), nil)
	return sent, answer, err
}

func TestAClientThatSendsAllBeforeItReadsGetsItsRefusal(t *testing.T) {
	allocs.AtMost(t, 8*allocs.MiB, func() {
		_, answer, err := sendAllThenRead(t, 64<<20)
		if err != nil {
			t.Fatal(err)
		}
		if text, err := io.ReadAll(answer.Body); err != nil || answer.StatusCode != 413 || !strings.Contains(string(text), "send less") {
			t.Errorf("got %d %s, %v", answer.StatusCode, text, err)
		}
	})
}

func TestOnlySoMuchOfARefusedBodyIsRead(t *testing.T) {
	if sent, _, err := sendAllThenRead(t, 2*maxUnwanted); err == nil || sent < maxUnwanted {
		t.Errorf("%d bytes were sent: %v", sent, err)
	}
}
