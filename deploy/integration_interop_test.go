//go:build interop

package deploy

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/testkit/world"
)

var (
	receiverSecret = base64.StdEncoding.EncodeToString([]byte("the secret that the receiver has"))
	otherSecret    = base64.StdEncoding.EncodeToString([]byte("a secret that the receiver lacks"))
)

// integrator has a folder with Node's packages, and a gateway with two clients whose webhooks call one receiver.
// The client office signs with the receiver's secret, and the client stranger with another.
type integrator struct {
	dir, receiver string
	box           *sandbox.Sandbox
	gateway       *rig.Gateway
}

func TestInteropWhatTheManualGivesAnIntegratorWorks(t *testing.T) {
	t.Parallel()
	i := &integrator{dir: t.TempDir(), receiver: rig.Address(t)}
	rig.Check(t, os.Symlink(interop.NodeModules(t), filepath.Join(i.dir, "node_modules")))
	rig.Check(t, os.CopyFS(filepath.Join(i.dir, "testdata"), os.DirFS("../testdata")))
	var err error
	i.box, err = sandbox.Start(sandbox.Options{Dir: t.TempDir()})
	rig.Check(t, err)
	t.Cleanup(func() { i.box.Close() })
	c := i.box.Credentials("borgerservice")
	i.gateway = rig.Serve(t, rig.Build(t), fmt.Sprintf(`systems:
  - {name: borgerservice, cvr: "12345678", label: Korsbæk Kommune, send: rest, poll_interval: 200ms, bulk: {wait: 10ms},
     url: %q, ca_file: %q, api_key: %q, cert_file: %q, key_file: %q}
clients:
`, i.box.URL(), c.CAFile, c.APIKey, c.CertFile, c.KeyFile)+i.client("office", receiverSecret)+i.client("stranger", otherSecret))

	t.Run("the webhook receiver takes only what is signed and fresh", i.receiveWebhooks)
	t.Run("the OpenAPI document passes Redocly's recommended rules", i.lint)
	t.Run("a generated client sends a letter", i.generateClient)
	t.Run("the NemSMS arrives", func(t *testing.T) {
		i.awaitDelivery(t, i.send(t, "office", example(t, "sending.md", "sh", "NEMSMS")))
	})
}

// client returns the configuration of a client whose token is its name.
func (i *integrator) client(name, secret string) string {
	return fmt.Sprintf("  - {name: %s, token_sha256: %q, systems: [borgerservice], webhook: {url: \"http://%s/\", secret: %q}}\n",
		name, access.Hash(name), i.receiver, secret)
}

// shell returns a command that runs in the integrator's folder with a client's token. No tool may call its makers.
func (i *integrator) shell(client, script string) *exec.Cmd {
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = i.dir
	cmd.Env = append(os.Environ(), "POSTBUD_URL="+i.gateway.URL, "POSTBUD_TOKEN="+client,
		"REDOCLY_TELEMETRY=off", "REDOCLY_SUPPRESS_UPDATE_NOTICE=true", "npm_config_offline=true", "npm_config_update_notifier=false")
	return cmd
}

func (i *integrator) run(t *testing.T, client, script string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := i.shell(client, script)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", script, err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

func (i *integrator) write(t *testing.T, name, content string) {
	rig.Check(t, os.WriteFile(filepath.Join(i.dir, name), []byte(content), 0o600))
}

// send runs a curl command that hands in a letter, and returns the letter's id.
func (i *integrator) send(t *testing.T, client, curl string) string {
	t.Helper()
	var accepted struct{ ID string }
	answer := i.run(t, client, curl)
	if json.Unmarshal([]byte(answer), &accepted) != nil || accepted.ID == "" {
		t.Fatalf("%s was answered with %s", curl, answer)
	}
	return accepted.ID
}

func (i *integrator) awaitDelivery(t *testing.T, id string) {
	t.Helper()
	rig.Await(t, "Digital Post to accept "+id, time.Minute, func() bool {
		letter, _ := i.box.Letter(id)
		return letter.Accepted == 1
	})
}

func (i *integrator) lint(t *testing.T) {
	// Redocly fails on the one problem that is expected, so its report decides.
	report := i.run(t, "", `curl -sSf -o openapi.json "$POSTBUD_URL/v1/openapi.json"
npx redocly lint --extends recommended --format json --max-problems 1000 openapi.json || true`)
	var found struct {
		Problems []struct {
			RuleID   string
			Location []struct{ Pointer string }
		}
	}
	rig.Check(t, json.Unmarshal([]byte(report), &found))
	var problems []string
	for _, p := range found.Problems {
		problems = append(problems, p.RuleID+" at "+p.Location[0].Pointer)
	}
	// The route is released, and spelt as in Digital Post's guide.
	if !slices.Equal(problems, []string{"no-path-trailing-slash at #/paths/~1apis~1v1~1memos~1{id}~1receipt~1"}) {
		t.Errorf("Redocly's errors and warnings:\n%s", strings.Join(problems, "\n"))
	}
}

// otherBodies holds the generated types to what the gateway needs: no more in the first two, and no less in the last.
const otherBodies = `
type Reply = components["requestBodies"]["Reply"]["content"]["application/json"];
const reply: Reply = { documents: [{ files: [{ filename: "svar.txt", content: "SmEu" }] }] };
const form: components["schemas"]["LetterForm"] = { cpr: "3102901234", letter: { reply: true } };
// @ts-expect-error
const toNobody: components["schemas"]["Letter"] = { subject: "Afgørelse" };
`

func (i *integrator) generateClient(t *testing.T) {
	_, generate, _ := strings.Cut(example(t, "api.md", "sh", "npm install"), "\n")
	i.run(t, "", generate)
	i.write(t, "send.mts", example(t, "api.md", "ts", "createClient")+otherBodies)
	i.awaitDelivery(t, i.run(t, "office", example(t, "api.md", "sh", "npx tsc")))
}

func (i *integrator) receiveWebhooks(t *testing.T) {
	_, port, _ := net.SplitHostPort(i.receiver)
	i.write(t, "receiver.py", example(t, "events.md", "python", "hmac"))
	var handled world.LockedBuffer
	receiver := i.shell("", fmt.Sprintf("PORT=%s WEBHOOK_SECRET=%s exec %s -u receiver.py", port, receiverSecret, interop.Program(t, "python3")))
	receiver.Stdout = &handled
	rig.Check(t, receiver.Start())
	stop := sync.OnceFunc(func() {
		_ = receiver.Process.Kill()
		_ = receiver.Wait() // it reads the last of what was printed
	})
	defer stop()
	rig.Await(t, "the receiver", time.Minute, func() bool { return fetch("http://"+i.receiver) != nil })

	curl := example(t, "api.md", "sh", "Idempotency-Key")
	signed, missigned := i.send(t, "office", curl), i.send(t, "stranger", curl)
	rig.Await(t, "one call to be taken and one refused", time.Minute, func() bool {
		return strings.Contains(handled.String(), "letter.completed "+signed) && strings.Contains(string(i.gateway.Log()), "it answered 401")
	})

	const event = `{"type": "letter.completed", "data": {"messageId": "%s"}}`
	for _, call := range []struct {
		id, signed, sent string
		age              time.Duration
		want             int
	}{
		{"fresh", "fresh", "fresh", 0, 204},
		{"fresh", "repeated", "repeated", 0, 204},
		{"old", "old", "old", 10 * time.Minute, 401},
		{"early", "early", "early", -10 * time.Minute, 401},
		{"changed", "signed", "changed", 0, 401},
	} {
		at := time.Now().Add(-call.age)
		signature := world.Must(world.Must(standardwebhooks.NewWebhook(receiverSecret)).Sign(call.id, at, fmt.Appendf(nil, event, call.signed)))
		request := world.Must(http.NewRequest("POST", "http://"+i.receiver, strings.NewReader(fmt.Sprintf(event, call.sent))))
		request.Header = http.Header{"Webhook-Id": {call.id}, "Webhook-Timestamp": {strconv.FormatInt(at.Unix(), 10)}, "Webhook-Signature": {signature}}
		answer, err := http.DefaultClient.Do(request)
		rig.Check(t, err)
		answer.Body.Close()
		if answer.StatusCode != call.want {
			t.Errorf("the %s call got %d, want %d", call.sent, answer.StatusCode, call.want)
		}
	}
	stop()
	if want := "letter.completed " + signed + "\nletter.completed fresh\n"; handled.String() != want {
		t.Errorf("the receiver handled %q, want %q; the wrongly signed letter is %s", &handled, want, missigned)
	}
}
