package api

import (
	"net/http"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/web/httpd"
)

// System is one of a client's systems.
type System struct {
	Name    string          `json:"name"`
	CVR     string          `json:"cvr"`
	Label   string          `json:"label,omitempty"`
	Send    config.Protocol `json:"send,omitempty"`
	Receive config.Protocol `json:"receive,omitempty"`
	Paused  *store.Pause    `json:"paused,omitempty"`
	// Calls is only in the list of systems.
	Calls []health.Call `json:"calls,omitempty"`
}

func (a *API) systems(c call) (systems []System, err error) {
	for _, name := range c.client.Systems {
		s := a.Config.System(name)
		pause, err := a.Store.Read(c.Context()).Pause(name)
		if err != nil {
			return nil, err
		}
		systems = append(systems, System{s.Name, s.CVR, s.Label, s.Send, s.Receive, pause, nil})
	}
	return systems, nil
}

func (a *API) listSystems(c call) error {
	systems, err := a.systems(c)
	for i := range systems {
		state, err := a.Monitor.System(a.Store.Read(c.Context()), systems[i].Name)
		if err != nil {
			return err
		}
		systems[i].Calls = state.Calls
	}
	return answer(c, List[System]{Items: systems}, err)
}

func (a *API) pauseSystem(c call) error {
	return a.steerSystem(c, "system_pause", func(tx *store.Tx, name, by string) error { return tx.PauseCalls(name, "", note.PausedBy.With(by)) })
}

func (a *API) resumeSystem(c call) error {
	return a.steerSystem(c, "system_resume", func(tx *store.Tx, name, by string) error { return tx.EndPauses(name, note.ResumedBy.With(by)) })
}

func (a *API) steerSystem(c call, action string, change func(tx *store.Tx, name, by string) error) error {
	name := c.PathValue("name")
	if !slices.Contains(c.client.Systems, name) {
		return store.ErrNotFound
	}
	if err := a.audit(c, action, name, store.Detail{}); err != nil {
		return err
	}
	if err := a.Store.Write(c.Context(), func(tx *store.Tx) error { return change(tx, name, c.client.Name) }); err != nil {
		return err
	}
	return a.listSystems(c)
}

func (a *API) overview(c call) error {
	o, err := a.Monitor.Overview(c.Context(), access.View(c.client))
	return answer(c, o, err)
}

// Identity is who a token stands for.
type Identity struct {
	Client   string         `json:"client"`
	User     string         `json:"user,omitempty"`
	UserName string         `json:"userName,omitempty"`
	Scopes   []config.Scope `json:"scopes"`
	Systems  []System       `json:"systems"`
	// Approval is "required" if its letters wait for someone else.
	Approval string `json:"approval,omitempty"`
}

func (a *API) identity(c call) error {
	systems, err := a.systems(c)
	if err != nil {
		return err
	}
	return httpd.JSON(c.w, http.StatusOK, Identity{c.client.Name, c.user, c.userName, c.client.Scopes, systems, c.client.Approval})
}
