package sts

import (
	"context"
	"errors"
	"fmt"

	"github.com/beevik/etree"

	"github.com/postbud/postbud/internal/kombit/wss"
)

// NewSOAP returns a client that asks for its tokens by WS-Trust 1.3 over SOAP, and takes only signed answers.
func NewSOAP(soap *wss.Client, url, cvr string) *Client {
	return newClient(nil, func(ctx context.Context, entityID string) (token, error) {
		r := etree.NewElement("t:RequestSecurityToken")
		r.CreateAttr("xmlns:t", trust)
		wss.Add(r, "t:RequestType", issue)
		wss.Add(r, "t:TokenType", samlToken)
		wss.Add(r, "t:KeyType", publicKey)
		appliesTo := r.CreateElement("wsp:AppliesTo")
		appliesTo.CreateAttr("xmlns:wsp", "http://schemas.xmlsoap.org/ws/2004/09/policy")
		wss.Add(appliesTo.CreateElement("wsa:EndpointReference"), "wsa:Address", entityID)
		const authorization = "http://docs.oasis-open.org/wsfed/authorization/200706"
		claims := r.CreateElement("t:Claims")
		claims.CreateAttr("Dialect", authorization+"/authclaims")
		claim := claims.CreateElement("auth:ClaimType")
		claim.CreateAttr("xmlns:auth", authorization)
		claim.CreateAttr("Uri", "dk:gov:saml:attribute:CvrNumberIdentifier")
		claim.CreateAttr("Optional", "false")
		wss.Add(claim, "auth:Value", cvr)
		soap.AddCertificate(r.CreateElement("t:UseKey"))

		answer, err := soap.Call(ctx, wss.Request{URL: url, Action: trust + "/RST/Issue", Body: r})
		if _, refused := errors.AsType[wss.Fault](err); refused {
			return token{}, fmt.Errorf("%w; check that the certificate's system has a service agreement on %s for this CVR number", err, entityID)
		} else if err != nil {
			return token{}, err
		}
		assertion := wss.Find(answer, "RequestSecurityTokenResponse", "RequestedSecurityToken", "Assertion")
		if assertion == nil {
			return token{}, errors.New("its answer has no assertion")
		}
		return readAssertion(wss.Serialize(assertion))
	})
}
