package sf1601

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"io"
	"net/http"
	"strconv"
	"strings"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
)

// maxAnswer is far more than an answer needs. A longer one counts as unreadable.
const maxAnswer = 256 << 10

// Outcome is what is known of a letter whose request has failed.
type Outcome int

const (
	// Unknown means that the letter may be printed. To send it again may print it twice.
	Unknown Outcome = iota
	// NotTaken means that the service does not have the letter, and that the fault is not the letter's.
	NotTaken
	// Refused means that the service will not print this letter.
	Refused
)

// Error is why a letter is not known to be taken. It holds no sentence of the service's, since that may quote the address.
type Error struct {
	Outcome Outcome
	// Code is the service's code for the fault, or else one such as "http.400" or "refused". It is empty if there was no answer.
	Code string
	why  note.Note
}

func (e *Error) Error() string { return e.why.String() }

// Unwrap lets [note.Of] find the error's wording.
func (e *Error) Unwrap() error { return e.why.Err() }

func unreached(cause error) error {
	return &Error{Outcome: NotTaken, why: note.PrintServiceUnreached.With(cause.Error())}
}

// outcomes has the statuses that say that nothing was done. Any other, such as 302, 409 or a 5xx, may come after the letter is taken.
var outcomes = map[int]Outcome{
	http.StatusMovedPermanently:      NotTaken,
	http.StatusTemporaryRedirect:     NotTaken,
	http.StatusPermanentRedirect:     NotTaken,
	http.StatusUnauthorized:          NotTaken,
	http.StatusForbidden:             NotTaken,
	http.StatusNotFound:              NotTaken,
	http.StatusMethodNotAllowed:      NotTaken,
	http.StatusNotAcceptable:         NotTaken,
	http.StatusProxyAuthRequired:     NotTaken,
	http.StatusRequestTimeout:        NotTaken,
	http.StatusGone:                  NotTaken,
	http.StatusUnsupportedMediaType:  NotTaken,
	http.StatusMisdirectedRequest:    NotTaken,
	http.StatusTooManyRequests:       NotTaken,
	http.StatusBadRequest:            Refused,
	http.StatusRequestEntityTooLarge: Refused,
	http.StatusUnprocessableEntity:   Refused,
}

// judge returns nil if an answer says that the letter is taken.
func judge(status int, a answer) error {
	success, number := status/100 == 2, strconv.Itoa(status)
	e := &Error{Outcome: outcomes[status], Code: cmp.Or(a.code, "http."+number)}
	switch {
	case success && a.yes && !a.no:
		return nil
	case a.yes:
		e.Outcome = Unknown // the answer contradicts itself
	case success && a.no:
		e.Outcome, e.Code = Refused, cmp.Or(a.code, "refused")
	}
	switch {
	case e.Outcome == Unknown:
		e.why = note.PrintServiceUnclear.With(number)
	case e.Outcome == Refused:
		e.why = note.PrintServiceRefused.With(e.Code)
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		e.why = note.PrintServiceDenied.With(number)
	default:
		e.why = note.PrintServiceDeclined.With(number)
	}
	return e
}

// answer is what a body says. yes and no are set by a kombi_response's Result.
type answer struct {
	yes, no bool
	// code is the first FejlId or FejlKode that is safe to show, wherever it stands.
	code string
}

// readAnswer reads names in any namespace. A body that is cut, too long or not XML says nothing.
func readAnswer(body io.Reader) (a answer) {
	text, err := io.ReadAll(io.LimitReader(body, maxAnswer+1))
	if err != nil || len(text) > maxAnswer {
		return answer{}
	}
	// All that is read is ASCII, so the encoding does not matter.
	decoder := xml.NewDecoder(bytes.NewReader(bytes.ToValidUTF8(text, []byte("?"))))
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	var path []string
	for {
		token, err := decoder.Token()
		if err == io.EOF {
			return a
		} else if err != nil {
			return answer{}
		}
		switch t := token.(type) {
		case xml.StartElement:
			path = append(path, t.Name.Local)
		case xml.EndElement:
			path = path[:len(path)-1]
		case xml.CharData:
			a.read(path, strings.TrimSpace(string(t)))
		}
	}
}

// read takes in the text of the element at the end of a path.
func (a *answer) read(path []string, text string) {
	switch {
	case len(path) < 2:
	case len(path) == 2 && path[0] == "kombi_response" && path[1] == "Result":
		a.yes = a.yes || strings.EqualFold(text, "true") || text == "1"
		a.no = a.no || strings.EqualFold(text, "false") || text == "0"
	case path[len(path)-1] == "FejlId" || path[len(path)-1] == "FejlKode":
		a.code = cmp.Or(a.code, beskedfordeler.SafeCode(text))
	}
}
