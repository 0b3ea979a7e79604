package console_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/internal/gateway"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestStalledMailingsKeepNoOtherWaiting(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		slow := w.SignIn("office")
		start := "--b\r\nContent-Disposition: form-data; name=csrf\r\n\r\n" + slow.CSRF +
			"\r\n--b\r\nContent-Disposition: form-data; name=list; filename=a.csv\r\n\r\nCPR;Navn"
		for range 5 {
			conn := Must(w.Network.DialContext(w.Context(), "tcp", strings.TrimPrefix(w.Gateway.URL(gateway.API), "http://")))
			defer conn.Close()
			fmt.Fprintf(conn, "POST /console/mailing HTTP/1.1\r\nHost: a\r\nCookie: %s\r\nContent-Type: multipart/form-data; boundary=b\r\nContent-Length: 9999\r\n\r\n%s", slow.Cookie, start)
		}
		synctest.Wait()
		began := time.Now()
		mail(w.SignIn("operator"), [3]string{"list", "a.csv", "CPR;Navn\n" + Citizen + ";Anna\n"}, [3]string{"letter", "a.txt", "Kære {{Navn}}"}).Is(200)
		if waited := time.Since(began); waited > time.Second {
			t.Errorf("the other user waited %v", waited)
		}
	})
}
