package printing

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html"
)

// maxRules is the most rules of CSS in a document that bear on printing.
const maxRules = 1000

// stylesheet holds a document's rules, the weakest first.
type stylesheet []styleRule

type styleRule struct {
	// steps are the selector's parts, such as "table.sum", ">" and "td".
	steps        []string
	specificity  int
	declarations declarations
}

var (
	// simpleSelector matches the selectors that printing follows: names, classes and ids, also within one another.
	simpleSelector = regexp.MustCompile(`^(?:\*|[.#]?[\pL\d_-]+)(?:(?:[.#]|\s*[\s>]\s*[.#]?)[\pL\d_-]+){0,8}$`)
	printMedia     = regexp.MustCompile(`(?i)(^|,)\s*(only\s+)?(all|print)\s*(,|$)`)
)

func appliesToPrint(media string) bool { return media == "" || printMedia.MatchString(media) }

// read adds the rules of a style element.
func (s *stylesheet) read(text string) error {
	text = comments.ReplaceAllString(text, " ")
	for {
		head, rest, found := strings.Cut(text, "{")
		if !found {
			slices.SortStableFunc(*s, func(a, b styleRule) int { return cmp.Compare(a.specificity, b.specificity) })
			return nil
		}
		head = strings.TrimSpace(head[strings.LastIndexAny(head, ";}")+1:])
		if media, ok := strings.CutPrefix(strings.ToLower(head), "@media"); ok && appliesToPrint(media) {
			text = rest
			continue
		}
		var body string
		body, text = cutBlock(rest)
		if strings.HasPrefix(head, "@") {
			continue
		}
		if err := s.add(head, declarations{}.read(body)); err != nil {
			return err
		}
	}
}

// cutBlock cuts text at the brace that closes the block that it is in.
func cutBlock(text string) (inside, after string) {
	depth := 0
	for i, c := range []byte(text) {
		if c == '{' {
			depth++
		} else if c == '}' && depth == 0 {
			return text[:i], text[i+1:]
		} else if c == '}' {
			depth--
		}
	}
	return text, ""
}

func (s *stylesheet) add(selectors string, d declarations) error {
	if len(d) == 0 {
		return nil
	}
	changesText := strings.HasPrefix(d["display"], "none") || d["visibility"] != "" || strings.Contains(d["text-decoration"], "line-through") ||
		d["list-style-type"] != "" || strings.Trim(d["content"], `"' `) != "" && d["content"] != "none"
	for selector := range strings.SplitSeq(selectors, ",") {
		selector = strings.TrimSpace(selector)
		switch {
		case len(*s) == maxRules:
			return errComplexHTML
		case simpleSelector.MatchString(selector):
			steps := strings.Fields(strings.ReplaceAll(selector, ">", " > "))
			specificity := 10_000*strings.Count(selector, "#") + 100*strings.Count(selector, ".")
			for _, step := range steps {
				if !strings.ContainsAny(step[:1], ".#*>") {
					specificity++
				}
			}
			*s = append(*s, styleRule{steps, specificity, d})
		case changesText:
			return unprintable("the HTML's style sheet hides, adds, numbers or strikes out text by more than names, classes and ids; send the document as a PDF")
		}
	}
	return nil
}

func (r styleRule) matches(n *html.Node) bool {
	steps, top := matchChain(r.steps, n)
	for top != nil && len(steps) > 0 {
		from := top
		top = nil
		for ancestor := range from.Ancestors() {
			if before, reached := matchChain(steps, ancestor); reached != nil {
				steps, top = before, reached
				break
			}
		}
	}
	return top != nil
}

// matchChain matches the last step to n, and each that ">" ties to it to n's parents. It returns the steps before
// those and the highest element that was matched, which is nil if there is no match.
func matchChain(steps []string, n *html.Node) ([]string, *html.Node) {
	last := len(steps) - 1
	if n == nil || !matchStep(steps[last], n) {
		return nil, nil
	} else if last > 0 && steps[last-1] == ">" {
		return matchChain(steps[:last-1], n.Parent)
	}
	return steps[:last], n
}

func matchStep(step string, n *html.Node) bool {
	for step != "" && n.Type == html.ElementNode {
		end := strings.IndexAny(step[1:], ".#") + 1
		if end == 0 {
			end = len(step)
		}
		part := step[:end]
		switch {
		case part[0] == '.' && oneOf(part[1:], attribute(n, "class")):
		case part[0] == '#' && part[1:] == attribute(n, "id"):
		case part != "*" && !strings.EqualFold(part, n.Data):
			return false
		}
		step = step[end:]
	}
	return step == ""
}
