//go:build interop

package console_test

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/rig"
)

var screenshots = flag.String("screenshots", "", "a folder to save each page in, wide and narrow")

// user uses the console with the keyboard alone.
type user struct{ *rig.Browser }

// reach tabs to the control whose text or label starts with some words.
func (u user) reach(words string) {
	u.Helper()
	for range 200 {
		u.Press("Tab")
		if name := u.Eval(`(e => e === document.body ? "" : e.ariaLabel ?? (e.labels?.[0] ?? e).textContent)(document.activeElement)`); strings.HasPrefix(strings.TrimSpace(name), words) {
			if u.Eval("getComputedStyle(document.activeElement).outlineStyle") == "none" {
				u.Errorf("the focus on %q does not show", words)
			}
			return
		}
	}
	u.Fatalf("the keyboard does not reach %q on:\n%s", words, u.text())
}

func (u user) enter() { u.Loading(func() { u.Press("Enter") }) }

func (u user) follow(words string) {
	u.Helper()
	u.reach(words)
	u.enter()
}

func (u user) text() string { return u.Eval("document.body.innerText") }

// sees checks that the page has some words, and holds it to testdata/audit.js on a wide and a narrow screen.
func (u user) sees(name string, words ...string) {
	u.Helper()
	for _, w := range words {
		if !strings.Contains(u.text(), w) {
			u.Errorf("%s lacks %q:\n%s", name, w, u.text())
		}
	}
	for _, width := range []int{320, 1280} {
		u.Resize(width, 860)
		if faults := u.faults(); faults != "" {
			u.Errorf("%s at %d pixels:\n%s", name, width, faults)
		}
		if *screenshots != "" {
			rig.Check(u, os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), u.Screenshot(), 0o644))
		}
	}
}

func (u user) faults() string {
	script, err := os.ReadFile("testdata/audit.js")
	rig.Check(u, err)
	return u.Eval(string(script))
}

// awaits waits for the page to bring itself up to date.
func (u user) awaits(words string) {
	u.Helper()
	rig.Await(u, words, time.Minute, func() bool { return strings.Contains(u.text(), words) })
}

func (u user) fillMailing(list, letter string) {
	for _, f := range [][3]string{{"List of", "borgere.csv", list}, {"Letter ", "brev.html", letter}} {
		file := filepath.Join(u.TempDir(), f[1])
		rig.Check(u, os.WriteFile(file, []byte(f[2]), 0o600))
		u.reach(f[0])
		u.Choose(file)
	}
}

func TestInteropTheConsoleInChromium(t *testing.T) {
	u := user{rig.StartBrowser(t)}
	printed := rig.Background(t, "Ctrl-C", exec.Command(rig.Build(t), "demo"))
	link := regexp.MustCompile(`(http://\S+)/console/enter\S+`).FindStringSubmatch(printed)
	token := regexp.MustCompile(`Bearer (\w+)`).FindStringSubmatch(printed)[1]

	u.Open(link[0])
	u.awaits("Waiting for approval")
	u.sees("overview", "The post is flowing")
	u.follow("Pause")
	u.sees("paused", "Post has stopped", "paused by sagssystem")
	u.follow("Resume")
	u.follow("Show: Waiting for approval")
	u.follow("Valgkort")
	u.sees("held", "Held for approval")
	u.follow("Approve and send 340 letters")
	u.awaits("Every letter has its outcome")
	u.sees("batch", "18 rejected")
	u.follow("18 rejected")
	u.sees("letters", "310200-••••")
	u.follow("Valgkort")
	u.sees("letter", "Not delivered", "It goes on paper")
	u.follow("Batches")
	u.sees("batches", "Ny tømmedag")

	u.reach("Id, reference")
	u.Type("310290 1234")
	u.enter()
	u.sees("search", "310290-••••", "Sv: Afgørelse i din sag")
	u.follow("Sv: Afgørelse i din sag")
	u.sees("post", "Taken by the back office")
	u.follow("Inbox")
	u.sees("inbox", "Sv: ")
	u.follow("Endpoints")
	u.follow("Retry now")
	u.sees("endpoints", "being tried now")

	const list = "CPR;Navn;Adresse\n310290-1234;<script>parent.ran=1</script>Mads;Algade 1\n1,01E+09;Ingeborg;Torvet 2\n3102901235;Laura;\n"
	const letter = `<html><body><h2 style="color: #14213a">Kære {{Navn}}</h2><p>Vi tømmer nu på {{Adresse}} om tirsdagen. Dit nummer: {{CPR}}.</p></body></html>`
	u.follow("New mailing")
	u.sees("mailing")
	u.fillMailing(list, letter)
	u.reach("Subject")
	u.Type("Ny tømmedag på {{Adresse}}")
	u.enter()
	u.sees("problems", "Nothing was sent", "Row 3", "Row 4")
	u.reach("Leave out")
	u.Press(" ")
	u.follow("Check and preview")
	u.sees("preview", "Ny tømmedag på Algade 1", "Left out: 1 row")
	if got := u.Eval(`[window.ran, document.querySelector("iframe").contentDocument]`); got != "," {
		t.Errorf("the letter ran, or shares the console's origin: %q", got)
	}
	u.follow("Send 2 letters")
	u.awaits("2 completed")

	u.readsAndAnswers(link[1], token)

	u.Open(link[1] + "/console/no-such-page")
	u.sees("problem", "no such page")
	u.follow("Sign out")
	u.Open(link[1])
	u.sees("sign-in")
	u.reach("Token")
	u.Type(token)
	u.enter()
	u.sees("overview", "The post is flowing")

	for _, url := range u.Requests {
		// Chromium loads the icon of a date field, and its own PDF viewer.
		builtIn := strings.HasPrefix(url, "data:image/svg+xml;") || strings.HasPrefix(url, "chrome-extension://")
		if !builtIn && !strings.HasPrefix(url, link[1]+"/") || strings.Contains(url, "310290") {
			t.Errorf("a page asked for %s", url)
		}
	}
	if len(u.Complaints) > 0 {
		t.Errorf("the browser complained: %q", u.Complaints)
	}

	// The policy and the audit can both object.
	u.Eval(`document.body.append(Object.assign(document.createElement("script"), {text: "window.ran = 1"}))`)
	u.Eval(`document.querySelector("h1").style.color = "#aaa"`)
	if ran, faults := u.Eval("window.ran"), u.faults(); ran != "undefined" || !strings.Contains(faults, "faint text") {
		t.Errorf("an inline script set %q, and the audit of grey text found %q", ran, faults)
	}
}
