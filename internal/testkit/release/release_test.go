//go:build interop

package release

import (
	"testing"

	"github.com/postbud/postbud/internal/testkit/pgtest"
	"github.com/postbud/postbud/internal/testkit/rig"
)

func TestInteropEachReleaseKeepsItsPromises(t *testing.T) {
	today := build(t, rig.WorkingTree(t))
	t.Run("the manual lists every event type", func(t *testing.T) { manualListsEveryEventType(t, today) })
	for i, commit := range rig.Releases {
		t.Run(commit[:7], func(t *testing.T) {
			old := build(t, rig.CheckOut(t, commit))
			t.Run("the library is compatible", func(t *testing.T) {
				for _, change := range incompatibleChanges(old, today) {
					t.Error(change)
				}
			})
			t.Run("no name is gone", func(t *testing.T) {
				for _, name := range namesGone(t, old, today) {
					t.Errorf("%s is gone", name)
				}
			})
			t.Run("its SQLite store opens whole", func(t *testing.T) {
				t.Parallel()
				upgrade(t, old, today, "")
			})
			t.Run("its PostgreSQL store opens whole", func(t *testing.T) {
				t.Parallel()
				upgrade(t, old, today, pgtest.Database(t, pgtest.Start(t).URL))
			})
			if i == 0 {
				t.Run("each removal would be named", func(t *testing.T) {
					t.Parallel()
					removalsAreNamed(t, old)
				})
			}
		})
	}
}
