package sandbox

import (
	"encoding/json"
	"encoding/xml"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// answer is an HTTP response that has not been sent. With no status, the connection is cut instead.
type answer struct {
	status      int
	contentType string
	body        []byte
}

func jsonAnswer[T any](status int, value T) answer {
	body, err := json.Marshal(value)
	if err != nil {
		return refuse(http.StatusInternalServerError, err.Error()).answer()
	}
	return answer{status, "application/json", body}
}

func xmlAnswer[T any](status int, value T) answer {
	body, err := xml.Marshal(value)
	if err != nil {
		return refuse(http.StatusInternalServerError, err.Error()).answer()
	}
	return answer{status, "application/xml", body}
}

func (a answer) write(w http.ResponseWriter) {
	if a.status == 0 {
		panic(http.ErrAbortHandler)
	}
	if a.contentType != "" {
		w.Header().Set("Content-Type", a.contentType)
		w.Header().Set("Content-Length", strconv.Itoa(len(a.body)))
	}
	w.WriteHeader(a.status)
	w.Write(a.body)
}

// writeHalf promises the whole body, and sends half of it.
func (a answer) writeHalf(w http.ResponseWriter) {
	w.Header().Set("Content-Type", a.contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(a.body)))
	w.WriteHeader(a.status)
	w.Write(a.body[:len(a.body)/2])
	http.NewResponseController(w).Flush()
}

// refusal is an error status, with the body of 10.8.1.1.
type refusal struct {
	status      int
	Code        string    `json:"code"`
	Message     string    `json:"message"`
	FieldErrors [0]string `json:"fieldErrors"`
}

// refuse names the error after its status. The guide gives a code for 400 only.
func refuse(status int, message string) *refusal {
	code := strings.ReplaceAll(http.StatusText(status), " ", "")
	if status == http.StatusBadRequest {
		code = "Validation"
	}
	return &refusal{status: status, Code: code + "Exception", Message: message}
}

func (r *refusal) answer() answer { return jsonAnswer(r.status, r) }

func timeStamp(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }
