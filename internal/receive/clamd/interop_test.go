//go:build interop

package clamd_test

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/receive/clamd"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
)

func TestInteropClamdFindsTheMarker(t *testing.T) {
	findsTheMarker(t, clamd.Client{Address: clamdtest.Start(t, marker)})
}

func TestInteropLimitsDecideWhetherALargeFileIsScanned(t *testing.T) {
	const alert = "AlertExceedsMax yes"
	padding := bytes.Repeat([]byte{0, 0xfe, 7}, 25<<20)
	for name, c := range map[string]struct {
		settings []string
		want     string
		err      error
	}{
		"high enough":         {[]string{"StreamMaxLength 100M", "MaxFileSize 100M", "MaxScanSize 400M", alert}, clamdtest.Signature, nil},
		"defaults":            {nil, clamdtest.Signature, nil},
		"stream":              {[]string{"StreamMaxLength 25M"}, "", clamd.ErrTooLarge},
		"file size":           {[]string{"MaxFileSize 25M", alert}, "", clamd.ErrTooLarge},
		"scan size":           {[]string{"MaxScanSize 25M", alert}, "", clamd.ErrTooLarge},
		"file size, no alert": {[]string{"MaxFileSize 25M"}, "", nil},
		"scan size, no alert": {[]string{"MaxScanSize 25M"}, "", nil},
	} {
		t.Run(name, func(t *testing.T) {
			client := clamd.Client{Address: clamdtest.StartWith(t, marker, c.settings...)}
			got, err := client.Scan(t.Context(), io.MultiReader(bytes.NewReader(padding), strings.NewReader(marker)))
			if got != c.want || !errors.Is(err, c.err) {
				t.Errorf("got %q, %v, want %q, %v", got, err, c.want, c.err)
			}
		})
	}
}

// A MeMo's files must therefore be decoded before they are scanned.
func TestInteropClamdDoesNotDecodeBase64InAMeMo(t *testing.T) {
	letter := `<?xml version="1.0" encoding="UTF-8"?><memo:Message xmlns:memo="https://DigitalPost.dk/MeMo-1"><memo:File><memo:content>` +
		base64.StdEncoding.EncodeToString([]byte(marker)) + `</memo:content></memo:File></memo:Message>`
	client := clamd.Client{Address: clamdtest.Start(t, marker)}
	if got, err := client.Scan(t.Context(), strings.NewReader(letter)); got != "" || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}
