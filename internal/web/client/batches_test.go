package client

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// statuses answers with each status in turn, and then keeps to the last.
type statuses []int

func (s *statuses) RoundTrip(*http.Request) (*http.Response, error) {
	status := (*s)[0]
	if len(*s) > 1 {
		*s = (*s)[1:]
	}
	return &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader(`{"id": "a", "status": "finished"}`))}, nil
}

func TestFollowingABatchOutlastsARestartButNotARefusal(t *testing.T) {
	for _, c := range []struct {
		answers     statuses
		status      string
		least, most time.Duration
	}{
		{statuses{502, 503, 429, 200}, "finished", 0, time.Second},
		{statuses{401, 200}, "sending", 0, time.Second},
		{statuses{503}, "sending", maxOutage, maxOutage + 2*time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			gateway, start := &Client{URL: "http://127.0.0.1", HTTP: &http.Client{Transport: &c.answers}}, time.Now()
			b, err := gateway.FollowBatch(t.Context(), Batch{ID: "a", Status: "sending", Repeat: true}, func(Batch) {})
			if took := time.Since(start); b.Status != c.status || !b.Repeat || (err != nil) != b.Moving() || took < c.least || took > c.most {
				t.Errorf("got %+v and %v after %v, want %s", b, err, took, c.status)
			}
		})
	}
}
