package api

import (
	"context"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/delivery"
)

func (a *API) listEndpoints(c call) error {
	states, err := a.Delivery.Endpoints(c.Context())
	return answer(c, List[delivery.State]{Items: states}, err)
}

func (a *API) listWebhooks(c call) error {
	states, err := a.Delivery.Webhooks(c.Context())
	return answer(c, List[delivery.State]{Items: states}, err)
}

func (a *API) retryEndpoint(c call) error {
	return a.steerEndpoint(c, "endpoint_retry", a.Delivery.RetryEndpoint)
}

func (a *API) reactivateEndpoint(c call) error {
	return a.steerEndpoint(c, "endpoint_reactivate", a.Delivery.Reactivate)
}

func (a *API) steerEndpoint(c call, name string, action func(context.Context, string) error) error {
	if a.Config.Endpoint(c.PathValue("name")) == nil {
		return store.ErrNotFound
	}
	if err := a.audit(c, name, "", store.Detail{Endpoint: c.PathValue("name")}); err != nil {
		return err
	}
	if err := action(c.Context(), c.PathValue("name")); err != nil {
		return err
	}
	return a.listEndpoints(c)
}

func (a *API) retryWebhook(c call) error {
	if owner := a.Config.Client(c.PathValue("name")); owner == nil || owner.Webhook == nil {
		return store.ErrNotFound
	}
	if err := a.audit(c, "webhook_retry", "", store.Detail{Note: note.Text(c.PathValue("name"))}); err != nil {
		return err
	}
	if err := a.Delivery.RetryWebhook(c.Context(), c.PathValue("name")); err != nil {
		return err
	}
	return a.listWebhooks(c)
}
