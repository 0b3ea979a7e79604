package store

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postbud/postbud/internal/core/wholefile"
)

// existingFile returns the path of the SQLite store in dir, or an error if there is none.
func existingFile(dir string) (string, error) {
	file := filepath.Join(dir, sqliteFile)
	if _, err := os.Stat(file); err != nil {
		return "", fmt.Errorf("there is no store to read; check data_dir: %w", err)
	}
	return file, nil
}

// Backup writes the SQLite store in dir to a new file. The gateway may be running. Unsealed reports
// that the store has a key, and that some of what it held before is yet to be encrypted.
func Backup(ctx context.Context, dir, to string) (unsealed bool, err error) {
	file, err := existingFile(dir)
	if err != nil {
		return false, err
	}
	if _, err := os.Lstat(to); err == nil {
		return false, fmt.Errorf("%s exists already; choose another name", to)
	}
	// SQLite can only open a file by its name, and a file that has lost its name cannot get another.
	// So SQLite writes a scratch file, whose content then moves to the backup.
	scratch, err := wholefile.Partial(to)
	if err != nil {
		return false, err
	}
	defer os.Remove(scratch.Name())
	defer scratch.Close()
	stop := keepSynced(scratch)
	unsealed, err = snapshot(ctx, file, scratch.Name())
	if err := errors.Join(err, stop()); err != nil {
		return false, err
	}
	backup, err := wholefile.Create(to)
	if err != nil {
		return false, err
	}
	defer backup.Discard()
	if err := moveContent(ctx, scratch, backup.File); err != nil {
		return false, err
	}
	return unsealed, backup.Finish()
}

// keepSynced has a file written to disk as it grows, until stop is called. The system would otherwise write
// gigabytes in one go, and the gateway's commits would wait behind them.
func keepSynced(f *os.File) (stop func() error) {
	ctx, cancel := context.WithCancel(context.Background())
	var syncing errgroup.Group
	syncing.Go(func() error {
		for {
			select {
			case <-time.After(100 * time.Millisecond):
				if err := f.Sync(); err != nil {
					return err
				}
			case <-ctx.Done():
				return nil
			}
		}
	})
	return func() error {
		cancel()
		return syncing.Wait()
	}
}

// snapshot copies a store row by row to an empty file, so that nothing deleted comes along. It removes
// that file's name before it writes, so that a kill leaves no copy. VACUUM INTO has no moment for that.
func snapshot(ctx context.Context, from, to string) (unsealed bool, err error) {
	db, err := openSQLite(to, "busy_timeout(10000)", "main.journal_mode(off)", "main.synchronous(off)")
	if err != nil {
		return false, err
	}
	defer db.Close()
	conn, err := db.Conn(ctx)
	if err != nil {
		return false, err
	}
	defer conn.Close()
	_ = os.Remove(to) // Windows refuses while it is open
	if _, err := conn.ExecContext(ctx, `PRAGMA auto_vacuum = incremental; ATTACH $1 AS live; BEGIN`, sqliteURI(from)); err != nil {
		return false, err
	}
	r := Reader{ctx: ctx, statements: newStatements(conn), store: new(Store)}
	defer r.statements.close()
	const ours = ` FROM live.sqlite_schema WHERE name NOT LIKE 'sqlite%'`
	statements, schemaErr := all(r, scalar[string], `SELECT sql`+ours+` ORDER BY type <> 'table'`)
	tables, tablesErr := all(r, scalar[string], `SELECT name`+ours+` AND type = 'table'`)
	if err := errors.Join(schemaErr, tablesErr); err != nil {
		return false, err
	}
	for _, table := range append(tables, "sqlite_sequence") {
		statements = append(statements, fmt.Sprintf(`DELETE FROM main.%q; INSERT INTO main.%[1]q SELECT * FROM live.%[1]q`, table))
	}
	for _, statement := range append(statements, markRestored, `COMMIT`) {
		if _, err := conn.ExecContext(ctx, statement); err != nil {
			return false, err
		}
	}
	// A store that has its salt among the settings is of schema 7 or earlier.
	return one(r, scalar[bool], `SELECT EXISTS (SELECT 1 FROM sealing_keys WHERE id <> '')
		AND EXISTS (SELECT 1 FROM sealing_keys WHERE id = '' AND in_use UNION ALL SELECT 1 FROM settings WHERE name = 'salt')`)
}

// moveContent moves a file's bytes to another, from the end, so that the disk need not hold them twice.
// It syncs each step, for the reason that [keepSynced] gives.
func moveContent(ctx context.Context, from *os.File, to *os.File) error {
	const step = 4 << 20
	end, err := from.Seek(0, io.SeekEnd)
	for buffer := make([]byte, step); err == nil && end > 0; {
		start := (end - 1) / step * step
		if _, err := from.ReadAt(buffer[:end-start], start); err != nil {
			return err
		}
		_, err = to.WriteAt(buffer[:end-start], start)
		end, err = start, errors.Join(err, to.Sync(), from.Truncate(start), ctx.Err())
	}
	return err
}
