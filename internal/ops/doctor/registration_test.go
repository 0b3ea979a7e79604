package doctor

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/transport"
)

// expect fails the test unless one of the findings has the level and the words, and none is worse.
func expect(t *testing.T, findings []Finding, level Level, words string) {
	t.Helper()
	named := false
	for _, f := range findings {
		named = named || f.Level == level && strings.Contains(f.Text+"; "+f.Remedy, words)
		if f.Level != OK && f.Level != level && level != Failure || strings.Contains(f.Text, "hush") {
			t.Errorf("got %+v", f)
		}
	}
	if !named {
		t.Errorf("want %s with %q; got %+v", level, words, findings)
	}
}

func TestARegistrationIsComparedWithTheConfiguration(t *testing.T) {
	type setup struct {
		config.System
		config.Callback
		registered transport.RegisteredSystem
	}
	const base = "https://post.korsbaek.example/digital-post/own/"
	inDays := func(n int) time.Time { return time.Now().AddDate(0, 0, n) }
	for name, c := range map[string]struct {
		change func(*setup)
		level  Level
		words  string
	}{
		"all agrees":        {func(*setup) {}, OK, "agrees"},
		"another spelling":  {func(s *setup) { s.registered.Endpoint = "https://POST.korsbaek.example:443/digital-post/own/memos/" }, OK, "agrees"},
		"no public_url":     {func(s *setup) { s.PublicURL = "" }, OK, "have the host checked"},
		"another host":      {func(s *setup) { s.registered.Endpoint = "https://me:hush@old.example/digital-post/own/memos?key=hush" }, Warning, "register " + base + "memos"},
		"another route":     {func(s *setup) { s.registered.ReceiptEndpoint = base + "memos" }, Warning, "register " + base + "receipts"},
		"no endpoint":       {func(s *setup) { s.registered.Endpoint = "" }, Failure, "no address is registered for its memos"},
		"another protocol":  {func(s *setup) { s.Receive = config.Pull }, Failure, "REST_PUSH, and the configuration has receive: pull"},
		"pulled receipts":   {func(s *setup) { s.Receipts = config.Pull }, Failure, "pushes its receipts"},
		"unpushed receipts": {func(s *setup) { s.Receive, s.registered.Protocol = config.Pull, "REST_PULL" }, Failure, "REST_PULL, and the configuration has receipts: push"},
		"SFTP":              {func(s *setup) { s.Receive, s.registered.Protocol = "", "SFTP" }, Failure, "has send: rest"},
		"a new protocol":    {func(s *setup) { s.registered.Protocol = "SMTP" }, Warning, "does not know"},
		"no sender":         {func(s *setup) { s.registered.Roles = []string{"RECIPIENT"} }, Failure, "not registered as a sender"},
		"no recipient":      {func(s *setup) { s.registered.Roles = []string{"SENDER"} }, Failure, "not registered as a recipient"},
		"post nobody takes": {func(s *setup) { s.Receive = "" }, Warning, "has no receive"},
		"no roles":          {func(s *setup) { s.registered.Roles = nil }, Warning, "no role"},
		"never activated":   {func(s *setup) { s.registered.ActiveFrom = time.Time{} }, Warning, "no start date"},
		"not active yet":    {func(s *setup) { s.registered.ActiveFrom = inDays(1) }, Failure, "not active until"},
		"soon over":         {func(s *setup) { s.registered.ActiveTo = inDays(29) }, Warning, "active only until"},
		"over":              {func(s *setup) { s.registered.ActiveTo = inDays(-1) }, Failure, "has not been active since"},
	} {
		t.Run(name, func(t *testing.T) {
			s := setup{config.System{Name: "own", Send: config.REST, Receipts: config.Push, Receive: config.Push}, config.Callback{PublicURL: "https://post.korsbaek.example"},
				transport.RegisteredSystem{Protocol: "REST_PUSH", Roles: []string{"SENDER", "RECIPIENT_DEFAULT"},
					Endpoint: base + "memos", ReceiptEndpoint: base + "receipts", ActiveFrom: inDays(-9), ActiveTo: inDays(99)}}
			c.change(&s)
			e := new(checker)
			e.registration(&s.System, &s.Callback, s.registered)
			expect(t, e.findings, c.level, c.words)
		})
	}
}

func TestWhatDigitalPostIsAskedAboutTheSystemAndItsHTML(t *testing.T) {
	fault := func(kind sandbox.FaultKind, on sandbox.Operation) func(*patient) {
		return func(p *patient) { p.box.Inject(sandbox.Fault{Kind: kind, On: on}) }
	}
	registered := func(change func(*sandbox.Registration)) func(*patient) {
		return func(p *patient) { p.box.Register("own", change) }
	}
	for name, c := range map[string]struct {
		cause func(*patient)
		html  string
		level Level
		words string
	}{
		"it agrees":        {func(*patient) {}, "", OK, `"own" is active, with REST_PULL`},
		"no right":         {fault(sandbox.Forbidden, sandbox.OpFetchSystem), "", Warning, "registration cannot be read: Digital Post answered 403"},
		"no answer":        {fault(sandbox.Stall, sandbox.OpListOrganisations), SampleHTML, Warning, "registration cannot be read"},
		"a proxy's page":   {fault(sandbox.ProxyPage, sandbox.OpFetchSystem), "", Warning, "registration cannot be read"},
		"another system's": {registered(func(r *sandbox.Registration) { r.ID = sandbox.PointOther }), "", Warning, "not this system's registration"},
		"it explains a denial": {func(p *patient) {
			fault(sandbox.Forbidden, sandbox.OpListMemos)(p)
			registered(func(r *sandbox.Registration) { r.Protocol = "REST_PUSH" })(p)
		}, "", Failure, "registered with REST_PUSH"},
		"no event log":  {fault(sandbox.Forbidden, sandbox.OpListEvents), "", Warning, "event log cannot be searched"},
		"the sample":    {func(*patient) {}, SampleHTML, OK, "approves the HTML"},
		"a script":      {func(*patient) {}, "<p>Hej</p>\n<script></script>", Failure, "line 2"},
		"no validation": {fault(sandbox.BadRequest, sandbox.OpValidate), SampleHTML, Warning, "could not be asked about the HTML"},
		"a stricter whitelist": {func(p *patient) {
			p.box.Inject(sandbox.Fault{Kind: sandbox.BadRequest, On: sandbox.OpValidate, Code: "html.validator.rejected"})
		}, SampleHTML, Failure, "Postbud would let it through"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				p := newPatient(t)
				defer p.box.Close()
				c.cause(p)
				expect(t, Options{HTML: []byte(c.html)}.Examine(t.Context(), p.Config, p.network.DialContext), c.level, c.words)
				asked := false
				for _, r := range p.box.Requests() {
					asked = asked || r.Operation == sandbox.OpValidate
				}
				if asked != (c.html != "") || len(p.box.Letters()) > 0 {
					t.Errorf("asked about HTML: %v, with the letters %v", asked, p.box.Letters())
				}
			})
		})
	}
}
