package doctor

import (
	"strings"

	"github.com/postbud/postbud/internal/send/merge/libreoffice"
)

// word only warns, since all else works without LibreOffice.
func (e *checker) word() {
	program, err := libreoffice.Find()
	if err != nil {
		text, remedy, _ := strings.Cut(err.Error(), "; ")
		e.warn(text, remedy)
		return
	}
	e.ok("Word templates are converted by " + program)
}
