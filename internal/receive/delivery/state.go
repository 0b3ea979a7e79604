package delivery

import (
	"context"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/store"
)

// State is how an endpoint or a webhook fares. A webhook has its client's name.
type State struct {
	Name    string `json:"name"`
	Default bool   `json:"default,omitempty"`
	store.DeliveryQueue
	FailingSince     time.Time `json:"failingSince,omitzero"`
	LastSuccess      time.Time `json:"lastSuccess,omitzero"`
	Deactivated      time.Time `json:"deactivatedAt,omitzero"`
	BlacklistedUntil time.Time `json:"blacklistedUntil,omitzero"`
}

// Endpoints returns the state of each endpoint.
func (d *Delivery) Endpoints(ctx context.Context) ([]State, error) {
	r, states := d.store.Read(ctx), []State{}
	for _, e := range d.endpoints {
		stored, storedErr := r.Endpoint(e.Name)
		backlog, backlogErr := r.EndpointQueue(e.Name)
		since, sinceErr := r.FailingSince(e.Name)
		if err := errors.Join(storedErr, backlogErr, sinceErr); err != nil {
			return nil, err
		}
		states = append(states, State{Name: e.Name, Default: e.Default, DeliveryQueue: backlog, FailingSince: since,
			LastSuccess: stored.Succeeded, Deactivated: stored.Deactivated})
	}
	return states, nil
}

// Webhooks returns the state of each webhook.
func (d *Delivery) Webhooks(ctx context.Context) ([]State, error) {
	r, states := d.store.Read(ctx), []State{}
	for _, w := range d.webhooks {
		backlog, backlogErr := r.WebhookQueue(w.client.Name)
		until, untilErr := w.blacklistedUntil(r, time.Now())
		if err := errors.Join(backlogErr, untilErr); err != nil {
			return nil, err
		}
		states = append(states, State{Name: w.client.Name, DeliveryQueue: backlog, BlacklistedUntil: until})
	}
	return states, nil
}
