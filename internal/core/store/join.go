package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Missing reports whether the store is to be in SQLite, and has no file yet.
func (from Source) Missing() bool {
	_, err := os.Stat(filepath.Join(from.Dir, sqliteFile))
	return from.URL == "" && errors.Is(err, os.ErrNotExist)
}

// Join opens a store for a command's few writes, also while a gateway is using it. It takes up none of the gateway's
// work, and migrates nothing. It sets up a store that is [Source.Missing], but only in a folder that exists.
func Join(ctx context.Context, from Source, secrets [][]byte) (*Store, error) {
	if _, err := os.Stat(from.Dir); from.Missing() && err != nil {
		return nil, fmt.Errorf("the folder %s does not exist; correct data_dir or, if the gateway has never run, make the folder", from.Dir)
	} else if from.Missing() {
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
		node = newNodeName()
		db, err = connectPostgres(from.URL, node)
	} else {
		db, err = openSQLite(filepath.Join(from.Dir, sqliteFile), "busy_timeout(30000)", "synchronous(full)", "secure_delete(on)", "temp_store(memory)")
	}
	if err != nil {
		return nil, err
	}
	s := start(db, node, func() error { return nil })
	s.keys.Store(ring)
	return s, nil
}
