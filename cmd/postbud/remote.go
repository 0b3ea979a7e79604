package main

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"

	"github.com/spf13/cobra"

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

// remote makes a command that calls the gateway that the environment names.
func remote(cmd *cobra.Command, run func(cmd *cobra.Command, gateway *client.Client, args []string) error) *cobra.Command {
	cmd.Long = cmp.Or(cmd.Long, cmd.Short+".") + "\n\n" + remoteHelp
	cmd.ValidArgsFunction = cobra.NoFileCompletions
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		gateway, err := gatewayClient()
		if err != nil {
			return err
		}
		return run(cmd, gateway, args)
	}
	return cmd
}

// remedy returns a line on what to do about the errors that a call to a gateway commonly ends with, or "".
func remedy(err error) string {
	_, called := errors.AsType[*url.Error](err)
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	network, _ := errors.AsType[*net.OpError](err)
	refusal, _ := errors.AsType[*client.Problem](err)
	switch {
	case called && untrusted:
		return "If the gateway's certificate is from an authority of your own, name its PEM file in POSTBUD_CA_FILE.\n"
	case called && network != nil && network.Op == "dial":
		return "No gateway answers there. Start it with postbud serve, or correct POSTBUD_URL.\n"
	case refusal != nil && refusal.Status == http.StatusUnauthorized:
		return "Check POSTBUD_TOKEN.\n"
	}
	return ""
}
