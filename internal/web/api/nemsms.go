package api

import (
	"cmp"
	"encoding/json"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/contacts"
	"github.com/postbud/postbud/memo"
)

type signUpRequest struct {
	System string          `json:"system"`
	CPR    memo.ID         `json:"cpr"`
	CVR    memo.ID         `json:"cvr"`
	Mobile json.RawMessage `json:"mobileNumber"`
}

type signUpView struct {
	Mobile       string             `json:"mobileNumber"`
	Changed      bool               `json:"changed"`
	Registration store.Registration `json:"registration"`
}

func (a *API) signUpForNemSMS(c call) error {
	request, err := smallJSON[signUpRequest](c, 8<<10)
	if err != nil {
		return err
	}
	var s contacts.SignUp
	if s.ID, err = contactID("", request.CPR, request.CVR); err != nil {
		return err
	}
	if s.Mobile, err = contacts.ReadMobile(request.Mobile); err != nil {
		return err
	}
	if s.System, err = a.registrySystem(c, cmp.Or(request.System, c.query().Get("system"))); err != nil {
		return err
	}
	s.Audit = func(id string) error { return a.audit(c, "nemsms_sign_up", s.System, store.Detail{ContactID: id}) }
	result, err := a.Contacts.SignUp(c.Context(), s)
	return answer(c, signUpView{string(s.Mobile), result.Changed, result.Registration}, err)
}
