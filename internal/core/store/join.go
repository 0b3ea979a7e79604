package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/google/uuid"
)

// Join opens a store for a command's few writes, also while a gateway is using it. It takes up none of the gateway's
// work, and migrates nothing. It sets a store up only if SQLite's file is not there yet.
func Join(ctx context.Context, from Source, secrets [][]byte) (*Store, error) {
	file := filepath.Join(from.Dir, sqliteFile)
	if _, err := os.Stat(file); from.URL == "" && errors.Is(err, os.ErrNotExist) {
		s, err := Open(ctx, from)
		if err != nil {
			return nil, err
		} else if err := errors.Join(s.UseKeys(ctx, secrets), s.Close()); err != nil {
			return nil, err
		}
	}
	var ring *keyring
	state, err := Peek(ctx, from, secrets, func(r Reader) error {
		ring = r.store.keys.Load()
		return nil
	})
	if err != nil {
		return nil, err
	} else if ring == nil {
		return nil, fmt.Errorf("%s; start the gateway once", state)
	}
	var db *sql.DB
	var node string
	if from.URL != "" {
		node = "postbud " + uuid.NewString()
		db, err = connectPostgres(from.URL, node)
	} else {
		db, err = openSQLite(file, "busy_timeout(30000)", "synchronous(full)", "secure_delete(on)", "temp_store(memory)")
	}
	if err != nil {
		return nil, err
	}
	s := start(db, node, func() error { return nil })
	s.keys.Store(ring)
	return s, nil
}
