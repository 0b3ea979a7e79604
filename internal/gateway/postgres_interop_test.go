//go:build interop

package gateway

import (
	"testing"

	"github.com/postbud/postbud/internal/pgtest"
)

func TestInteropTheSameTestsPassOnPostgreSQL(t *testing.T) { pgtest.Rerun(t, 60) }
