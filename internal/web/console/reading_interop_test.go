//go:build interop

package console_test

import (
	"encoding/base64"
	"fmt"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/internal/web/client"
)

// readsLetters reads a held batch of a PDF and of HTML, and a received letter.
func (u user) readsLetters(gateway, token string) {
	const page = `<html><body><h1>Kære Mads</h1></body></html>`
	letters := world.NDJSON(1) + fmt.Sprintf(`{"recipient": {"cpr": %q}, "subject": "Brev", "documents": [{"filename": "brev.html", "content": %q}]}`,
		world.Citizen, base64.StdEncoding.EncodeToString([]byte(page)))
	api := &client.Client{URL: gateway, Token: config.Secret(token)}
	_, err := api.UploadBatch(u.Context(), strings.NewReader(letters), client.BatchOptions{Reference: "Til gennemsyn", Hold: true})
	rig.Check(u, err)

	u.follow("To approve")
	u.sees("approvals", "Waiting for you")
	u.follow("Til gennemsyn")
	u.sees("held-pdf", "afgørelse.pdf")
	u.Open(u.Eval(`document.querySelector(".stepper a").href`))
	u.sees("row", "brev.html")
	if got := u.Eval(`[document.querySelector("iframe").contentDocument]`); got != "" {
		u.Errorf("in its frame, the letter shares the console's origin: %q", got)
	}
	u.Open(u.Eval(`document.querySelector("iframe").src`))
	if got := u.Eval(`[window.origin, document.querySelector("h1").innerText]`); got != "null,Kære Mads" {
		u.Errorf("by itself, the letter shares the console's origin or is garbled: %q", got)
	}

	u.Open(gateway + "/console/inbox")
	u.follow("Sv: ")
	u.follow("Audit log")
	u.sees("audit", "Read a received letter", "Read a sent letter")
}
