package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
)

// Check says how a store stands, or why a gateway could not use it. It changes
// nothing, and works while a gateway runs.
func Check(ctx context.Context, from Source, secrets [][]byte) (state string, err error) {
	if err := writable(from.Dir); err != nil {
		return "", err
	}
	var db *sql.DB
	name, hasSchema := filepath.Join(from.Dir, sqliteFile), `SELECT COUNT(*) > 0 FROM sqlite_schema WHERE name = 'goose_db_version'`
	if from.URL != "" {
		name, hasSchema = "PostgreSQL", `SELECT to_regclass('goose_db_version') IS NOT NULL`
		db, err = connectPostgres(from.URL, "postbud doctor")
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
	return name + " is in order", checkKeys(Reader{ctx: ctx, statements: newStatements(db), store: &Store{shared: from.URL != ""}}, secrets)
}

func checkKeys(r Reader, secrets [][]byte) error {
	needed, err := all(r, scalar[string], `SELECT id FROM sealing_keys WHERE in_use AND id <> ''`)
	for _, secret := range secrets {
		if k, _ := newKey(secret); k != nil {
			needed = slices.DeleteFunc(needed, func(id string) bool { return id == k.id })
		}
	}
	if len(needed) > 0 {
		return errMissingKey
	}
	return err
}

// writable checks that a folder can be written to or, if it is missing, made.
func writable(dir string) error {
	f, err := os.CreateTemp(dir, ".check-")
	if errors.Is(err, os.ErrNotExist) && filepath.Dir(dir) != dir {
		return writable(filepath.Dir(dir))
	} else if err != nil {
		return fmt.Errorf("%s cannot be written to: %w", dir, errors.Unwrap(err))
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}
