package gateway

import (
	"context"
	"log/slog"

	"github.com/postbud/postbud/internal/core/store"
)

// levels are those of the events that are not logged as information.
var levels = map[store.EventType]slog.Level{
	store.Queued.Event():      slog.LevelDebug,
	store.LetterAcknowledged:  slog.LevelDebug,
	store.InboxAvailable:      slog.LevelDebug,
	store.LetterOverdue:       slog.LevelWarn,
	store.InboxQuarantined:    slog.LevelWarn,
	store.InboxRedirected:     slog.LevelWarn,
	store.StoreRestored:       slog.LevelWarn,
	store.EndpointWarning:     slog.LevelWarn,
	store.EndpointDeactivated: slog.LevelError,
}

// observe counts and logs a committed event. Its reference and its note are left out,
// since callers have a hand in those.
func (g *Gateway) observe(e store.Event) {
	g.metrics.Event(e)
	ctx, level := context.Background(), levels[e.Type]
	if !g.log.Enabled(ctx, level) {
		return
	}
	attrs := make([]slog.Attr, 0, 8)
	for _, field := range [][2]string{{"system", e.System}, {"id", e.MessageID}, {"batch", e.BatchID}, {"endpoint", e.Endpoint},
		{"errorCode", e.ErrorCode}, {"transmission", e.TransmissionID}, {"traceparent", e.Traceparent}, {"by", e.By}} {
		if field[1] != "" {
			attrs = append(attrs, slog.String(field[0], field[1]))
		}
	}
	g.log.LogAttrs(ctx, level, string(e.Type), attrs...)
}
