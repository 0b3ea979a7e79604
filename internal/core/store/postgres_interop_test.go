//go:build interop

package store

import (
	"testing"

	"github.com/postbud/postbud/internal/testkit/pgtest"
)

func TestInteropTheSameTestsPassOnPostgreSQL(t *testing.T) { pgtest.Rerun(t, "", 10) }
