package world

import (
	"database/sql"
	"path/filepath"
)

// Exec runs SQL behind the gateway's back, and returns the number of rows that it changed.
func (w *World) Exec(statement string, args ...any) int64 {
	w.Helper()
	c := w.LoadConfiguration()
	driver, source := "sqlite", filepath.Join(string(c.DataDir), "postbud.db")+"?_pragma=busy_timeout(5000)"
	if c.DatabaseURL != "" {
		driver, source = "pgx", string(c.DatabaseURL)
	}
	db := Must(sql.Open(driver, source))
	defer db.Close()
	result, err := db.Exec(statement, args...)
	w.OK(err)
	return Must(result.RowsAffected())
}

// Damage makes a sealed column unreadable in the oldest row of a table.
func (w *World) Damage(table, column string) {
	w.Helper()
	Equal(w, "rows damaged", w.Exec(`UPDATE `+table+` SET `+column+` = $1 WHERE seq = (SELECT MIN(seq) FROM `+table+`)`, []byte("rubbish")), 1)
}
