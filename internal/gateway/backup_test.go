package gateway_test

import (
	"bytes"
	"crypto/sha256"
	"database/sql"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/compose"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// encryption returns the configuration of some keys, each of which repeats one byte.
func encryption(keys ...byte) string {
	var list []string
	for _, k := range keys {
		list = append(list, "{key: "+base64.StdEncoding.EncodeToString(bytes.Repeat([]byte{k}, 32))+"}")
	}
	return "encryption: {keys: [" + strings.Join(list, ", ") + "]}\n"
}

func TestABackupConfirmsNoGuessWithoutTheKey(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		if w.LoadConfiguration().DatabaseURL != "" {
			w.Skip("it reads SQLite's backup")
		}
		incoming := XMLOf(Incoming())
		if shown, _ := backUpNewStore(w, incoming); len(shown) != 6 {
			w.Fatalf("with no key, the search finds only %q", shown)
		}
		shown, first := backUpNewStore(w, incoming, 1)
		_, second := backUpNewStore(w, incoming, 2)
		if len(shown) > 0 || len(first) < 20 {
			w.Errorf("the backup shows %q, and has %d derived values", shown, len(first))
		}
		for value := range first {
			if second[value] {
				w.Errorf("two stores with different keys share %q", value)
			}
		}
	})
}

// backUpNewStore gives a new store two letters, a batch and a received letter, and backs it up. It returns which
// plain values the backup shows, and its [derivedValues].
func backUpNewStore(w *World, incoming string, keys ...byte) (shown []string, derived map[string]bool) {
	const key = "sag-" + Citizen
	letter, rows, ready := LetterTo(Citizen), NDJSON(2), XMLOf(Message("11111111-1111-4111-8111-111111111111"))
	w.Stop()
	w.Config = encryption(keys...)
	c, file := w.LoadConfiguration(), filepath.Join(w.TempDir(), "backup")
	w.OK(os.RemoveAll(string(c.DataDir)))
	w.Start()
	w.Office.Post(letter, "Idempotency-Key", key)
	w.Office.Post(ready, "Content-Type", "application/xml")
	w.Office.StartBatch("", rows, "Idempotency-Key", key)
	w.Arrive(incoming)
	w.Pass(time.Minute)
	Must(store.Backup(w.Context(), string(c.DataDir), file))
	w.Stop()

	st := Must(store.Open(w.Context(), store.SourceOf(c)))
	defer st.Close()
	w.OK(st.UseKeys(w.Context(), c.Encryption.Secrets()))
	draft := Must(compose.Composer{Spool: spool.Dir(w.TempDir()), Systems: []*config.System{&c.Systems[0]}}.JSON(strings.NewReader(letter)))
	defer draft.Close()
	sum := func(text string) []byte { return new(sha256.Sum256([]byte(text)))[:] }
	data := Must(os.ReadFile(file))
	for name, plain := range map[string][]byte{"the salt": []byte(st.Salt()), "the key": []byte(key), "the letter's hash": draft.Fingerprint,
		"the MeMo's hash": sum(ready), "the received letter's hash": sum(incoming), "the batch's hash": sum(`"borgerservice" "" false` + "\n" + rows)} {
		if bytes.Contains(data, plain) || bytes.Contains(data, []byte(hex.EncodeToString(plain))) {
			shown = append(shown, name)
		}
	}
	return shown, derivedValues(w, file)
}

// derivedValues returns the ids that the gateway made, and the values of every binary column.
func derivedValues(w *World, file string) map[string]bool {
	db := Must(sql.Open("sqlite", file))
	defer db.Close()
	column := func(query string) (values []string) {
		rows := Must(db.Query(query))
		for rows.Next() {
			var value string
			w.OK(rows.Scan(&value))
			values = append(values, value)
		}
		w.OK(rows.Err())
		return values
	}
	queries := column(`SELECT format('SELECT %s FROM %s WHERE %s IS NOT NULL', c.name, t.name, c.name)
		FROM sqlite_schema AS t, pragma_table_info(t.name) AS c WHERE t.type = 'table' AND c.type = 'BLOB'`)
	derived := map[string]bool{}
	for _, query := range append(queries, `SELECT id FROM letters WHERE NOT callers_uuid`, `SELECT id FROM batches`) {
		for _, value := range column(query) {
			derived[value] = true
		}
	}
	return derived
}

func TestARepeatGetsItsUUIDAfterARestoreFromBeforeAnyChangeOfKey(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		useKeys := func(keys ...byte) {
			w.Config = encryption(keys...)
			w.Restart()
			w.Pass(time.Minute)
		}
		var ids []string
		// repeatAll hands in every earlier letter again, and then a new one.
		repeatAll := func() {
			for i, id := range ids {
				Equal(w, "id", w.Office.Post(LetterTo(Citizen), "Idempotency-Key", fmt.Sprint(i)), id)
			}
			ids = append(ids, w.Office.Post(LetterTo(Citizen), "Idempotency-Key", fmt.Sprint(len(ids))))
			w.Pass(time.Minute)
		}
		restoreWithNoKey := w.BackUp()
		repeatAll()
		useKeys(1)
		restoreWithFirstKey := w.BackUp()
		repeatAll()
		useKeys(2, 1)
		useKeys(2)
		repeatAll()
		Equal(w, "letters", len(w.Office.FeedOf("letter.queued")), 3)
		w.Config = encryption(2, 1)
		restoreWithFirstKey()
		repeatAll()
		w.Config = encryption(2)
		restoreWithNoKey()
		repeatAll()
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), len(ids))
	})
}
