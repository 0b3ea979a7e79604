// Package httpd is what the gateway's HTTP listeners have in common: limits on slow
// callers, draining, and errors as RFC 9457 problems.
package httpd

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"golang.org/x/net/netutil"
)

// stallTimeout is how long a caller may go without sending or taking a byte of a body.
const stallTimeout = 30 * time.Second

// maxConnections keeps callers from using up the file descriptors that the store needs. More wait their turn.
const maxConnections = 2048

// Serve serves until ctx ends, and then lets the requests under way finish. It
// closes the listener. With a TLS configuration, it speaks only TLS.
func Serve(ctx context.Context, l net.Listener, secure *tls.Config, h http.Handler, log *slog.Logger) error {
	server := &http.Server{
		Handler:           guard(h),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    32 << 10,
		ErrorLog:          slog.NewLogLogger(log.Handler(), slog.LevelWarn),
		BaseContext:       func(net.Listener) context.Context { return context.WithValue(context.Background(), draining{}, ctx) },
	}
	l = netutil.LimitListener(l, maxConnections)
	if secure != nil {
		l = tls.NewListener(l, secure)
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(l) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), job.Grace)
	defer cancel()
	if server.Shutdown(grace) != nil {
		log.Warn("requests were cut off as the gateway stopped")
		server.Close()
	}
	<-failed
	return nil
}

type draining struct{}

// Draining returns a channel that is closed when the server starts to stop, so that
// a handler which only waits can answer at once.
func Draining(r *http.Request) <-chan struct{} {
	if ctx, ok := r.Context().Value(draining{}).(context.Context); ok {
		return ctx.Done()
	}
	return nil
}

// guard sets the headers that every response has, and cuts off a caller that stalls for stallTimeout.
func guard(h http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("X-Content-Type-Options", "nosniff")
		control := http.NewResponseController(w)
		_ = control.SetWriteDeadline(time.Time{})
		if r.Body == http.NoBody {
			h.ServeHTTP(guardedWriter{w, control}, r)
			return
		}
		// Set the deadline now, so that it also covers a body that the handler ignores.
		_ = control.SetReadDeadline(time.Now().Add(stallTimeout))
		body := &guardedBody{ReadCloser: r.Body, control: control}
		r = r.WithContext(r.Context())
		r.Body = body
		h.ServeHTTP(guardedWriter{w, control}, r)
		body.discardRest(r)
	})
}

// errBody marks a failure to read a request's body, which is the caller's and not ours.
var errBody = errors.New("the request's body broke off or stalled")

type guardedBody struct {
	io.ReadCloser
	control              *http.ResponseController
	begun, ended, broken bool
}

func (b *guardedBody) Read(p []byte) (int, error) {
	if b.ended {
		// A deadline set now would end the request's context when it passed.
		return 0, io.EOF
	}
	_ = b.control.SetReadDeadline(time.Now().Add(stallTimeout))
	n, err := b.ReadCloser.Read(p)
	b.begun, b.ended, b.broken = true, err == io.EOF, err != nil && err != io.EOF
	if b.broken {
		return n, errBody
	}
	return n, err
}

type guardedWriter struct {
	http.ResponseWriter
	control *http.ResponseController
}

func (w guardedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w guardedWriter) Write(p []byte) (int, error) {
	_ = w.control.SetWriteDeadline(time.Now().Add(stallTimeout))
	return w.ResponseWriter.Write(p)
}
