package transport

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"github.com/postbud/postbud/receipts"
	"golang.org/x/crypto/ssh"
	"golang.org/x/net/http/httpguts"
)

// Whatever is pasted or saved as a credential gives something usable, or an error.
func FuzzCredentials(f *testing.F) {
	own := issue("own", ecKey(), nil)
	public := must(ssh.NewPublicKey(own.key.Public()))
	for _, seed := range []string{own.pem() + own.keyPEM(), string(own.Raw), "Basic YTpi\r\n", ssh.FingerprintSHA256(public), "host " + string(ssh.MarshalAuthorizedKey(public))} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		name := file(t, text)
		if c, err := LoadCertificate(name, "", ""); err == nil && (c.Leaf == nil || c.PrivateKey == nil) {
			t.Error("half a certificate")
		}
		if key, err := LoadSSHKey(name, ""); err == nil && key.PublicKey() == nil {
			t.Error("half a key")
		}
		if p, err := parsePins([]string{text}); err == nil && !strings.HasPrefix(p.fingerprints[0], "SHA256:") {
			t.Errorf("the pin %q", p.fingerprints)
		}
		if header, err := authorization(text); err == nil && !httpguts.ValidHeaderFieldValue(header) {
			t.Errorf("the header %q", header)
		}
	})
}

// No answer puts a CPR number in an error's text, or stalls the limiter for over a quarter of an hour.
func FuzzRefusals(f *testing.F) {
	f.Add(429, "60", `{"code": "3102901234", "message": "310290-1234", "fieldErrors": [{"code": "a.b"}]}`)
	f.Add(400, "", `{"fieldErrors": [`+strings.Repeat("{},", 20_000)+`{}]}`)
	f.Fuzz(func(t *testing.T, status int, header, body string) {
		allocs.Watch(t, len(body))
		resp := &http.Response{StatusCode: status % 1000, Header: http.Header{"Retry-After": {header}, "Traceparent": {header}}, Body: io.NopCloser(strings.NewReader(body))}
		if text := statusError(resp).Error(); cprForm.MatchString(text) {
			t.Error(text)
		}
		if wait := retryAfter(resp); wait < 0 || wait.Minutes() > 15 {
			t.Error(wait)
		}
	})
}

func FuzzAnswers(f *testing.F) {
	f.Add(`{"receipts": [{"id": "a", "receiptStatus": "COMPLETED"}], "contacts": [{"cprNumber": "[,\"{"}], "totalElements": 1}`)
	f.Add(`{"receipts": [` + strings.Repeat("{},", 1_000_000) + `{}]}`)
	f.Add(`{"contactPoints": [{"contactPointCode": [` + strings.Repeat("{},", 1_000_000) + `{}]}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		var answer struct {
			Receipts      []receipts.Receipt
			Contacts      []contactEntry
			Events        []json.RawMessage
			ContactPoints []struct{ ContactPointCode []contactPointCode }
		}
		allocs.AtMost(t, 128*allocs.MiB, func() {
			body := &limitedJSON{r: strings.NewReader(text)}
			if _, err := io.Copy(io.Discard, body); err != nil && len(text) < maxNesting {
				t.Errorf("a short answer is past a limit: %v", err)
			}
			_ = json.NewDecoder(&limitedJSON{r: strings.NewReader(text)}).Decode(&answer)
		})
		if n := len(answer.Receipts); n > maxEntries+1 {
			t.Errorf("%d receipts were read", n)
		}
	})
}

func TestCommasInTextAndBetweenFieldsAreNoListEntries(t *testing.T) {
	entry := `{"a": "[,,,\",,,", ` + strings.Repeat(`"b": 1, `, 20) + `"c": 2}`
	page := "[" + strings.Repeat(entry+",", 9999) + entry + "]"
	body := &limitedJSON{r: strings.NewReader(page)}
	if _, err := io.Copy(io.Discard, body); err != nil || body.entries != 9999 {
		t.Errorf("%d commas were counted: %v", body.entries, err)
	}
}
