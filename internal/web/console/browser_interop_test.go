//go:build interop

package console_test

import (
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/rig"
)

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
	u.chooses("List of", "borgere.csv", list)
	u.chooses("Letter ", "brev.html", letter)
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

	u.readsLetters(link[1], token)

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
