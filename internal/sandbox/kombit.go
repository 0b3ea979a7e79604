package sandbox

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/parser"
)

// KOMBIT's operations.
const (
	OpToken      Operation = "kombit-token"
	OpQuery      Operation = "kombit-query"
	OpAssertion  Operation = "kombit-assertion"
	OpPaperToken Operation = "paper-token"
	OpSendPaper  Operation = "send-paper"
	// OpWSTrust issues a SAML token over SOAP. The other two are the operations of the SOAP services.
	OpWSTrust           Operation = "kombit-wstrust"
	OpOrganisationRead  Operation = "organisation-read"
	OpOrganisationWrite Operation = "organisation-write"
)

var kombitOperations = []Operation{OpToken, OpQuery, OpAssertion, OpPaperToken, OpSendPaper, OpWSTrust, OpOrganisationRead, OpOrganisationWrite}

const (
	tokenPath   = "/runtime/api/rest/oauth/v1/issue"
	graphQLPath = "/organisation/organisationhent/1"
	entityID    = "http://stoettesystemerne.dk/service/organisation/3"
	// maxRequestedPage is the largest page size that a query can ask for without timing out.
	maxRequestedPage = 200
	// maxReturnedPage is the most entries that a page holds, so that a client has to follow the cursor.
	maxReturnedPage = 2
)

// TokenURL returns the address of the token service for OrganisationHent. It needs [Options.Organisation].
func (s *Sandbox) TokenURL() string { return s.kombitURL + tokenPath }

// GraphQLURL returns the address of OrganisationHent.
func (s *Sandbox) GraphQLURL() string { return s.kombitURL + graphQLPath }

func (s *Sandbox) startKOMBIT(a *authority) error {
	if !s.options.Organisation && !s.options.Paper {
		return nil
	}
	l, err := s.options.Listen("tcp", s.options.KOMBITAddress)
	if err != nil {
		return fmt.Errorf("open KOMBIT's port: %w; choose another address", err)
	}
	s.kombitURL = "https://" + reachable(l.Addr())
	secure := serverTLS(a)
	secure.GetConfigForClient, secure.ClientAuth, secure.MaxVersion = nil, tls.VerifyClientCertIfGiven, tls.VersionTLS12
	mux := http.NewServeMux()
	mux.Handle("POST "+assertionPath, s.handler(route{operation: OpAssertion, read: (*Sandbox).issueAssertion}))
	if s.options.Organisation {
		s.register, s.tokens = newRegister(s.systems[0].CVR, korsbaek()), map[string]time.Time{}
		if err := s.serveSOAP(mux, a); err != nil {
			return errors.Join(err, l.Close())
		}
		mux.Handle("POST "+tokenPath, s.handler(route{operation: OpToken, read: (*Sandbox).issueToken}))
		mux.Handle("POST "+graphQLPath, s.handler(route{operation: OpQuery, read: (*Sandbox).answerQuery}))
	}
	if s.options.Paper {
		mux.Handle("POST "+accessTokenPath, s.handler(route{operation: OpPaperToken, read: (*Sandbox).exchangeAssertion}))
		mux.Handle("POST "+sendPaperPath, s.handler(route{operation: OpSendPaper, read: (*Sandbox).sendPaper}))
	}
	s.serve(tls.NewListener(l, secure), mux)
	return nil
}

func (s *Sandbox) issueToken(c *call) (work, *refusal) {
	switch {
	case c.certificate() == nil:
		return nil, refuse(http.StatusUnauthorized, "Call with an OCES certificate")
	case c.PostFormValue("grant_type") != "client_credentials" || c.PostFormValue("client_id") != entityID ||
		c.PostFormValue("scope") != "entityid:"+entityID+",anvenderkontekst:"+s.systems[0].CVR:
		return nil, refuse(http.StatusBadRequest, "There is no service agreement for this grant_type, client_id and scope")
	}
	return func(now time.Time) answer {
		token := rand.Text()
		s.tokens["Bearer "+token] = now.Add(time.Hour)
		return jsonAnswer(http.StatusOK, node{"access_token": token, "token_type": "Holder-of-key", "expires_in": 3600})
	}, nil
}

type graphQLRequest struct {
	Query     string
	Variables struct {
		CVR, After string
		First      int
		UUID       []string
	}
}

func (s *Sandbox) answerQuery(c *call) (work, *refusal) {
	if refused := checkTransaction(c); refused != nil {
		return nil, refused
	}
	var r graphQLRequest
	_ = json.NewDecoder(http.MaxBytesReader(nil, c.Body, 64<<10)).Decode(&r) // bad JSON leaves the query empty, which is refused below
	document, err := parser.ParseQueryWithTokenLimit(&ast.Source{Input: r.Query}, 1000)
	if err != nil || len(document.Operations) != 1 {
		return nil, refuse(http.StatusBadRequest, "Send JSON with one GraphQL query")
	}
	return func(now time.Time) answer {
		if !now.Before(s.tokens[c.Header.Get("Authorization")]) {
			return refuse(http.StatusUnauthorized, "The token is unknown or has expired").answer()
		} else if r.Variables.First > maxRequestedPage {
			return refuse(http.StatusRequestTimeout, "Ask for a smaller page").answer()
		}
		m := s.register.municipality(now)
		root, failure := s.rootNode(m, r, now, s.takeFault(c, ShortList).Kind != "")
		data, err := selectFields(root, document.Operations[0].SelectionSet)
		if err != nil {
			data, failure = nil, "ValidationError"
		} else if s.takeFault(c, PartialData).Kind != "" {
			failure = "ServerError"
		}
		notes := []node{{"message": "The sandbox warns of nothing, to see that a warning is not taken for an error", "extensions": node{"type": "WARNING"}}}
		damage := damage{fault: s.takeFault(c, fieldFaults...), faulty: m.faulty()}
		data = damage.apply(data, nil)
		notes = append(notes, damage.notes...)
		if failure != "" {
			notes = append(notes, node{"message": fmt.Sprint(failure, " ", err), "extensions": node{"type": "ERROR", "classification": failure}})
		}
		return jsonAnswer(http.StatusOK, node{"data": data, "errors": notes})
	}, nil
}

// rootNode returns the results of all four queries that the sandbox knows, for project to select from.
// The caller holds s.mu.
func (s *Sandbox) rootNode(m Municipality, r graphQLRequest, now time.Time, short bool) (root node, failure string) {
	var units, active, named []node
	for _, u := range m.Units {
		if !u.Inactive {
			units = append(units, u.node())
		}
		if slices.Contains(r.Variables.UUID, u.UUID) {
			named = append(named, u.node())
		}
	}
	for _, u := range m.Users {
		if !u.Inactive {
			active = append(active, u.node(now))
		}
		if slices.Contains(r.Variables.UUID, u.UUID) {
			named = append(named, u.node(now))
		}
	}
	if len(named) < len(r.Variables.UUID) || len(named) == 0 && r.Variables.CVR != s.systems[0].CVR {
		failure, units, active = "NotFound", nil, nil
	}
	page := func(all []node) node {
		if short && len(all) > 0 {
			all = all[:(len(all)-1)/maxReturnedPage*maxReturnedPage]
		}
		start, _ := strconv.Atoi(strings.TrimPrefix(r.Variables.After, "at-"))
		start = min(max(start, 0), len(all))
		end, edges := min(start+min(max(r.Variables.First, 1), maxReturnedPage), len(all)), []node{}
		for _, n := range all[start:end] {
			edges = append(edges, node{"node": n})
		}
		return node{"edges": edges, "pageInfo": node{"hasNextPage": end < len(all), "endCursor": fmt.Sprint("at-", end)}}
	}
	return node{"organisationEnhedListe": page(units), "brugerListe": page(active), "organisationEnhed": named, "bruger": named}, failure
}

// selectFields keeps only the fields that a query selects.
func selectFields(value any, selected ast.SelectionSet) (_ any, err error) {
	switch value := value.(type) {
	case []node:
		kept := make([]any, len(value))
		for i := 0; i < len(value) && err == nil; i++ {
			kept[i], err = selectFields(value[i], selected)
		}
		return kept, err
	case node:
		kept := node{}
		for _, selection := range selected {
			field, _ := selection.(*ast.Field)
			if field == nil {
				return nil, errors.New("the sandbox takes no fragments")
			}
			inner, known := value[field.Name]
			if !known {
				return nil, fmt.Errorf("the sandbox has no field %s here", field.Name)
			} else if kept[field.Alias], err = selectFields(inner, field.SelectionSet); err != nil {
				return nil, err
			}
		}
		return kept, nil
	}
	return value, nil
}
