package sandbox

import (
	"encoding/json"
	"net/http"

	"github.com/go-chi/chi/v5"

	"github.com/postbud/postbud/memo"
)

const maxControlSize = 4 << 10

// controlRoutes serves the test controls. They ask for no credentials, so cross-origin changes are
// refused: a web page in the user's browser must not be able to make them.
func (s *Sandbox) controlRoutes() http.Handler {
	router := chi.NewRouter()
	handle := func(method, path string, respond func(*http.Request) answer) {
		router.MethodFunc(method, path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Security-Policy", "sandbox") // a stored MeMo is untrusted XML, and must run no script
			r.Body = http.MaxBytesReader(w, r.Body, memo.MaxReadSize)
			respond(r).write(w)
		})
	}
	handle(http.MethodGet, "/faults", listing(s.Faults))
	handle(http.MethodPost, "/faults", s.postFault)
	handle(http.MethodDelete, "/faults", s.deleteFaults)
	handle(http.MethodGet, "/letters", listing(s.Letters))
	handle(http.MethodGet, "/letters/{id}", s.getLetter)
	handle(http.MethodGet, "/letters/{id}/memo", s.getMemo)
	handle(http.MethodGet, "/paper", listing(s.PaperLetters))
	handle(http.MethodGet, "/paper/{id}/pdf", s.getPaperPDF)
	handle(http.MethodGet, "/requests", listing(s.Requests))
	handle(http.MethodGet, "/systems", listing(s.systemStates))
	handle(http.MethodPut, "/systems/{name}/callback", s.putCallback)
	handle(http.MethodGet, "/systems/{name}/subscriptions/{kind}", s.controlSubscription)
	handle(http.MethodPut, "/systems/{name}/subscriptions/{kind}", s.controlSubscription)
	handle(http.MethodGet, "/contacts/{number}", s.getContact)
	handle(http.MethodPut, "/contacts/{number}", s.putContact)
	handle(http.MethodPut, "/contact-points/{id}", s.putContactPoint)
	handle(http.MethodPut, "/systems/{name}/registration", s.putRegistration)
	handle(http.MethodPost, "/systems/{name}/deliveries", s.postDelivery)
	handle(http.MethodPost, "/letters/{id}/open", s.postOpen)
	handle(http.MethodPost, "/letters/{id}/reply", s.postReply)
	handle(http.MethodGet, "/deliveries", listing(s.Deliveries))
	handle(http.MethodGet, "/deliveries/{id}", s.getDelivery)
	handle(http.MethodPost, "/deliveries/{id}/redeliver", s.postRedelivery)
	handle(http.MethodGet, "/organisation", s.getMunicipality)
	handle(http.MethodPut, "/organisation/users/{id}", s.putUser)
	handle(http.MethodPut, "/organisation/units/{id}", s.putUnit)
	router.NotFound(func(w http.ResponseWriter, _ *http.Request) {
		refuse(http.StatusNotFound, "The controls are /contact-points, /contacts, /deliveries, /faults, /letters, /organisation, /paper, /requests and /systems").answer().write(w)
	})
	return http.NewCrossOriginProtection().Handler(router)
}

func listing[T any](list func() []T) func(*http.Request) answer {
	return func(*http.Request) answer { return jsonAnswer(http.StatusOK, list()) }
}

func readControl[T any](r *http.Request, into *T) error {
	decoder := json.NewDecoder(http.MaxBytesReader(nil, r.Body, maxControlSize))
	decoder.DisallowUnknownFields()
	return decoder.Decode(into)
}

func (s *Sandbox) postFault(r *http.Request) answer {
	var f Fault
	err := readControl(r, &f)
	if err == nil {
		err = f.check()
	}
	if err != nil {
		return refuse(http.StatusBadRequest, "Send a fault as JSON with kind, and perhaps on, times, letter and the fields of that kind: "+err.Error()).answer()
	}
	s.Inject(f)
	return answer{status: http.StatusNoContent}
}

func (s *Sandbox) deleteFaults(*http.Request) answer {
	s.ClearFaults()
	return answer{status: http.StatusNoContent}
}

func (s *Sandbox) getLetter(r *http.Request) answer {
	letter, ok := s.Letter(chi.URLParam(r, "id"))
	if !ok {
		return noSuchLetter()
	}
	return jsonAnswer(http.StatusOK, letter)
}

func (s *Sandbox) getMemo(r *http.Request) answer {
	if !s.options.KeepMemos {
		return refuse(http.StatusNotFound, "No content is kept. Start the sandbox with --keep-memos").answer()
	}
	letter, ok := s.Letter(chi.URLParam(r, "id"))
	if !ok {
		return noSuchLetter()
	}
	return answer{http.StatusOK, xmlType, letter.Memo}
}

func noSuchLetter() answer {
	return refuse(http.StatusNotFound, "No letter has arrived with that messageUUID").answer()
}

type systemState struct {
	Name            string `json:"name"`
	CVR             string `json:"cvr"`
	WaitingReceipts int    `json:"waitingReceipts"`
}

func (s *Sandbox) systemStates() []systemState {
	var states []systemState
	for _, sys := range s.systems {
		states = append(states, systemState{sys.Name, sys.CVR, s.WaitingReceipts(sys.Name)})
	}
	return states
}
