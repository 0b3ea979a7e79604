package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// Peek calls read on a store without changing it, even while a gateway is using it, and returns a
// description of the store's state. If the store is empty or needs a migration, read is not called.
func Peek(ctx context.Context, from Source, secrets [][]byte, read func(Reader) error) (state string, err error) {
	var db *sql.DB
	name, hasSchema := filepath.Join(from.Dir, sqliteFile), `SELECT COUNT(*) > 0 FROM sqlite_schema WHERE name = 'goose_db_version'`
	if from.URL != "" {
		name, hasSchema = "PostgreSQL", `SELECT to_regclass('goose_db_version') IS NOT NULL`
		db, err = connectPostgres(from.URL, "postbud peek")
	} else if _, err = os.Stat(name); errors.Is(err, os.ErrNotExist) {
		return name + " will be made at the first start", nil
	} else if err == nil {
		db, err = openSQLite(name, "busy_timeout(10000)", "query_only(on)")
	}
	if err != nil {
		return "", err
	}
	defer db.Close()
	var used bool
	if err := db.QueryRowContext(ctx, hasSchema).Scan(&used); err != nil {
		return "", fmt.Errorf("%s: %w", name, err)
	} else if !used {
		return name + " is empty, and is set up at the first start", nil
	}
	switch version, err := schemaVersion(ctx, db); {
	case err != nil:
		return "", fmt.Errorf("%s: %w", name, err)
	case version > len(migrationNames()):
		return "", errNewer(version)
	case version < len(migrationNames()):
		return name + " is migrated at the next start; back it up first", nil
	}
	s := &Store{db: db, shared: from.URL != "", reads: newStatements(db)}
	ring, _, err := s.Read(ctx).keyring(secrets)
	if err != nil {
		return "", err
	}
	s.keys.Store(&ring)
	return name + " is in order", read(s.Read(ctx))
}
