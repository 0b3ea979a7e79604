package console

import (
	"bytes"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/web/api"
)

// paperBody returns what an action on paper sends to the API. The other actions send nothing.
func paperBody(action string, form url.Values) io.Reader {
	if action == "address" {
		address, _ := json.Marshal(postal.Address{Name: form.Get("name"), CareOf: form.Get("careOf"), Street: form.Get("street"), // it is only strings
			PostalCode: form.Get("postalCode"), City: form.Get("city"), Country: form.Get("country")})
		return bytes.NewReader(address)
	}
	if strings.Contains(actions[action].apiPath, "/paper/settle") {
		_, status, _ := strings.Cut(action, "-")
		return strings.NewReader(`{"status": "` + status + `"}`)
	}
	return http.NoBody
}

// paperStatus returns a letter's status on paper as the API's filter names it, or "".
func paperStatus(l api.Letter) lifecycle.PaperStatus {
	switch {
	case l.NeedsPaper:
		return lifecycle.PaperNeeded
	case l.PaperHandled:
		return lifecycle.PaperHandled
	case l.Paper != nil:
		return l.Paper.Status
	}
	return ""
}

func (v *pageRequest) paper() error {
	files, err := get[api.PrintFiles](v, "/v1/print-files")
	if err != nil {
		return err
	}
	return v.render("paper", "Paper", files)
}
