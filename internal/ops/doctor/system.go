package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

const (
	// sideCallTimeout is for each call that sending does not need, so that one which hangs leaves time for the other checks.
	sideCallTimeout = timeout / 4
	// maxSkew is the largest clock error that JWTs and leases tolerate.
	maxSkew       = time.Minute
	remedyAllowIP = "list the public IP address that this machine calls from, on the system's page in Administrativ Adgang"
	remedyNetwork = "check that firewalls and proxies let the call out, and " + remedyAllowIP
)

func (e *checker) system(s *config.System, callback *config.Callback, html []byte) {
	if s.HasREST() {
		e.rest(s, callback, html)
	} else if len(html) > 0 {
		e.warn("it has only SFTP, so it cannot ask Digital Post about the HTML", "give it cert_file and api_key, or go by another system's answer")
	}
	if s.Receive == config.Push || s.Receive == config.Pull {
		// Only Administrativ Adgang knows which system is the default.
		e.ok("it receives by " + string(s.Receive) + ", so it cannot be the default recipient system, which must use publish-subscribe (12.4.3.2)")
	}
	if s.SFTP != nil {
		client, err := system.NewSFTP(s.SFTP, e.dial)
		if err == nil {
			defer client.Close()
			_, err = client.ListReceipts(e.ctx)
		}
		remedy := remedyNetwork
		if _, called := errors.AsType[*transport.Error](err); !called {
			remedy = "correct the sftp section"
		}
		e.result(err, "the SFTP server has the pinned host key, and takes the login", remedy)
	}
}

func (e *checker) rest(s *config.System, callback *config.Callback, html []byte) {
	certificate, err := system.Load(s.KeyPair)
	if err != nil {
		e.result(err, "", "name the OCES certificate in cert_file, with its password or key_file")
		return
	}
	usable := e.oces(s, certificate)
	client, err := system.NewREST(s, e.dial)
	if err != nil {
		e.result(err, "", "check api_key and ca_file")
	}
	if err != nil || !usable {
		return
	}
	defer client.Close()
	err = transport.Probe(func() error { return e.call(s, client) })
	failure, _ := errors.AsType[*transport.Error](err)
	denied := failure != nil && failure.Reason == transport.Denied

	// Only Digital Post knows whether the system is delegated (2.6.1.2), and only a success or a denial tells.
	holder := transport.CVR(certificate.Leaf)
	mismatch := fmt.Sprintf("the certificate is for CVR number %q, and the system's is %q", holder, s.CVR)
	const delegate = `use the authority's own certificate; a vendor's works once its CVR number is under "Giv din systemleverandør fuldmagt" in Administrativ Adgang`
	switch {
	case holder == s.CVR:
		e.ok("the certificate is for the system's CVR number")
	case err == nil:
		e.ok(mismatch + ", so the system must be delegated")
	case denied:
		e.fail(mismatch, delegate)
	}
	switch text := cause(err); {
	case denied && failure.Status == 0:
		e.fail(text, "the certificate is revoked, or is not an OCES certificate for this environment; check it in MitID Erhverv")
	case denied:
		if holder == s.CVR {
			text += ", though the certificate looks right"
		} else {
			text += ". If the system is delegated"
		}
		e.fail(text+": this machine's address is not allowed, the API key is not the present one, or the system is not active",
			remedyAllowIP+"; check there too that it is active with these protocols, and copy its API key again")
	case failure != nil && (failure.Reason == transport.NotFound || failure.Reason == transport.Refused):
		e.fail(text, "the call got through, and is not one that this address takes; check environment or url, which ends in /apis/v1, and the system's protocols in Administrativ Adgang")
	case failure != nil && (failure.Reason == transport.Throttled || failure.Status >= http.StatusInternalServerError):
		e.fail(text, remedyTheirFault)
	default:
		e.result(err, "Digital Post answers at "+s.URL, remedyNetwork)
	}
	e.clock(client)
	if err == nil && len(html) > 0 {
		e.validate(client, html)
	}
	if err == nil && s.Send != "" {
		e.eventLog(client)
	}
	if err != nil && (failure == nil || failure.Status == 0) {
		return // nothing gets through
	}
	// The registration may explain a call that was turned away.
	ctx, cancel := context.WithTimeout(e.ctx, sideCallTimeout)
	defer cancel()
	registered, readErr := client.OwnSystem(ctx)
	if readErr == nil {
		e.registration(s, callback, registered)
	} else if err == nil {
		e.warn("its registration cannot be read: "+cause(readErr),
			"Digital Post may keep that for administrators; compare the protocol, endpoints, roles and active period with the system's page in Administrativ Adgang")
	}
}

// cause returns what failed, without the advice that follows it.
func cause(err error) string {
	text, _, _ := strings.Cut(fmt.Sprint(err), "; ")
	return text
}

// eventLog makes the kind of search that follows a legal notification.
func (e *checker) eventLog(client *transport.Client) {
	ctx, cancel := context.WithTimeout(e.ctx, sideCallTimeout)
	defer cancel()
	_, _, err := client.NextEvents(ctx, &transport.EventSearch{Tags: []string{transport.TagServed}, From: time.Now().Add(-time.Minute), To: time.Now()})
	if err != nil {
		e.warn("the event log cannot be searched: "+cause(err),
			"if this lasts, ask Digital Post's support; lost receipts, and the outcomes of legal notifications and NemSMS, stay unknown meanwhile")
		return
	}
	e.ok("the event log can be searched")
}

// call tries Digital Post with calls that change nothing: the lists that the system polls, or else a look-up of
// its own CVR number.
func (e *checker) call(s *config.System, client *transport.Client) (err error) {
	polls := system.Polls(s)
	if slices.Contains(polls, system.ListReceipts) && s.SFTP == nil {
		_, err = client.Receipts(e.ctx, 0, 1)
	} else if !slices.Contains(polls, system.ListMemos) {
		_, err = client.Contacts(e.ctx, memo.CVR, []memo.ID{memo.ID(s.CVR)})
	}
	if err == nil && slices.Contains(polls, system.ListMemos) {
		_, err = client.Memos(e.ctx, 0, 1)
	}
	return err
}

func (e *checker) clock(client *transport.Client) {
	skew, known := client.ClockSkew()
	direction := "behind"
	if skew > 0 {
		direction = "ahead of"
	}
	if skew.Abs() > maxSkew {
		e.fail(fmt.Sprintf("this machine's clock is %v %s Digital Post's", skew.Abs().Round(time.Second), direction), "synchronise it with NTP")
	} else if known {
		e.ok("the clock agrees with Digital Post's")
	}
}
