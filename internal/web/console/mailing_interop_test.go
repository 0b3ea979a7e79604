//go:build interop

package console_test

import (
	"os/exec"
	"regexp"
	"testing"

	"github.com/postbud/postbud/internal/testkit/rig"
)

func TestInteropEachKindOfMailingInDanish(t *testing.T) {
	u := user{rig.StartBrowser(t)}
	link := regexp.MustCompile(`(http://\S+)/console/enter\S+`).FindStringSubmatch(rig.Background(t, "Ctrl-C", exec.Command(rig.Build(t), "demo")))
	u.Open(link[0])
	u.Open(link[1] + "/console/mailing?lang=da")
	const list = "CPR;Navn\n3102901234;Mads\n3102000001;Misse\n"
	u.chooses("Modtagerliste", "borgere.csv", list)
	u.chooses("Brev ", "brev.html", "<p>Kære {{Navn}}<script>a()</script>")
	u.reach("Emne")
	u.Type("Ny tømmedag")
	u.enter()
	u.reads("mailing-fault", "Intet er sendt", "borgere.csv")
	u.chooses("Brev ", "brev.html", "<p>Kære {{Navn}}")
	u.follow("Kontrollér og")
	u.follow("Send 2 breve")

	u.Open(link[1] + "/console/mailing")
	u.chooses("Modtagerliste", "rettet.csv", list+"3102901235;Laura\n")
	u.chooses("Brev ", "brev.html", "<p>Kære {{Navn}}")
	u.reach("Emne")
	u.Type("Ny tømmedag")
	u.enter()
	u.follow("Skriv til dem igen")
	u.reach("Send 3 breve")
	u.follow("Ret noget")

	u.follow("En PDF til hver")
	u.reads("mailing-pdfs")
	u.follow("NemSMS")
	u.reads("mailing-sms")
	u.follow("Til én person")
	for _, field := range [][2]string{{"CPR- eller", "310290-1234"}, {"Eller skriv", "Tak for din henvendelse."}, {"Emne", "Svar"}} {
		u.reach(field[0])
		u.Type(field[1])
	}
	u.follow("Kontrollér og")
	u.reads("mailing-one-preview", "Send 1 brev")
	u.follow("Ret noget")
	u.follow("Slå tilmeldinger op")
	u.chooses("Modtagerliste", "borgere.csv", list)
	u.follow("Kontrollér listen")
	u.reads("mailing-registrations", "Fritaget for Digital Post")
	if len(u.Complaints) > 0 {
		t.Errorf("the browser complained: %q", u.Complaints)
	}
}
