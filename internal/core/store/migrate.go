package store

import (
	"context"
	"database/sql"
	"embed"
	"fmt"
	"io/fs"

	"github.com/pressly/goose/v3"
)

// A released migration is never edited.
//
//go:embed migrations/*.sql
var migrationFiles embed.FS

func migrationNames() []string {
	names, _ := fs.Glob(migrationFiles, "migrations/*.sql") // the pattern is sound
	return names
}

func schemaVersion(ctx context.Context, db *sql.DB) (version int, err error) {
	err = db.QueryRowContext(ctx, `SELECT MAX(version_id) FROM goose_db_version`).Scan(&version)
	return version, err
}

func migrate(ctx context.Context, db *sql.DB, dialect goose.Dialect) error {
	names := migrationNames()
	var migrations []*goose.Migration
	for i, name := range names {
		script, err := migrationFiles.ReadFile(name)
		if err != nil {
			return err
		}
		if dialect == goose.DialectPostgres {
			script = []byte(postgresTypes.Replace(string(script)))
		}
		up := func(ctx context.Context, tx *sql.Tx) error {
			_, err := tx.ExecContext(ctx, string(script))
			return err
		}
		migrations = append(migrations, goose.NewGoMigration(int64(i+1), &goose.GoFunc{RunTx: up}, nil))
	}
	provider, err := goose.NewProvider(dialect, db, nil, goose.WithGoMigrations(migrations...))
	if err != nil {
		return err
	}
	if _, err := provider.Up(ctx); err != nil {
		return err
	}
	version, err := schemaVersion(ctx, db)
	if err == nil && version > len(names) {
		return errNewer(version)
	}
	return err
}

func errNewer(version int) error {
	return fmt.Errorf("the store has schema %d and this Postbud knows only %d; run the newer release that wrote it", version, len(migrationNames()))
}
