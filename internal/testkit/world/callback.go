package world

import (
	"crypto/tls"
	"net/http"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
)

// CallbackLine returns a transport to the callback listener. It shows a client certificate unless certFile is empty.
func (w *World) CallbackLine(certFile, keyFile string) *http.Transport {
	secure := &tls.Config{RootCAs: Must(system.Roots(config.Path(w.Sandbox.Credentials(Borgerservice.Name).CAFile)))}
	if certFile != "" {
		secure.Certificates = []tls.Certificate{Must(tls.LoadX509KeyPair(certFile, keyFile))}
	}
	return &http.Transport{DialContext: w.Network.DialContext, TLSClientConfig: secure, DisableKeepAlives: true}
}

// CallbackRequest returns a push to a path below /digital-post/ on the callback listener.
func CallbackRequest(path, contentType, body string) *http.Request {
	r := Must(http.NewRequest("POST", CallbackURL+"/digital-post/"+path, strings.NewReader(body)))
	r.Header.Set("Content-Type", contentType)
	return r
}

// AsDigitalPost makes a request to the callback listener with Digital Post's certificate.
func (w *World) AsDigitalPost(r *http.Request) Answer {
	w.Helper()
	c := w.Sandbox.Credentials(Borgerservice.Name)
	return w.RoundTrip(w.CallbackLine(c.CallerCertFile, c.CallerKeyFile), r)
}

// CallbackAdmits reports whether a letter that is pushed with a certificate is taken.
func (w *World) CallbackAdmits(certFile, keyFile string) bool {
	m := Incoming()
	resp, err := w.CallbackLine(certFile, keyFile).RoundTrip(CallbackRequest("borgerservice/memos", "application/xml", XMLOf(m)))
	if err == nil {
		resp.Body.Close()
	}
	stored := w.Office.Get("/v1/inbox/"+m.Header.UUID).Status == 200
	Equal(w, "answered at all", err == nil, stored)
	return stored
}
