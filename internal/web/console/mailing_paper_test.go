package console_test

import (
	"testing"

	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestAMailingOnPaperShowsTheColumnsThatItTook(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		v, letter, paper := w.SignIn("office"), [3]string{"letter", "brev.txt", "Hej"}, [3]string{"paper", "", "on"}
		mail(v, [3]string{"list", "a.csv", "CPR;Navn;Vejnavn;Husnr;Postnr. og by\n3102901234;Mads <i>;Algade;1;4220 Korsør\n"}, letter, paper).
			Is(200).Shows("Navn, Vejnavn, Husnr, Postnr. og by", "Mads &lt;i&gt;, Algade 1, 4220 Korsør")
		mail(v, [3]string{"list", "a.csv", "CPR;Navn\n3102901234;Mads\n"}, letter, paper).
			Is(422).Shows("postal address needs the columns", `name="paper" checked`)
	})
}
