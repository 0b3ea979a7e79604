package deploy

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func read(t *testing.T, file string) string {
	t.Helper()
	text, err := os.ReadFile(file)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// anchors returns the anchors of a page's headings.
func anchors(page string) (all []string) {
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		all = append(all, strings.NewReplacer(" ", "-", "`", "", ",", "").Replace(strings.ToLower(heading[1])))
	}
	return all
}

func TestEveryAlertLinksToItsRunbookEntryAndHasATest(t *testing.T) {
	entries, tests := anchors(read(t, "../docs/runbook.md")), read(t, "prometheus/alerts_test.yml")
	alerts := strings.Split(read(t, "prometheus/alerts.yml"), "- alert: ")[1:]
	for _, alert := range alerts {
		name := strings.Fields(alert)[0]
		if anchor := strings.ToLower(name); !strings.Contains(alert, "runbook.md#"+anchor+"\n") || !slices.Contains(entries, anchor) || !strings.Contains(tests, name) {
			t.Errorf("%s lacks its link, its entry or its test", name)
		}
	}
	if len(alerts) != len(entries)-1 {
		t.Errorf("there are %d alerts and %d entries", len(alerts), len(entries)-1)
	}
}

func TestEveryLinkInTheManualLeadsSomewhere(t *testing.T) {
	pages, _ := filepath.Glob("../docs/*.md")
	for _, page := range append(pages, "../README.md") {
		for _, link := range regexp.MustCompile(`\]\(([^:)#]*)#?([^:)]*)\)`).FindAllStringSubmatch(read(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if text := read(t, target); link[2] != "" && !slices.Contains(anchors(text), link[2]) {
				t.Errorf("%s: %s leads nowhere", page, link[0])
			}
		}
	}
}

// example returns the first code block of a page in the manual that is in a language and holds some words.
func example(t *testing.T, page, language, words string) string {
	t.Helper()
	for _, block := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(read(t, "../docs/"+page), -1) {
		if strings.Contains(block[1], words) {
			return block[1]
		}
	}
	t.Fatalf("%s has no example in %s with %q", page, language, words)
	return ""
}

func TestTheCaseworkersGuideQuotesTheConsolesOwnLabels(t *testing.T) {
	var danish strings.Builder
	catalogues, _ := filepath.Glob("../internal/core/language/da/*.txt")
	for _, file := range catalogues {
		danish.WriteString(read(t, file))
	}
	labels := regexp.MustCompile(`\*\*(.+?)\*\*`).FindAllStringSubmatch(read(t, "../docs/sagsbehandler.md"), -1)
	if len(labels) == 0 {
		t.Fatal("the guide has no label in bold")
	}
	for _, label := range labels {
		if !strings.Contains(danish.String(), "\t"+label[1]+"\n") {
			t.Errorf("docs/sagsbehandler.md quotes %q, which the console does not say", label[1])
		}
	}
}
