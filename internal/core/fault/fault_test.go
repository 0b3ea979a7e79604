package fault

import (
	"fmt"
	"io"
	"testing"

	"github.com/postbud/postbud/memo"
)

func TestARefusalIsFoundInAnErrorAndNamesItsFirstError(t *testing.T) {
	wrong := memo.Finding{Code: "cpr.invalid", Field: "cpr", Message: "is too short", Row: 7}
	for _, test := range []struct {
		err  error
		kind Kind
		text string
	}{
		{New(Conflict, "", "it is sent"), Conflict, "it is sent"},
		{fmt.Errorf("cancel: %w", New(NotFound, "id", "is unknown")), NotFound, "id: is unknown"},
		{fmt.Errorf("read: %w", wrong), Invalid, "row 7: cpr: is too short"},
		{FromFindings(memo.Findings{{Warning: true, Message: "was mended"}, wrong}), Invalid, "row 7: cpr: is too short"},
		{FromFindings(memo.Findings{wrong, {Code: string(Malformed)}}), Malformed, "row 7: cpr: is too short"},
	} {
		if f := From(test.err); f == nil || f.Kind != test.kind || f.Error() != test.text {
			t.Errorf("got %#v, want %s: %s", f, test.kind, test.text)
		}
	}
}

func TestOtherErrorsAreNoRefusals(t *testing.T) {
	for _, err := range []error{nil, io.ErrUnexpectedEOF} {
		if f := From(err); f != nil {
			t.Errorf("%v became the refusal %v", err, f)
		}
	}
}
