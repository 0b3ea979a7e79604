//go:build interop

package inbox_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	"github.com/postbud/postbud/internal/testkit/rig"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestInteropARealClamdDecidesTheReceipt(t *testing.T) {
	scanner := clamdtest.StartWith(t, virusMarker, "StreamMaxLength 1M")
	receiver := Borgerservice
	receiver.Receive = "pull"
	box, err := sandbox.Start(sandbox.Options{Dir: t.TempDir(), Systems: []sandbox.System{receiver}})
	rig.Check(t, err)
	defer box.Close()
	want := map[string]string{
		box.Deliver(receiver.Name, []byte(XMLOf(Incoming()))):                                                                       "",
		box.Deliver(receiver.Name, []byte(infectedMemo())):                                                                          "virus.detected",
		box.Deliver(receiver.Name, []byte(XMLOf(WithAttachment(Incoming(), "stor.txt", "text/plain", strings.Repeat("x", 8<<20))))): "scan.limit.exceeded",
	}
	c := box.Credentials(receiver.Name)
	rig.Serve(t, rig.Build(t), fmt.Sprintf(`virus_scan: {clamd: %q}
systems: [{name: borgerservice, cvr: %q, label: Korsbæk Kommune, url: %q, ca_file: %q, api_key: %q, cert_file: %q, key_file: %q, receive: pull}]`,
		scanner, receiver.CVR, box.URL(), c.CAFile, c.APIKey, c.CertFile, c.KeyFile))
	for id, code := range want {
		var d sandbox.Delivery
		rig.Await(t, "a receipt", time.Minute, func() bool {
			d, _ = box.Delivery(id)
			return d.Receipts > 0
		})
		if d.ErrorCode != code || d.Receipted != (code == "") {
			t.Errorf("got the code %q (positive: %v), want %q", d.ErrorCode, d.Receipted, code)
		}
	}
}
