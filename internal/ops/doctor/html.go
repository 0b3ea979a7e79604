package doctor

import (
	"bytes"
	"context"
	"fmt"
	"slices"

	"github.com/postbud/postbud/memo/htmlcheck"
	"github.com/postbud/postbud/transport"
)

// SampleHTML is a letter with the markup that most letters use.
const SampleHTML = `<!DOCTYPE html>
<html lang="da"><head><meta charset="utf-8"><title>Prøve</title><style>p { margin: 0 0 1em; }</style></head>
<body><h1>Prøve fra Postbud</h1>
<p style="color: #333333">Blåbærgrød med <b>fed</b> og <i>kursiv</i>.<br>Læs mere på <a href="https://www.borger.dk">borger.dk</a>.</p>
<ul><li>Et punkt</li></ul>
<table><tr><th>Ydelse</th><td>100 kr.</td></tr></table>
</body></html>
`

// validate asks Digital Post about some HTML, and compares its verdict with the one that Postbud gives at intake.
func (e *checker) validate(client *transport.Client, html []byte) {
	ctx, cancel := context.WithTimeout(e.ctx, sideCallTimeout)
	defer cancel()
	verdict, err := client.ValidateHTML(ctx, html)
	if err != nil {
		e.warn("Digital Post could not be asked about the HTML: "+cause(err), "try again later; letters do not depend on this call")
		return
	}
	violations, _ := htmlcheck.Check(bytes.NewReader(html), htmlcheck.Lenient) // reading memory cannot fail
	own := slices.IndexFunc(violations, func(v htmlcheck.Violation) bool { return !v.Unsure })
	rejection := fmt.Sprintf("Digital Post rejects the HTML with %s: %s", verdict.Code, string(verdict.Reason))
	switch {
	case verdict.Approved && own < 0:
		e.ok("Digital Post approves the HTML, as Postbud does; nothing was sent")
	case verdict.Approved:
		e.warn("Digital Post approves the HTML, and Postbud would refuse it", fmt.Sprintf("line %d: %s", violations[own].Line, violations[own].Message))
	case own < 0:
		e.fail(rejection, "change the HTML; Postbud would let it through, so a letter with it is rejected only by its receipt")
	default:
		e.fail(rejection, fmt.Sprintf("line %d: %s", violations[own].Line, violations[own].Message))
	}
}
