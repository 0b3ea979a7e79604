package api

import (
	"net/http"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/httpd"
	"github.com/postbud/postbud/internal/store"
)

type systemView struct {
	Name    string          `json:"name"`
	CVR     string          `json:"cvr"`
	Label   string          `json:"label,omitempty"`
	Send    config.Protocol `json:"send,omitempty"`
	Receive config.Protocol `json:"receive,omitempty"`
	Paused  *store.Pause    `json:"paused,omitempty"`
}

func (a *API) listSystems(c call) error {
	var result list[systemView]
	for _, name := range c.client.Systems {
		s := a.Config.System(name)
		pause, err := a.Store.Read(c.Context()).Pause(name)
		if err != nil {
			return err
		}
		result.Items = append(result.Items, systemView{s.Name, s.CVR, s.Label, s.Send, s.Receive, pause})
	}
	return httpd.JSON(c.w, http.StatusOK, result)
}
