//go:build interop

package release

import (
	"bytes"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/postbud/postbud/internal/testkit/rig"
	_ "modernc.org/sqlite" // the driver
)

// upgrade has the old program fill an encrypted store, and today's carry on from it. With no database URL, it uses SQLite.
func upgrade(t *testing.T, old, today *tree, databaseURL string) {
	var endpointUp atomic.Bool
	pushed := make(chan []byte, 100)
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		if err != nil || !endpointUp.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		pushed <- body
	}))
	defer endpoint.Close()
	peer := startSandbox(t, old)
	g := rig.Serve(t, old.program, peer.configuration+fmt.Sprintf(`database_url: %q
encryption: {keys: [{key: %q}]}
endpoints: [{name: sager, url: %q}]
routes: [{message_code: %s, endpoint: sager}]
`, databaseURL, rig.NewKey(), endpoint.URL, routedCode))
	o := &office{caller: caller{t, g.Client}, peer: peer, submissions: map[string]submission{}, received: map[string]string{}}

	var earlyBackup string
	if databaseURL == "" {
		earlyBackup = backUp(t, g, old.program)
	}
	o.finishSomeLetters()
	o.receivePost()
	mailing := merge(t, g, old.program)
	cursor := decode[page](t, o.get("/v1/events?limit=1000")).Next
	o.leaveWorkUnfinished()
	g.Restart(t, old.program) // so that no attempt is under way
	before := o.readEverything()
	unread := decode[page](t, o.get("/v1/events?limit=1000&cursor="+cursor))

	g.Restart(t, today.program)
	for question, answer := range before {
		for _, difference := range differences("", answer, o.do(question.method, question.path, question.body)) {
			t.Errorf("%s %s: %s", question.method, question.path, difference)
		}
	}
	o.checkRepeats()
	if again := merge(t, g, today.program); again != mailing {
		t.Errorf("a mailing that is run again is the batch %s, and was %s", again, mailing)
	}
	rig.Await(t, "the store to be converted", patience, func() bool {
		return bytes.Count(g.Log(), []byte("all data is under the newest encryption key")) == 2 // once by each program
	})
	o.checkRepeats()

	endpointUp.Store(true)
	o.finishTheWork()
	o.do("POST", "/v1/batches/"+mailing+"/release", "")
	o.awaitStatus("/v1/batches/"+mailing, "finished")
	o.checkEachLetterArrivedOnce()
	o.checkTheFeedContinues(cursor, unread)
	want := before[question{"GET", o.received["delivering"] + "/memo", ""}]
	if n := len(pushed); n != 1 || !bytes.Equal(<-pushed, want) {
		t.Errorf("the endpoint got %d letters; want the one that was on its way, unchanged", n)
	}
	if earlyBackup != "" {
		o.checkBackups(g, today.program, earlyBackup)
	}
}

// merge runs a held mailing, of which the last row is invalid, and returns its batch's id.
func merge(t *testing.T, g *rig.Gateway, program string) string {
	for name, content := range map[string]string{"list.csv": "CPR;Navn\n3102901234;Mads\n;Ingen\n3102901235;Maude\n12;Ingen\n", "brev.txt": "Kære {{Navn}}"} {
		rig.Check(t, os.WriteFile(filepath.Join(g.Dir, name), []byte(content), 0o600))
	}
	command := exec.Command(program, "merge", "list.csv", "--template", "brev.txt", "--subject", "Brev", "--system", "borgerservice", "--valid-only", "--hold", "--json")
	command.Dir, command.Env = g.Dir, append(os.Environ(), "POSTBUD_URL="+g.Client.URL, "POSTBUD_TOKEN="+string(g.Client.Token))
	out, err := command.Output() // it exits with 1 for the invalid rows
	if len(out) == 0 {
		t.Fatalf("merge printed no batch: %#v", err)
	}
	return decode[item](t, out).ID
}

// checkRepeats hands every letter and batch in again, and wants its first id.
func (o *office) checkRepeats() {
	for key, s := range o.submissions {
		if id := decode[item](o.t, o.call(s.request, s.body)).ID; id != s.id {
			o.t.Errorf("a repeat of the key %q gave %s, and the first call %s", key, id, s.id)
		}
	}
}

func backUp(t *testing.T, g *rig.Gateway, program string) (file string) {
	file = filepath.Join(t.TempDir(), "backup")
	if out, err := exec.Command(program, "store", "backup", "--config", filepath.Join(g.Dir, "postbud.yaml"), "-o", file).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return file
}

// checkBackups wants a new backup not to show the salt that an early one by the old program does. It then
// restores the early one, which has no letters, and wants the letters of both programs to get their UUIDs again.
func (o *office) checkBackups(g *rig.Gateway, program, early string) {
	db, err := sql.Open("sqlite", early)
	rig.Check(o.t, err)
	var salt []byte
	rig.Check(o.t, errors.Join(db.QueryRow(`SELECT value FROM settings WHERE name = 'salt'`).Scan(&salt), db.Close()))
	if data, err := os.ReadFile(backUp(o.t, g, program)); err != nil || bytes.Contains(data, salt) {
		o.t.Errorf("a new backup shows the salt, or cannot be read: %v", err)
	}
	o.send("upgraded", letter(registered, ""))
	delete(o.submissions, "batch") // a batch's own id is random
	g.Stop()
	data := filepath.Join(g.Dir, "data")
	rig.Check(o.t, errors.Join(os.RemoveAll(data), os.Mkdir(data, 0o700), os.Rename(early, filepath.Join(data, "postbud.db"))))
	g.Start(o.t)
	if n := len(decode[page](o.t, o.get("/v1/messages")).Items); n > 0 {
		o.t.Fatalf("the restored store has %d letters", n)
	}
	o.checkRepeats()
}

type question struct{ method, path, body string }

// readEverything returns the API's answers about all that is stored.
func (o *office) readEverything() map[question][]byte {
	answers := map[question][]byte{}
	ask := func(method, path, body string) []byte {
		answer := o.do(method, path, body)
		answers[question{method, path, body}] = answer
		return answer
	}
	for _, collection := range []string{"/v1/messages", "/v1/batches", "/v1/inbox"} {
		for _, it := range decode[page](o.t, ask("GET", collection, "")).Items {
			ask("GET", collection+"/"+it.ID, "")
		}
	}
	for _, path := range o.received {
		ask("GET", path+"/memo", "")
		ask("GET", path+"/files/0", "")
	}
	for _, path := range []string{"/v1/messages/search", "/v1/inbox/search"} {
		if found := decode[page](o.t, ask("POST", path, fmt.Sprintf(`{"cpr": %q}`, registered))); len(found.Items) == 0 {
			o.t.Fatalf("%s finds nothing", path)
		}
	}
	ask("GET", o.submissions["batch"].path()+"/report", "")
	ask("GET", "/v1/systems", "")
	ask("GET", "/v1/endpoints", "")
	// Reading adds audit events, so the feed is asked for just as many as it has now.
	events := decode[page](o.t, o.get("/v1/events?limit=1000"))
	ask("GET", fmt.Sprint("/v1/events?limit=", len(events.Items)), "")
	return answers
}

// finishTheWork ends the faults and the pause, and waits for all that the old program left unfinished.
func (o *office) finishTheWork() {
	o.peer.controls.do("DELETE", "/faults", "")
	o.do("POST", system+"/resume", "")
	o.do("POST", o.submissions["batch"].path()+"/release", "")
	o.do("POST", o.received["delivering"]+"/retry", "") // its next attempt is 10 minutes away
	o.do("POST", o.received["mailbox"]+"/receipt", "")
	for _, key := range []string{"sent", "arrived", "lost", "queued"} {
		o.awaitStatus(o.submissions[key].path(), "completed")
	}
	o.awaitStatus(o.submissions["batch"].path(), "finished")
	for _, path := range o.received {
		o.awaitStatus(path, "taken")
	}
}

// checkEachLetterArrivedOnce compares the gateway's letters with the sandbox's record of what came.
func (o *office) checkEachLetterArrivedOnce() {
	type entry struct {
		UUID               string
		Arrivals, Accepted int
		Changed            bool
	}
	ledger := map[string]entry{}
	for _, e := range decode[[]entry](o.t, o.peer.controls.get("/letters")) {
		ledger[e.UUID] = e
	}
	statuses := map[string]int{}
	for _, l := range decode[page](o.t, o.get("/v1/messages")).Items {
		statuses[l.Status]++
		got, want := ledger[l.ID], entry{UUID: l.ID, Arrivals: 1, Accepted: 1}
		delete(ledger, l.ID)
		switch {
		case l.Status == "cancelled":
			want = entry{}
		case l.Status == "rejected":
			want.Accepted = 0
		case l.ID == o.submissions["arrived"].id:
			want.Arrivals = got.Arrivals // with no answer, it is rightly sent again
		}
		if got != want {
			o.t.Errorf("a %s letter arrived as %+v; want %+v", l.Status, got, want)
		}
	}
	if want := map[string]int{"completed": 9, "rejected": 1, "cancelled": 1, "recalled": 1}; !maps.Equal(statuses, want) {
		o.t.Errorf("the letters ended as %v; want %v", statuses, want)
	}
	if len(ledger) > 0 {
		o.t.Errorf("letters arrived that the gateway does not list: %v", ledger)
	}
}

// checkTheFeedContinues wants an old cursor to give the old events that were unread, and then today's.
func (o *office) checkTheFeedContinues(cursor string, unread page) {
	all := decode[page](o.t, o.get("/v1/events?limit=1000&cursor="+cursor)).Items
	added := decode[page](o.t, o.get("/v1/events?limit=1000&cursor="+unread.Next)).Items
	if len(unread.Items) == 0 || !slices.Equal(all, slices.Concat(unread.Items, added)) {
		o.t.Errorf("the cursor gives %v; want %v and then %v", all, unread.Items, added)
	}
	if !slices.ContainsFunc(added, func(e item) bool { return e.Type == "letter.completed" && e.MessageID == o.submissions["sent"].id }) {
		o.t.Errorf("the old program's last cursor misses that the sent letter was completed: %v", added)
	}
}
