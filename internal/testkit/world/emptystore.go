package world

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/postbud/postbud/internal/core/store"
)

var migrated struct {
	once sync.Once
	file []byte
}

// emptyStore returns the file of a new SQLite store. Migrating one takes longer than many a test does, so it is done once.
func emptyStore(t *testing.T) []byte {
	migrated.once.Do(func() {
		synctest.Test(t, func(t *testing.T) { // a store numbers its events from the time, which must be the simulated one
			dir := t.TempDir()
			Must(0, Must(store.Open(t.Context(), store.Source{Dir: dir})).Close())
			migrated.file = Must(os.ReadFile(filepath.Join(dir, "postbud.db")))
		})
	})
	return migrated.file
}
