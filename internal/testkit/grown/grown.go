// Package grown fills a store with 400 days of letters, quickly, for the tests and benchmarks of growth.
package grown

import (
	"context"
	"database/sql"
	_ "embed"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"text/template"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib" // the drivers
	_ "modernc.org/sqlite"

	"github.com/postbud/postbud/memo"
)

// What the filled store has, beside the many letters that the client office has sent through the system borgerservice.
const (
	// The oldest 20 letters are the only ones of RareClient, and the oldest 5 received letters the only ones for RareEndpoint.
	// They are all that RareSystem has.
	RareClient, RareSystem, RareEndpoint = "rare", "small", "archive"
	// CommonCode has rejected one letter in 17, and RareCode one letter.
	CommonCode, RareCode = "recipient.is.exempt", "memo.invalid"
	// The two large batches. One finished long ago, and the other has the newest letters.
	FinishedBatch, HeldBatch = "00000001-0000-4000-8000-00000000000b", "00000002-0000-4000-8000-00000000000b"
	// Age is how old the oldest letter is.
	Age = 400 * 24 * time.Hour
)

// Size is how much to store.
type Size struct {
	// Letters is a multiple of 5,000. For every 20 there are 4 received letters, 5 transmissions, 2 audit entries and some 60 other events.
	Letters int
	// LargeBatch is how many of them each of the two large batches has. It is a multiple of 500, and at most a fifth.
	LargeBatch int
}

//go:embed grown.sql
var script string

// postgresFunctions are those of SQLite's that the script uses.
const postgresFunctions = `CREATE FUNCTION unhex(text) RETURNS bytea RETURN decode($1, 'hex');
	CREATE FUNCTION printf(text, bigint) RETURNS text RETURN lpad(to_hex($2), 8, '0');`

// Fill fills a store that has been migrated and holds nothing. It is in PostgreSQL if url is set, and otherwise in dir. Nothing else may have it open.
//
// SQL cannot encrypt, so the sealed values are in the form for no encryption, and as long as encrypted ones.
// The search values lie among those of the store's newest key, so that new letters land all over their indexes.
func Fill(ctx context.Context, dir, url string, size Size) error {
	driver, source := "sqlite", filepath.Join(dir, "postbud.db")
	if url != "" {
		driver, source = "pgx", url
	}
	db, err := sql.Open(driver, source)
	if err != nil {
		return err
	}
	defer db.Close()
	conn, err := db.Conn(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	var key string
	if err := conn.QueryRowContext(ctx, `SELECT id FROM sealing_keys ORDER BY seq DESC LIMIT 1`).Scan(&key); err != nil {
		return err
	}
	received, err := json.Marshal(map[string]memo.Message{"message": {Header: memo.Header{Label: "Klage", Sender: memo.Sender{ID: "3102901234"}}}})
	if err != nil {
		return err
	}
	var statements strings.Builder
	err = template.Must(template.New("").Funcs(template.FuncMap{
		"sealed": func(text string, padding int) string {
			return "unhex('00" + hex.EncodeToString([]byte(text+strings.Repeat(" ", padding+36))) + "')"
		},
		"uuid": func(n, kind string) string {
			return "printf('%08x', " + n + " * 2654435761 % 4294967296) || '-0000-4000-8000-00000000000" + kind + "'"
		},
		"search": func(n string) string {
			return "unhex('01" + key + "' || printf('%08x', (" + n + ") * 2246822519 % 4294967296) || '000000000000000000000000')"
		},
	}).Parse(script)).Execute(&statements, map[string]any{
		"Letters": size.Letters, "Large": size.LargeBatch, "Postgres": url != "", "Functions": postgresFunctions, "Received": string(received),
		"Start": time.Now().Add(-Age - time.Hour).UnixMilli(), "Step": Age.Milliseconds() / int64(size.Letters)})
	if err != nil {
		return err
	}
	for statement := range strings.SplitSeq(statements.String(), ";\n") {
		if _, err := conn.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("%.80s: %w", strings.TrimSpace(statement), err)
		}
	}
	return nil
}
