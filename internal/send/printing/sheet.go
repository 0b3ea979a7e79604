package printing

import (
	"bytes"
	"context"
	"fmt"
	"strings"
)

// Sheet sets HTML that Postbud has made as a PDF. A character that the fonts lack is written as its code point,
// so that no name or subject can keep the sheet from being made.
func Sheet(ctx context.Context, html string) ([]byte, error) {
	var legible strings.Builder
	for _, r := range printable(html) {
		if _, err := regular().width(string(r)); err != nil && r != '\n' {
			fmt.Fprintf(&legible, "[%U]", r)
		} else {
			legible.WriteRune(r)
		}
	}
	var out bytes.Buffer
	w := newWriter(&out, MaxSize, MaxPages)
	if err := w.setHTML(ctx, []byte(legible.String())); err != nil {
		return nil, err
	}
	err := w.close()
	return out.Bytes(), err
}
