package sandbox

import (
	"bytes"
	"crypto/sha256"
	"encoding/base64"
	"encoding/xml"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postbud/postbud/memo"
)

const (
	sendPaperPath = "/service/KombiPostAfsend_1/kombi"
	maxPaperPDF   = 7 << 20
	// maxPaperRequest has room for the largest PDF in base64.
	maxPaperRequest = 10 << 20
	uuidLength      = 36
)

// PaperLetter is all that the print service has taken or refused under one AfsendelseIdentifikator. It describes the latest request.
type PaperLetter struct {
	ID string `json:"id"`
	// Arrivals counts the requests that were taken, and Prints those that did not fail later. Over 1 is a double.
	Arrivals int `json:"arrivals"`
	Prints   int `json:"prints"`
	// Refusals counts those that met [RefusePaper].
	Refusals int `json:"refusals,omitempty"`
	// Unpushed counts the status events that the system has yet to answer.
	Unpushed   int    `json:"unpushed"`
	LetterType string `json:"letterType,omitempty"`
	Title      string `json:"title,omitempty"`
	// CVR is empty for a citizen.
	CVR string `json:"cvr,omitempty"`
	// Address holds the texts of ModtagerAdresse, from the name to the country.
	Address []string `json:"address"`
	SHA256  string   `json:"sha256"`
	// PDF needs [Options.KeepMemos].
	PDF []byte `json:"-"`
}

// PlatformURL returns the base of Serviceplatformen. It needs [Options.Paper].
func (s *Sandbox) PlatformURL() string { return s.kombitURL }

// PaperSection returns the section of Postbud's configuration that sends paper here, and takes the status events.
// More keys can be added at its end. %q is safe, since YAML's quoted strings take all of Go's escapes.
func (s *Sandbox) PaperSection() string {
	c := s.systems[0].credentials
	return fmt.Sprintf(`paper:
  cvr: %q
  token_url: %q
  url: %q
  ca_file: %q
  cert_file: %q
  key_file: %q
  pinned_certs: [%q]
  letter_type: 265
`, s.systems[0].CVR, s.AssertionURL(), s.PlatformURL(), c.CAFile, c.CertFile, c.KeyFile, c.BeskedfordelerCertFile)
}

// PaperLetters returns the print service's ledger, oldest first.
func (s *Sandbox) PaperLetters() []PaperLetter {
	s.mu.Lock()
	defer s.mu.Unlock()
	letters := []PaperLetter{}
	for _, l := range s.paper {
		letters = append(letters, *l)
	}
	return letters
}

// Prints returns how many copies were printed under all the identifiers that begin with a letter's id.
func (s *Sandbox) Prints(id string) (n int) {
	for _, l := range s.PaperLetters() {
		if strings.HasPrefix(l.ID, id) {
			n += l.Prints
		}
	}
	return n
}

func (c *call) mediaType() string {
	mediaType, _, _ := mime.ParseMediaType(c.Header.Get("Content-Type"))
	return mediaType
}

func (s *Sandbox) sendPaper(c *call) (work, *refusal) {
	if !s.admitsToPrint(c) {
		return nil, refuse(http.StatusUnauthorized, "The Holder-of-key token is unknown, has expired, or is for another certificate")
	} else if c.mediaType() != "application/xml" || c.Header.Get("Accept") != "application/xml" {
		return nil, refuse(http.StatusUnsupportedMediaType, "Give application/xml as Content-Type and Accept")
	} else if refused := checkTransaction(c); refused != nil {
		return nil, refused
	}
	letter, err := readPaper(c)
	if err != nil {
		return nil, &refusal{status: http.StatusBadRequest, Code: "sandbox.invalid", Message: err.Error()}
	}
	c.letters = []string{strings.ToLower(letter.ID[:min(len(letter.ID), uuidLength)])}
	return func(time.Time) answer {
		entry := s.enterPaper(letter)
		if f := s.takeFault(c, RefusePaper); f.Kind != "" {
			entry.Refusals++
			return kombiRefusal(&refusal{status: http.StatusOK, Code: f.code(), Message: "Not printed for " + strings.Join(letter.Address, ", ")})
		}
		s.print(c, entry)
		return kombiAnswer(http.StatusOK, true, "<Advis><AdvisId>0</AdvisId><AdvisTekst>Modtaget</AdvisTekst></Advis>")
	}, nil
}

func readPaper(c *call) (PaperLetter, error) {
	var request element
	if err := xml.NewDecoder(http.MaxBytesReader(nil, c.Body, maxPaperRequest)).Decode(&request); err != nil || request.XMLName.Local != "kombi_request" {
		return PaperLetter{}, errors.New("the body must be a well-formed kombi_request of at most 10 MiB")
	} else if err := request.check(); err != nil {
		return PaperLetter{}, err
	}
	pdf, err := base64.StdEncoding.DecodeString(request.find("MeddelelseIndholdData").Text)
	if err != nil || len(pdf) > maxPaperPDF || !bytes.HasPrefix(pdf, []byte("%PDF-")) {
		return PaperLetter{}, errors.New("MeddelelseIndholdData must be a PDF of at most 7 MiB, in base64")
	}
	l := PaperLetter{ID: request.find("AfsendelseIdentifikator").Text, LetterType: request.find("ForsendelseTypeIdentifikator").Text,
		Title: request.find("TitelTekst").Text, CVR: request.find("CVRnummerIdentifikator").Text, SHA256: fmt.Sprintf("%x", sha256.Sum256(pdf)), PDF: pdf}
	for _, part := range request.find("ModtagerAdresse").Children {
		l.Address = append(l.Address, part.Text)
	}
	return l, nil
}

// enterPaper returns a request's entry in the ledger. The caller holds s.mu.
func (s *Sandbox) enterPaper(l PaperLetter) *PaperLetter {
	if !s.options.KeepMemos {
		l.PDF = nil
	}
	entry := s.paperByID[l.ID]
	if entry == nil {
		entry = new(PaperLetter)
		s.paper, s.paperByID[l.ID] = append(s.paper, entry), entry
	}
	l.Arrivals, l.Prints, l.Refusals, l.Unpushed = entry.Arrivals, entry.Prints, entry.Refusals, entry.Unpushed
	*entry = l
	return entry
}

// print takes a letter, also if it is a repeat, and starts its status events. The caller holds s.mu.
func (s *Sandbox) print(c *call, l *PaperLetter) {
	actions := s.paperActions(c)
	l.Arrivals++
	if !slices.Contains(actions, PaperFailed) {
		l.Prints++
	}
	s.announce(c, l, actions)
}

func kombiAnswer(status int, result bool, reaction string) answer {
	return answer{status, xmlType, fmt.Appendf(nil, xml.Header+"<kombi_response><Result>%t</Result>"+
		"<HovedoplysningerSvarREST><SvarReaktion>%s</SvarReaktion></HovedoplysningerSvarREST></kombi_response>", result, reaction)}
}

func kombiRefusal(r *refusal) answer {
	return kombiAnswer(r.status, false, "<Fejl><FejlId>"+escaped(r.Code)+"</FejlId><FejlTekst>"+escaped(r.Message)+"</FejlTekst></Fejl>")
}

func escaped(text string) string {
	var b strings.Builder
	_ = xml.EscapeText(&b, []byte(text)) // a builder does not fail
	return b.String()
}

// checkTransaction checks the headers that KOMBIT's REST services ask for.
func checkTransaction(c *call) *refusal {
	if _, err := time.Parse(time.RFC3339, c.Header.Get("x-TransaktionsTid")); err != nil || !memo.IsUUID(c.Header.Get("x-TransaktionsId")) {
		return refuse(http.StatusBadRequest, "x-TransaktionsId or x-TransaktionsTid is missing or invalid")
	}
	return nil
}

func (s *Sandbox) getPaperPDF(r *http.Request) answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	l := s.paperByID[chi.URLParam(r, "id")]
	if l == nil || l.PDF == nil {
		return refuse(http.StatusNotFound, "Give an id from /paper, and start the sandbox with --keep-memos").answer()
	}
	return answer{http.StatusOK, "application/pdf", l.PDF}
}
