package api

import (
	"context"

	"github.com/postbud/postbud/internal/delivery"
	"github.com/postbud/postbud/internal/store"
)

func (a *API) listEndpoints(c call) error {
	states, err := a.Delivery.Endpoints(c.Context())
	return answer(c, list[delivery.State]{Items: states}, err)
}

func (a *API) listWebhooks(c call) error {
	states, err := a.Delivery.Webhooks(c.Context())
	return answer(c, list[delivery.State]{Items: states}, err)
}

func (a *API) retryEndpoint(c call) error { return a.steerEndpoint(c, a.Delivery.RetryEndpoint) }

func (a *API) reactivateEndpoint(c call) error { return a.steerEndpoint(c, a.Delivery.Reactivate) }

func (a *API) steerEndpoint(c call, action func(context.Context, string) error) error {
	if a.Config.Endpoint(c.PathValue("name")) == nil {
		return store.ErrNotFound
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
	if err := a.Delivery.RetryWebhook(c.Context(), c.PathValue("name")); err != nil {
		return err
	}
	return a.listWebhooks(c)
}
