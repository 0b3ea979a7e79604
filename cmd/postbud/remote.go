package main

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/web/client"
)

// remoteHelp ends the help of a command that calls a gateway.
const remoteHelp = `POSTBUD_URL is the gateway's address, and POSTBUD_TOKEN is the client's token. If the
gateway's certificate is from an authority of your own, name its PEM file in POSTBUD_CA_FILE.`

// gatewayClient returns a client of the gateway that the environment names. The error is a usageError.
func gatewayClient() (*client.Client, error) {
	address, token := strings.TrimSpace(os.Getenv("POSTBUD_URL")), strings.TrimSpace(os.Getenv("POSTBUD_TOKEN"))
	if address == "" {
		return nil, usageError{errors.New("POSTBUD_URL is not set; set it to the gateway's address, such as http://127.0.0.1:8080, and POSTBUD_TOKEN to your token")}
	}
	if u, err := url.Parse(address); err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Host == "" || u.User != nil || strings.ContainsAny(address, "?#") {
		return nil, usageError{errors.New("POSTBUD_URL must be an http or https address with no password or query, such as http://127.0.0.1:8080")}
	}
	if token == "" {
		return nil, usageError{errors.New("POSTBUD_TOKEN is not set; set it to the token that the gateway's operator gave you")}
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	if file := os.Getenv("POSTBUD_CA_FILE"); file != "" {
		pem, err := os.ReadFile(file)
		if err != nil {
			return nil, usageError{fmt.Errorf("POSTBUD_CA_FILE: %w", err)}
		}
		transport.TLSClientConfig = &tls.Config{RootCAs: x509.NewCertPool()}
		if !transport.TLSClientConfig.RootCAs.AppendCertsFromPEM(pem) {
			return nil, usageError{fmt.Errorf("POSTBUD_CA_FILE: %s has no certificate in PEM; export it as Base-64", file)}
		}
	}
	return &client.Client{URL: address, Token: config.Secret(token), HTTP: &http.Client{Transport: transport}}, nil
}
