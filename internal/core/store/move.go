package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"
)

// Copy copies the SQLite store in dir, which must not be in use, to an empty PostgreSQL
// database: all of it or nothing. It returns the number of rows.
func Copy(ctx context.Context, dir, url string) (rows int64, err error) {
	if _, err := existingFile(dir); err != nil {
		return 0, err
	}
	from, err := Open(ctx, Source{Dir: dir})
	if err != nil {
		return 0, err
	}
	defer from.Close()
	to, err := openPostgres(ctx, url)
	if err != nil {
		return 0, err
	}
	defer to.Close()
	tables, err := all(from.Read(ctx), scalar[string],
		`SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' AND name <> 'goose_db_version'`)
	if err != nil {
		return 0, err
	}
	conn, err := to.db.Conn(ctx)
	if err != nil {
		return 0, err
	}
	defer conn.Close()
	err = conn.Raw(func(conn any) error {
		return pgx.BeginFunc(ctx, conn.(*stdlib.Conn).Conn(), func(tx pgx.Tx) error {
			if _, err := tx.Exec(ctx, `LOCK TABLE `+strings.Join(tables, ", ")); err != nil {
				return err
			}
			var used bool
			if err := tx.QueryRow(ctx, `SELECT EXISTS (SELECT FROM letters UNION ALL SELECT FROM posts UNION ALL SELECT FROM events)`).Scan(&used); err != nil {
				return err
			} else if used {
				return errors.New("the PostgreSQL database has been used already; copy to an empty one")
			}
			for _, table := range tables {
				n, err := copyTable(ctx, from.db, tx, table)
				rows += n
				if err != nil {
					return fmt.Errorf("%s: %w", table, err)
				}
			}
			return nil
		})
	})
	return rows, err
}

func copyTable(ctx context.Context, from *sql.DB, to pgx.Tx, table string) (int64, error) {
	if _, err := to.Exec(ctx, `DELETE FROM `+table); err != nil {
		return 0, err
	}
	rows, err := from.QueryContext(ctx, `SELECT * FROM `+table)
	if err != nil {
		return 0, err
	}
	defer rows.Close()
	columns, err := rows.ColumnTypes()
	if err != nil {
		return 0, err
	}
	var names []string
	var values []any
	for _, c := range columns {
		names = append(names, c.Name())
		values = append(values, map[string]any{"INTEGER": new(*int64), "TEXT": new(*string), "BOOLEAN": new(*bool), "BLOB": new([]byte)}[c.DatabaseTypeName()])
	}
	n, err := to.CopyFrom(ctx, pgx.Identifier{table}, names, pgx.CopyFromFunc(func() ([]any, error) {
		if !rows.Next() {
			return nil, rows.Err()
		}
		return values, rows.Scan(values...)
	}))
	if err != nil || !slices.Contains(names, "seq") {
		return n, err
	}
	_, err = to.Exec(ctx, `SELECT setval(pg_get_serial_sequence($1, 'seq'), MAX(seq)) FROM `+table, table)
	return n, err
}
