package sandbox

import (
	"errors"
	"io"
	"net/http"

	"github.com/go-chi/chi/v5"
)

func (s *Sandbox) putCallback(r *http.Request) answer {
	sys := s.find(chi.URLParam(r, "name"))
	if sys == nil {
		return noSuchSystem()
	}
	var callback struct {
		Base string `json:"base"`
	}
	err := readControl(r, &callback)
	if err == nil {
		err = checkCallback(callback.Base)
	}
	if err != nil {
		return refuse(http.StatusBadRequest, "Send JSON with base: "+err.Error()).answer()
	}
	s.SetCallback(sys.Name, callback.Base)
	return answer{status: http.StatusNoContent}
}

func (s *Sandbox) postDelivery(r *http.Request) answer {
	sys := s.find(chi.URLParam(r, "name"))
	switch {
	case sys == nil:
		return noSuchSystem()
	case sys.Receive == "":
		return refuse(http.StatusConflict, "The system only sends. Start the sandbox with --receive").answer()
	}
	content, err := io.ReadAll(r.Body)
	if err != nil {
		return refuse(http.StatusBadRequest, "Send the MeMo as a body of at most 128 MiB: "+err.Error()).answer()
	}
	return s.showDelivery(http.StatusCreated, s.Deliver(sys.Name, content))
}

func (s *Sandbox) postReply(r *http.Request) answer {
	id, err := s.Reply(chi.URLParam(r, "id"))
	switch {
	case errors.Is(err, errNoAcceptedLetter):
		return refuse(http.StatusNotFound, err.Error()).answer()
	case err != nil:
		return refuse(http.StatusConflict, err.Error()).answer()
	}
	return s.showDelivery(http.StatusCreated, id)
}

func (s *Sandbox) postRedelivery(r *http.Request) answer {
	id := chi.URLParam(r, "id")
	if _, ok := s.Delivery(id); ok {
		s.Redeliver(id)
	}
	return s.showDelivery(http.StatusOK, id)
}

func (s *Sandbox) getDelivery(r *http.Request) answer {
	return s.showDelivery(http.StatusOK, chi.URLParam(r, "id"))
}

func (s *Sandbox) showDelivery(status int, id string) answer {
	d, ok := s.Delivery(id)
	if !ok {
		return refuse(http.StatusNotFound, "No delivery has that id. See /deliveries").answer()
	}
	return jsonAnswer(status, d)
}

func noSuchSystem() answer {
	return refuse(http.StatusNotFound, "No system has that name. See /systems").answer()
}
