package version

import "testing"

func TestAReleaseWinsOverWhatTheGoCommandRecorded(t *testing.T) {
	unreleased := String()
	release = "1.2.3"
	defer func() { release = "" }()
	if got := String(); unreleased == "" || got != "1.2.3" {
		t.Errorf("got %q without a release, and %q with one", unreleased, got)
	}
}
