package world

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strings"

	"github.com/postbud/postbud/internal/core/language"
)

var (
	// ourWords are the fields of an answer that hold a sentence of Postbud's, which the console may show.
	ourWords    = regexp.MustCompile(`"(?:message|meaning|remedy|caveat)":\s*("(?:[^"\\]|\\.)*")`)
	leftEnglish = regexp.MustCompile(`<span lang="en">[^<]*`)
)

// checkDanish fails the test if an answer of the API has a sentence with no Danish, or a page has one that stayed
// English. It finds what the code puts together in ways that a reading of the source cannot follow.
func checkDanish(a Answer) {
	a.Helper()
	switch kind := a.Header.Get("Content-Type"); {
	case strings.HasPrefix(kind, "text/html"):
		if found := leftEnglish.Find(a.Body); found != nil {
			a.Errorf("a page has no Danish for %s", found)
		}
	case a.Status >= http.StatusBadRequest && a.Status != http.StatusConflict: // the other refusals are of calls that no page makes
	case strings.Contains(kind, "json") && !strings.Contains(string(a.Body[:min(len(a.Body), 4096)]), `"openapi"`):
		for _, field := range ourWords.FindAllSubmatch(a.Body, 100) {
			var english string
			a.OK(json.Unmarshal(field[1], &english))
			// A message may end in an outside program's words, which stay as they are.
			if danish, complete := language.Danish.Translate(english); !complete && danish == english {
				a.Errorf("there is no Danish for %q; see docs/development.md", english)
			}
		}
	}
}
