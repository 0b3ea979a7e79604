package outbox_test

import (
	"database/sql"
	"path/filepath"
	"testing"
	"time"

	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestALetterWhoseBodyCannotBeReadHasNotLeft(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		damaged := w.Office.Send()
		db := Must(sql.Open("sqlite", filepath.Join(w.Dir, "data", "postbud.db")+"?_pragma=busy_timeout(5000)"))
		defer db.Close()
		Equal(w, "chunks removed", Must(Must(db.Exec(`DELETE FROM chunks`)).RowsAffected()), 1)
		w.Pass(30 * time.Second)
		sound := w.Office.Send()
		w.Pass(time.Minute)
		w.DeliveredOnce(sound)
		w.Office.Do("DELETE", "/v1/messages/"+damaged, "").Is(200)
		Equal(w, "its status", w.Office.Letter(damaged).Status, "cancelled")
	})
}
