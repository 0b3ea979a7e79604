package console_test

import (
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestTheLanguageIsTheBrowsersUntilTheSwitchChoosesAnother(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		stranger := &Visitor{World: w}
		stranger.Open("sign-in").Shows(`<html lang="en">`, "Sign in", `href="/console/sign-in?lang=da"`)
		stranger.Request("POST", "sign-in", "token=guess", "Accept-Language", "da-DK,en;q=0.8").Shows(`<html lang="da">`, "Ingen klient har den adgangsnøgle.")

		v := w.SignIn("office")
		v.Open("letters?status=rejected").Shows(`href="/console/letters?lang=da&amp;status=rejected"`)
		choice, _, _ := strings.Cut(v.Open("letters?lang=da").Shows("Breve").Header.Get("Set-Cookie"), ";")
		v.Cookie += "; " + choice
		v.Request("GET", "letters?lang=nonsense", "", "Accept-Language", "en").Shows(`<html lang="da">`, `href="/console/letters?lang=en"`)
	})
}

func TestDanishPagesTranslateOurWordsAndNotTheUsers(t *testing.T) {
	Run(t, Setup{Receive: "pull"}, func(w *World) {
		received, rejected := w.Deliver(Incoming()), w.Office.Post(LetterTo(sandbox.ExemptCPR, `"reference": "is missing"`))
		w.Pass(time.Minute)
		v := w.SignIn("operator")
		v.Cookie += "; postbud_language=da"
		v.Open("letters/"+rejected).Shows("afvist", "Modtageren er fritaget for Digital Post.", "Ikke leveret af Digital Post", "I dag kl. ", "is missing")
		v.Open("inbox/" + received).Shows("Modtaget fra Digital Post")
		v.Press("pause", "borgerservice").Is(303)
		v.Open("?done=pause").Shows("Systemet er sat på pause.", "borgerservice er sat på pause af operator.")
		v.Open("no-such-page").Is(404).Shows("Ikke fundet", "Siden findes ikke.")
	})
}
