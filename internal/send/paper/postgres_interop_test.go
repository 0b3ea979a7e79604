//go:build interop

package paper_test

import (
	"testing"

	"github.com/postbud/postbud/internal/testkit/pgtest"
)

func TestInteropTheSameTestsPassOnPostgreSQL(t *testing.T) {
	pgtest.Rerun(t, "Batch|PrintFile|Paused|Retiring|CountsAgain", 8)
}
