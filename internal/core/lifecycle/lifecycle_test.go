package lifecycle

import (
	"cmp"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/receipts"
)

var writeDiagrams = flag.Bool("write-diagrams", false, "put the diagrams in the docs")

func diagram[S ~string](moves []Move[S]) string {
	text := "```mermaid\nstateDiagram-v2\n"
	for _, m := range moves {
		text += fmt.Sprintf("    %s --> %s: %s\n", cmp.Or(string(m.From), "[*]"), m.To, m.When)
	}
	return text + "```"
}

func TestTheDocsDrawEachTable(t *testing.T) {
	drawn := regexp.MustCompile("(?s)```mermaid\nstateDiagram-v2\n.*?```")
	for page, want := range map[string]string{"sending.md": diagram(letterMoves), "mass-mailing.md": diagram(batchMoves), "receiving.md": diagram(receivedMoves),
		"paper.md": diagram(paperMoves)} {
		file := filepath.Join("../../../docs", page)
		text, err := os.ReadFile(file)
		if err == nil && *writeDiagrams {
			err = os.WriteFile(file, drawn.ReplaceAllLiteral(text, []byte(want)), 0o644)
		} else if string(drawn.Find(text)) != want {
			t.Errorf("%s does not draw the table; run this test with -write-diagrams", page)
		}
		if err != nil {
			t.Error(err)
		}
	}
}

func TestEveryCodeIsSortedByWhoseFaultItIs(t *testing.T) {
	for codes, want := range map[string]Blame{
		"recipient.is.exempt":                              TheLetter,
		"html.validator.rejected.comments":                 TheLetter,
		"sender.mandatory.message.not.allowed":             TheLetter,
		"sender.system.is.not.activated":                   TheSystem,
		"sender.organisation.id.does.not.match":            TheSystem,
		"odd.code, sender.system.is.deactivated":           TheSystem,
		"sender.system.is.deactivated;recipient.is.closed": TheLetter,
		"archive.processing.failed":                        Unsure,
		"odd.code":                                         Unsure,
		"":                                                 Unsure,
		"file.is.empty":                                    Nobody,
	} {
		if got := BlameFor(codes); got != want {
			t.Errorf("%q is sorted as %d, want %d", codes, got, want)
		}
	}
	for _, code := range append(slices.Collect(maps.Keys(blames)), RefusedInLog, UUIDUsedUp, SettledByHand) {
		if _, explained := receipts.Explain(code); !explained {
			t.Errorf("%s has no explanation", code)
		}
	}
}

func TestABatchMovesOnlyAsItsTableSays(t *testing.T) {
	for _, c := range []struct {
		from  Batch
		facts []BatchFact
		want  string
	}{
		{Batch{Hold: true, Lookup: true}, []BatchFact{UploadWhole{}, RowsDone{Row: 9}, RowsDone{}, ReleaseBatch{}}, "checking held sending"},
		{Batch{Hold: true, Lookup: true}, []BatchFact{UploadWhole{}, ReleaseBatch{}, RowsDone{}}, "checking sending"},
		{Batch{}, []BatchFact{UploadWhole{}, LettersCounted{}, RowsDone{}, LettersCounted{}, CancelBatch{}, LettersCounted{Unfinished: 1}}, "sending finished refused sending"},
		{Batch{Hold: true}, []BatchFact{UploadWhole{}, CancelBatch{}, CancelBatch{}, ReleaseBatch{}, UploadLost{}}, "held cancelled refused refused"},
		{Batch{}, []BatchFact{UploadLost{}, UploadWhole{}, UploadAlive{}}, "refused refused"},
	} {
		b, told := c.from, []string{}
		for _, f := range append([]BatchFact{UploadAlive{}}, c.facts...) {
			next, e, err := NextBatch(b, f, start)
			if err != nil {
				told = append(told, "refused")
				continue
			} else if e.Type != "" {
				told = append(told, strings.TrimPrefix(string(e.Type), "batch."))
			}
			b = next
		}
		if got := strings.Join(told, " "); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
