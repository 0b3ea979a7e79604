package api

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"mime"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/send/contacts"
	"github.com/postbud/postbud/internal/web/httpd"
	"github.com/postbud/postbud/memo"
)

const (
	maxLookupNumbers  = 250_000
	maxLookupSize     = 8 << 20
	maxLookupFindings = 100
	// A look-up and its answer take about lookupGrowth times the request's size in memory.
	lookupGrowth    = 32
	maxLookupMemory = 128 << 20
)

type lookupRequest struct {
	System string    `json:"system"`
	CPR    []memo.ID `json:"cpr"`
	CVR    []memo.ID `json:"cvr"`
}

type contactView struct {
	CPR         memo.ID         `json:"cpr,omitempty"`
	CVR         memo.ID         `json:"cvr,omitempty"`
	Status      contacts.Status `json:"status"`
	DigitalPost bool            `json:"digitalPost"`
	NemSMS      bool            `json:"nemSms"`
	Unlisted    bool            `json:"unlisted,omitempty"`
}

func (a *API) lookUpContacts(c call) error {
	if media, _, _ := mime.ParseMediaType(c.Header.Get("Content-Type")); media != "application/json" {
		return fault.New(fault.Unsupported, "Content-Type", "must be application/json")
	}
	body, err := httpd.Body(c.w, c.Request, maxLookupSize)
	if err != nil {
		return err
	}
	text, err := a.Spool.Fill(body)
	if err != nil {
		return err
	}
	defer text.Close()
	release, err := a.Budget.Hold(c.Context(), min(lookupGrowth*text.Size(), maxLookupMemory))
	if err != nil {
		return err
	}
	defer release()
	request, err := readLookup(text.Reader())
	if err != nil {
		return err
	}
	system, err := a.lookupSystem(c, cmp.Or(request.System, c.query().Get("system")))
	if err != nil {
		return err
	}
	ids, err := request.ids()
	if err != nil {
		return err
	}
	found, err := a.Contacts.Lookup(c.Context(), system, ids)
	if err != nil {
		return fault.New(fault.Upstream, "", err.Error())
	}
	items := make([]contactView, len(found))
	for i, f := range found {
		items[i] = contactView{Status: f.Status, DigitalPost: f.Status == contacts.Registered, NemSMS: f.NemSMS, Unlisted: f.Unlisted}
		if f.Type == memo.CPR {
			items[i].CPR = f.Number
		} else {
			items[i].CVR = f.Number
		}
	}
	return answer(c, List[contactView]{Items: items}, nil)
}

func readLookup(body io.Reader) (request lookupRequest, err error) {
	text, err := io.ReadAll(body)
	if err != nil {
		return request, err
	}
	// Count before decoding, which takes far more memory than the text. The request's three fields have two commas between them.
	if bytes.Count(text, []byte(",")) > maxLookupNumbers+2 {
		return request, errTooManyNumbers
	}
	err = compose.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &request)
	return request, err
}

var errTooManyNumbers = fault.New(fault.TooLarge, "", fmt.Sprintf("there are too many numbers; send at most %d in one call", maxLookupNumbers))

// lookupSystem returns the system that makes the look-up. The client may leave the name out if only
// one of its systems sends.
func (a *API) lookupSystem(c call, name string) (string, error) {
	var names []string
	for _, s := range access.Senders(a.Config, c.client) {
		names = append(names, s.Name)
	}
	switch {
	case len(names) == 0:
		return "", fault.New(fault.Invalid, "system", "none of this client's systems sends; ask the gateway's operator")
	case name == "" && len(names) == 1:
		return names[0], nil
	case slices.Contains(names, name):
		return name, nil
	}
	return "", fault.New(fault.Invalid, "system", "must name the system to ask as, one of: "+strings.Join(names, ", "))
}

// registrySystem is [API.lookupSystem] for a call that no nightly list can stand in for.
func (a *API) registrySystem(c call, name string) (string, error) {
	name, err := a.lookupSystem(c, name)
	if err == nil && !a.Config.System(name).HasREST() {
		return "", fault.New(fault.Conflict, "system", "has only SFTP, and this needs the REST API; give it cert_file and api_key")
	}
	return name, err
}

// contactID returns the one of the two numbers that is given. The request's fields are named with a prefix.
func contactID(prefix string, cpr, cvr memo.ID) (contacts.ID, error) {
	id, field, otherwise := contacts.ID{Number: compose.CleanID(cpr, memo.CPR), Type: memo.CPR}, "cpr", "must be a CPR number of 10 digits, with any leading zero"
	if cvr != "" {
		id, field, otherwise = contacts.ID{Number: compose.CleanID(cvr, memo.CVR), Type: memo.CVR}, "cvr", "must be a CVR number of 8 digits"
	}
	if (cpr == "") == (cvr == "") {
		otherwise = "give either cpr, with 10 digits, or cvr, with 8"
	} else if id.Number.Valid(id.Type) {
		return id, nil
	}
	return id, fault.New(fault.Invalid, prefix+field, otherwise)
}

// ids returns the request's numbers, CPR before CVR, cleaned in the same way as a letter's recipient.
func (r lookupRequest) ids() (ids []contacts.ID, err error) {
	if len(r.CPR)+len(r.CVR) > maxLookupNumbers {
		return nil, errTooManyNumbers
	}
	var findings memo.Findings
	add := func(field string, numbers []memo.ID, t memo.IDType, otherwise string) {
		for i, number := range numbers {
			number = compose.CleanID(number, t)
			if number.Valid(t) {
				ids = append(ids, contacts.ID{Number: number, Type: t})
			} else if len(findings) < maxLookupFindings {
				findings = append(findings, memo.Finding{Code: string(fault.Invalid), Field: fmt.Sprintf("%s[%d]", field, i), Message: otherwise})
			}
		}
	}
	add("cpr", r.CPR, memo.CPR, "must be a CPR number of 10 digits, with any leading zero")
	add("cvr", r.CVR, memo.CVR, "must be a CVR number of 8 digits")
	if len(findings) > 0 {
		return nil, fault.FromFindings(findings)
	}
	return ids, nil
}
