//go:build interop

package inbox_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	"github.com/postbud/postbud/internal/testkit/rig"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/internal/web/client"
)

func TestInteropARealClamdDecidesTheReceipt(t *testing.T) {
	scanner := clamdtest.StartWith(t, virusMarker, "StreamMaxLength 1M")
	receiver := Borgerservice
	receiver.Receive = "pull"
	box, err := sandbox.Start(sandbox.Options{Dir: t.TempDir(), Systems: []sandbox.System{receiver}})
	rig.Check(t, err)
	defer box.Close()
	want := map[string]string{
		box.Deliver(receiver.Name, []byte(XMLOf(Incoming()))): "",
		box.Deliver(receiver.Name, []byte(infectedMemo())):    "virus.detected",
	}
	tooLarge := box.Deliver(receiver.Name, []byte(XMLOf(WithAttachment(Incoming(), "stor.txt", "text/plain", strings.Repeat("x", 8<<20)))))
	c := box.Credentials(receiver.Name)
	g := rig.Serve(t, rig.Build(t), fmt.Sprintf(`virus_scan: {clamd: %q}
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
	rig.Await(t, "the large letter's quarantine", time.Minute, func() bool {
		type letter struct{ ErrorCode string }
		page, err := client.Call[struct{ Items []letter }](t.Context(), g.Client, client.Request{Method: "GET", Path: "/v1/inbox?status=quarantined"})
		rig.Check(t, err)
		return slices.Contains(page.Items, letter{"scan.limit.exceeded"})
	})
	if d, _ := box.Delivery(tooLarge); d.Receipts > 0 {
		t.Errorf("a letter that may be sound got a receipt with the code %q", d.ErrorCode)
	}
}
