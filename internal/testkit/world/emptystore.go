package world

import (
	"context"
	"os"
	"path/filepath"
	"sync"

	"github.com/postbud/postbud/internal/core/store"
)

// emptyStore returns the file of a new SQLite store. Migrating one takes longer than many a test does, so it is done once.
var emptyStore = sync.OnceValue(func() []byte {
	dir := Must(os.MkdirTemp("", "postbud-empty-"))
	defer os.RemoveAll(dir)
	Must(0, Must(store.Open(context.Background(), store.Source{Dir: dir})).Close())
	return Must(os.ReadFile(filepath.Join(dir, "postbud.db")))
})
