package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/pressly/goose/v3"
	_ "modernc.org/sqlite" // the driver
)

const sqliteFile = "postbud.db"

func openDir(ctx context.Context, dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	unlock, err := lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	file := filepath.Join(dir, sqliteFile)
	if err := prepareSQLite(ctx, file); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", file, err), unlock())
	}
	// With secure_delete, what retention removes does not linger in free pages.
	db, err := openSQLite(file, "busy_timeout(10000)", "journal_mode(wal)", "synchronous(full)", "secure_delete(on)",
		"temp_store(memory)", "journal_size_limit(67108864)", "wal_autocheckpoint(0)") // see tendJournal
	if err == nil {
		if err = migrate(ctx, db, goose.DialectSQLite3); err != nil {
			db.Close()
		}
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", file, err), unlock())
	}
	return start(db, "", unlock), nil
}

// prepareSQLite applies the settings that SQLite keeps in the file, once. Setting auto_vacuum takes
// the write lock, so a reader that did it on connecting would wait for the writer.
func prepareSQLite(ctx context.Context, file string) error {
	db, err := openSQLite(file, "busy_timeout(10000)", "auto_vacuum(incremental)", "journal_mode(wal)")
	if err != nil {
		return err
	}
	return errors.Join(db.PingContext(ctx), db.Close())
}

func openSQLite(file string, pragmas ...string) (*sql.DB, error) {
	// Create the file here, because SQLite would make it readable by everyone. Its journal gets the
	// same rights. Never open an existing file: closing it would drop this process's locks on it.
	if f, err := os.OpenFile(file, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		f.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return nil, err
	}
	return sql.Open("sqlite", sqliteURI(file)+"?"+url.Values{"_pragma": pragmas}.Encode())
}

func sqliteURI(file string) string {
	return "file:" + strings.NewReplacer("%", "%25", "?", "%3f", "#", "%23").Replace(filepath.ToSlash(file))
}

// lock keeps a second process out of dir. It borrows SQLite's file lock, which
// works on every platform and ends with the process.
func lock(ctx context.Context, dir string) (unlock func() error, err error) {
	db, err := openSQLite(filepath.Join(dir, "postbud.lock"), "locking_mode(exclusive)", "journal_mode(off)")
	if err != nil {
		return nil, err
	}
	if _, err := db.ExecContext(ctx, "BEGIN EXCLUSIVE; COMMIT"); err != nil {
		db.Close()
		if strings.Contains(err.Error(), "SQLITE_BUSY") {
			return nil, fmt.Errorf("%s is in use by another Postbud process; stop it, or use another data_dir", dir)
		}
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return db.Close, nil
}
