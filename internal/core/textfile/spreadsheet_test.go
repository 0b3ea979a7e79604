package textfile

import (
	"strings"
	"testing"
)

func TestASpreadsheetHasWhatDanishExcelNeeds(t *testing.T) {
	var out strings.Builder
	if err := NewSpreadsheet(&out).WriteAll([][]string{{"Række", "a;b"}}); err != nil || out.String() != "\ufeffRække;\"a;b\"\r\n" {
		t.Errorf("got %q, %v", out.String(), err)
	}
}
