package world

import (
	"io"
	"net/http"
	"strings"
	"testing/synctest"

	"github.com/postbud/postbud/internal/gateway"
)

// BeginPost starts to submit a letter, and holds back its last byte. Finish sends that, and returns the letter's id.
func (c *Caller) BeginPost(body string) (finish func() string) {
	last, send := io.Pipe()
	req := Must(http.NewRequest("POST", c.Gateway.URL(gateway.API)+"/v1/messages", io.MultiReader(strings.NewReader(body[:len(body)-1]), last)))
	req.Header.Set("Authorization", "Bearer "+c.Token)
	req.Header.Set("Content-Type", "application/json")
	answer := make(chan Answer)
	go func() {
		answer <- c.RoundTrip(&http.Transport{DialContext: c.Network.DialContext, DisableKeepAlives: true}, req)
	}()
	synctest.Wait()
	return func() string {
		Must(io.WriteString(send, body[len(body)-1:]))
		c.OK(send.Close())
		return Decode[Letter]((<-answer).Is(http.StatusAccepted)).ID
	}
}
