//go:build interop

package store

import (
	"testing"

	"github.com/postbud/postbud/internal/pgtest"
)

func TestInteropTheSameTestsPassOnPostgreSQL(t *testing.T) { pgtest.Rerun(t, "", 10) }
