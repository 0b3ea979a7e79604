//go:build interop

package subscription_test

import (
	"testing"

	"github.com/postbud/postbud/internal/testkit/world"
)

func TestInteropTheSameTestsPassOnPostgreSQL(t *testing.T) { world.RerunOnPostgreSQL(t, 2) }
