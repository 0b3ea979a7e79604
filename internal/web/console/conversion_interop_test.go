//go:build interop

package console_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
)

func TestInteropAWordMailingShowsItsProgressAndIsHeldOnce(t *testing.T) {
	interop.Program(t, "soffice")
	u := user{rig.StartBrowser(t)}
	u.Open(regexp.MustCompile(`http://\S+/console/enter\S+`).FindString(rig.Background(t, "Ctrl-C", exec.Command(rig.Build(t), "demo"))))
	list := filepath.Join(t.TempDir(), "borgere.csv")
	rows := "CPR;Navn;Adresse;Tømmedag\n"
	for i := range 60 {
		rows += fmt.Sprintf("31029012%02d;Åse;Algade 1;mandag\n", i)
	}
	rig.Check(t, os.WriteFile(list, []byte(rows), 0o600))
	letter, err := filepath.Abs("../../../testdata/brev.docx")
	rig.Check(t, err)
	for _, want := range []string{"Send 60 letters", "was already waiting"} {
		u.follow("New mailing")
		u.reach("List of")
		u.Choose(list)
		u.reach("Letter ")
		u.Choose(letter)
		u.reach("Subject")
		u.Type("Fra Word")
		// What the form shows is kept for the next page to tell.
		u.Eval(`(line =>
			new MutationObserver(() => sessionStorage.shown = line.textContent).observe(line, {childList: true}))(document.querySelector("[data-progress]"))`)
		u.enter()
		u.sees("word", "brev.pdf", want)
	}
	if shown := u.Eval("sessionStorage.shown"); !regexp.MustCompile(`^Making the PDFs: \d+ of 60\.$`).MatchString(shown) {
		t.Errorf("the form showed %q", shown)
	}
}
