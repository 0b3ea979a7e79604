package language

import (
	"fmt"
	"strings"
	"testing"
)

func TestTheBrowsersFirstKnownLanguageIsChosen(t *testing.T) {
	for header, want := range map[string]Language{
		"": English, "*": English, "de": English, "da": Danish, "da-DK,da;q=0.9,en;q=0.8": Danish, "en-GB,da;q=0.5": English,
		"kl,en;q=0.2,DA;q=0.8": Danish, "da;q=0": English, ";;=": English, strings.Repeat("de,", 1000) + "da": English,
	} {
		if got := Accepted(header); got != want {
			t.Errorf("%.40q gives %s, want %s", header, got, want)
		}
	}
}

func TestAFinishedMessageIsTranslatedAndItsValuesAreKept(t *testing.T) {
	for _, c := range []struct {
		english, danish string
		complete        bool
	}{
		{"The recipient is exempt from Digital Post.", "Modtageren er fritaget for Digital Post.", true},
		{"a batch holds at most 100000 letters; split it", "en forsendelse kan højst have 100.000 breve; del den op", true},
		{`the list has no column "is missing"; its columns are "Name", "{1}"`, `listen har ingen kolonne "is missing"; dens kolonner er "Name", "{1}"`, true},
		{"Released by queued.", "Frigivet af queued.", true},
		{"cancelled by Bo; no receipt has come", "annulleret af Bo; der er ikke kommet en kvittering", true},
		{"Row 3: Postnr: is missing.", "Række 3: Postnr: mangler.", true},
		{"paper.postalCode: is missing", "Postnummer: mangler", true},
		{"In min liste.csv: the list has no rows below its header.", "I filen min liste.csv: listen har ingen rækker under overskrifterne.", true},
		{"jobcenter has 2 letters that failed on paper.", "jobcenter har 2 breve, der mislykkedes som fysisk post.", true},
		{"the comments on lines 1, 2, and more are left out of the letter", "kommentarerne på linje 1, 2 med flere udelades af brevet", true},
		{"Polling for receipts for jobcenter", "Søgning efter nye kvitteringer for jobcenter", true},
		{"not scanned: broken pipe", "ikke scannet: broken pipe", false},
		{"by all means, a new message has come for you", "by all means, a new message has come for you", false},
	} {
		if got, complete := Danish.Translate(c.english); got != c.danish || complete != c.complete {
			t.Errorf("%q gives %q, %v", c.english, got, complete)
		}
		if got := English.Text(c.english); got != c.english {
			t.Errorf("%q is %q in English", c.english, got)
		}
	}
}

// This finds a format that another one hides, or that takes its own message apart wrongly.
func TestEveryFormatIsFoundFromAMessageThatItMade(t *testing.T) {
	for _, e := range danish().formats {
		values := make([]string, len(e.verbs))
		for n, verb := range e.verbs {
			values[n] = fmt.Sprint(n + 2)
			if strings.HasSuffix(verb, "q") {
				values[n] = `"a; b"`
			}
		}
		english := e.literals[0]
		for n, value := range values {
			english += value + e.literals[n+1]
		}
		want := e.fill(func(n int, _ string) string { return values[n] })
		if got, complete := Danish.Translate(english); got != want || !complete {
			t.Errorf("%q gives %q, want %q", english, got, want)
		}
	}
}

func TestTheWorkOnAMessageIsBounded(t *testing.T) {
	for _, piece := range []string{"a: ", "x has y for ", "1, ", "Is missing. ", `"`} {
		work := &translation{catalogue: danish(), done: map[string]result{}}
		work.message(strings.Repeat(piece, maxMessage/len(piece)) + "z")
		if len(work.done) > 2*maxSteps {
			t.Errorf("a message of %q was tried in %d parts", piece, len(work.done))
		}
	}
}

func TestATemplateKeepsItsActionsAndTags(t *testing.T) {
	book := newCatalogue([]entry{
		newEntry("%s sent <a>a letter</a> to %s.", "{2} fik <a>et brev</a> fra {1}.", ""),
		newEntry("Row %s", `"Række" {1}`, ""), newEntry("Batch %.8s", "Forsendelse {1}", ""),
	})
	got := phrasebook(func(english string) (entry, bool) {
		e, found := book.byEnglish[english]
		return e, found
	}).template(`<p class="Row" title="Row {{.N}}"> {{.A}} sent <a href="{{.URL}}">a letter</a>
		to {{.B}}. {{if .C}}Unknown{{end}}</p>{{printf "Batch %.8s" .ID}}`)
	const want = `<p class="Row" title="&quot;Række&quot; {{.N}}"> {{.B}} fik <a href="{{.URL}}">et brev</a> fra {{.A}}. {{if .C}}Unknown{{end}}</p>{{printf "Forsendelse %.8[1]s" .ID}}`
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func BenchmarkTranslate(b *testing.B) {
	for name, message := range map[string]string{
		"finding": "is not a CPR number of 10 digits; correct it, or name the column CPR/CVR if it also holds companies",
		"format":  "the recipient is listed twice, also in row 17, and gets a letter for each",
		"worst":   strings.Repeat("x has y for z: ", maxMessage/15),
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				Danish.Text(message)
			}
		})
	}
}
