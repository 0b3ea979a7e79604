package sf1601

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/sts"
)

const (
	entityID  = "http://entityid.kombit.dk/service/kombipostafsend/1"
	tokenPath = "/service/AccessTokenService_1/token"
	// margin is how long before its end an access token is replaced. One that lasts under twice that is replaced halfway.
	margin = 5 * time.Minute
)

// tokenForm matches what a header can hold as one word.
var tokenForm = regexp.MustCompile(`^[!-~]+$`)

type accessToken struct {
	value config.Secret
	renew time.Time
}

// SignIn gets a SAML token and exchanges it for an access token, unless the last one is still good. It sends no letter.
func (c *Client) SignIn(ctx context.Context) error {
	_, err := c.accessToken(ctx)
	return err
}

func (c *Client) accessToken(ctx context.Context) (config.Secret, error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return "", ctx.Err()
	}
	if time.Now().Before(c.token.renew) {
		return c.token.value, nil
	}
	assertion, until, err := c.sts.Assertion(ctx, entityID)
	if err != nil {
		return "", err
	}
	call, end := c.calls.Begin(ctx, system.PaperToken, "", "")
	c.token, err = c.exchange(call, assertion, until)
	end(err)
	if _, answered := errors.AsType[sts.StatusError](err); answered {
		c.sts.Forget(entityID) // it is not known with which status a SAML token is refused
	}
	if err != nil {
		return "", fmt.Errorf("the platform's access token service: %w", err)
	}
	return c.token.value, nil
}

// exchange gets an access token for a SAML token that ends at a time. It is not trusted to outlast that.
func (c *Client) exchange(ctx context.Context, assertion []byte, until time.Time) (accessToken, error) {
	asked, form := time.Now(), url.Values{"saml-token": {base64.StdEncoding.EncodeToString(assertion)}}
	issued, err := sts.Post[struct {
		Token   string      `json:"access_token"`
		Seconds json.Number `json:"expires_in"`
	}](ctx, c.web, c.settings.URL+tokenPath, "application/x-www-form-urlencoded", []byte(form.Encode()))
	if err != nil {
		return accessToken{}, err
	} else if !tokenForm.MatchString(issued.Token) {
		return accessToken{}, errors.New("its answer has no access_token")
	}
	seconds, _ := issued.Seconds.Float64() // a token that does not say how long it lasts is used once
	life := time.Duration(max(0, min(seconds, until.Sub(asked).Seconds())) * float64(time.Second))
	return accessToken{config.Secret(issued.Token), asked.Add(life - min(margin, life/2))}, nil
}

// forget drops an access token that the service has refused.
func (c *Client) forget(refused config.Secret) {
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	if c.token.value == refused {
		c.token = accessToken{}
	}
}
