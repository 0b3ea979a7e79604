//go:build interop

package compose

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
)

func TestInteropWhatIsComposedFitsTheSchema(t *testing.T) {
	interop.Program(t, "xmllint")
	for name, input := range map[string]string{"smallest": smallest, "every field": everyField(t), "NemSMS": nemSMS, "1.1": older} {
		t.Run(name, func(t *testing.T) {
			d := drafted(t, composer.JSON, input)
			sent(t, d)
			path := filepath.Join(t.TempDir(), "letter.xml")
			if err := os.WriteFile(path, []byte(text(t, d.XML.Reader())), 0o600); err != nil {
				t.Fatal(err)
			}
			interop.Run(t, interop.Shared(t, "tools/check-memo"), path)
		})
	}
}
