package gateway

import (
	"context"
	"log/slog"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
)

// levels gives the log level of each event type that is not logged at Info.
var levels = map[store.EventType]slog.Level{
	lifecycle.Queued.Event():     slog.LevelDebug,
	lifecycle.LetterAcknowledged: slog.LevelDebug,
	lifecycle.InboxAvailable:     slog.LevelDebug,
	lifecycle.LetterOverdue:      slog.LevelWarn,
	lifecycle.InboxQuarantined:   slog.LevelWarn,
	lifecycle.InboxRedirected:    slog.LevelWarn,
	store.SystemPaused:           slog.LevelError,
	store.StoreClockSetBack:      slog.LevelWarn,
	store.StoreRestored:          slog.LevelWarn,
	store.EndpointWarning:        slog.LevelWarn,
	store.EndpointDeactivated:    slog.LevelError,
}

// observe counts and logs a committed event. Its reference and its note are not logged, since they may hold a
// caller's text.
func (g *Gateway) observe(e store.Event) {
	g.metrics.Event(e)
	ctx, level := context.Background(), levels[e.Type]
	if !g.log.Enabled(ctx, level) {
		return
	}
	attrs := make([]slog.Attr, 0, 8)
	for _, field := range []struct{ key, value string }{{"system", e.System}, {"id", e.MessageID}, {"batch", e.BatchID}, {"endpoint", e.Endpoint},
		{"errorCode", e.ErrorCode}, {"transmission", e.TransmissionID}, {"traceparent", e.Traceparent}, {"by", e.By}} {
		if field.value != "" {
			attrs = append(attrs, slog.String(field.key, field.value))
		}
	}
	if e.Type == store.SystemPaused || e.Type == store.StoreClockSetBack {
		attrs = append(attrs, slog.String("reason", e.Note.String())) // made from codes, a period or a client's name
	}
	g.log.LogAttrs(ctx, level, string(e.Type), attrs...)
}
