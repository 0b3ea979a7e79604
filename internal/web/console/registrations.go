package console

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strconv"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/send/contacts"
	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/internal/web/httpd"
	"github.com/postbud/postbud/memo"
)

// lookupRows is how many rows one call of the API looks up.
const lookupRows = 5000

// registrations is the form that checks who in a list can get Digital Post, and its result.
type registrations struct {
	uploadForm
	Rows, NemSMS int
	Counts       []standingCount
}

// standing is a row's registration in words.
type standing struct{ Words, Meaning string }

type standingCount struct {
	standing
	Rows int
}

var (
	registered   = standing{"Registered", "They get Digital Post."}
	exempt       = standing{"Exempt from Digital Post", "They need the letter on paper."}
	closed       = standing{"Dead or ceased", "They get no post."}
	unknown      = standing{"Not in the registry", "Check the number, or send the letter on paper."}
	unlisted     = standing{"Not registered", "They are exempt, dead or unknown. The nightly list does not say which."}
	undetermined = standing{"Not settled", "Only sending shows whether post arrives."}
	noNumber     = standing{"No valid number", "Correct the CPR or CVR number in the list."}
	standings    = []standing{registered, exempt, unlisted, closed, unknown, undetermined, noNumber}
)

// contact is the API's answer about one number.
type contact struct {
	merge.Recipient
	Status   contacts.Status `json:"status"`
	NemSMS   bool            `json:"nemSms"`
	Unlisted bool            `json:"unlisted"`
}

func (c contact) standing() standing {
	switch {
	case c.Recipient == merge.Recipient{}:
		return noNumber
	case c.Unlisted:
		return unlisted
	}
	return cmp.Or(map[contacts.Status]standing{contacts.Registered: registered, contacts.Exempt: exempt, contacts.Closed: closed,
		contacts.Unknown: unknown}[c.Status], undetermined)
}

func (v *pageRequest) newRegistrations() error {
	if !v.may(config.ScopeSend) {
		return errCannotSend
	}
	return v.render("registrations", "Check registrations", new(registrations))
}

func (v *pageRequest) checkRegistrations() error {
	if !v.may(config.ScopeSend) {
		return errCannotSend
	}
	r := new(registrations)
	if err := v.submit(&r.uploadForm, func() error { return r.check(v) }); err != nil {
		return err
	}
	return v.render("registrations", "Check registrations", r)
}

type listedRecipient struct {
	row int
	merge.Recipient
}

// recipients reads the list. It gives its memory back before the look-up, which reserves its own.
func (r *registrations) recipients(v *pageRequest) (rows []listedRecipient, err error) {
	release, err := v.awaitTurn(&r.uploadForm)
	if err != nil {
		return nil, err
	}
	defer release()
	list, err := r.readList(v)
	if err != nil {
		return nil, err
	}
	for n, recipient := range list.Recipients() {
		rows = append(rows, listedRecipient{n, recipient})
	}
	return rows, nil
}

// check looks every row up, and adds the result to the form's files, as CSV that Danish Excel opens.
func (r *registrations) check(v *pageRequest) error {
	if err := v.restoreFiles(&r.uploadForm); err != nil {
		return err
	}
	delete(r.files.fields, "result")
	rows, err := r.recipients(v)
	if err != nil {
		return err
	}
	result, say := v.spool.New(), v.language.Text
	defer result.Close()
	w := textfile.NewSpreadsheet(result)
	_ = w.Write([]string{say("Row"), "CPR/CVR", "Digital Post", "NemSMS"}) // w.Error reports a failure at the end
	counts := map[standing]int{}
	for some := range slices.Chunk(rows, lookupRows) {
		found, err := v.lookUp(r.Fields["system"], some)
		if err != nil {
			return err
		}
		for _, row := range some {
			c, nemSMS := found[row.Recipient], ""
			counts[c.standing()]++
			if c.NemSMS {
				r.NemSMS, nemSMS = r.NemSMS+1, say(registered.Words)
			}
			number := cmp.Or(batch.InSpreadsheet(row.CPR, memo.CPR), batch.InSpreadsheet(row.CVR, memo.CVR))
			_ = w.Write([]string{strconv.Itoa(row.row), number, say(c.standing().Words), nemSMS})
		}
	}
	w.Flush()
	if err := cmp.Or(w.Error(), r.files.add("result", "", result.Reader())); err != nil {
		return err
	}
	r.Rows = len(rows)
	for _, s := range standings {
		if counts[s] > 0 {
			r.Counts = append(r.Counts, standingCount{s, counts[s]})
		}
	}
	return nil
}

func (v *pageRequest) lookUp(system string, rows []listedRecipient) (map[merge.Recipient]contact, error) {
	request := struct {
		System string    `json:"system"`
		CPR    []memo.ID `json:"cpr,omitempty"`
		CVR    []memo.ID `json:"cvr,omitempty"`
	}{System: system}
	for _, r := range rows {
		if r.CPR != "" {
			request.CPR = append(request.CPR, r.CPR)
		} else if r.CVR != "" {
			request.CVR = append(request.CVR, r.CVR)
		}
	}
	body, err := json.Marshal(request)
	if err != nil {
		return nil, err
	}
	answer, err := client.Call[api.List[contact]](v.Context(), v.gateway(),
		client.Request{Method: http.MethodPost, Path: "/v1/contacts/lookup", ContentType: "application/json", Body: bytes.NewReader(body)})
	if p, ok := errors.AsType[*client.Problem](err); ok && p.Status >= http.StatusInternalServerError {
		return nil, mistake("Digital Post's registry does not answer just now. Try again in a few minutes.")
	}
	found := map[merge.Recipient]contact{}
	for _, c := range answer.Items {
		found[c.Recipient] = c
	}
	return found, err
}

// downloadRegistrations gives the result of a check to the user who made it.
func (v *pageRequest) downloadRegistrations() error {
	if !v.may(config.ScopeSend) {
		return errCannotSend
	}
	files := v.newFileSet()
	defer files.spool.Close()
	_, err := v.kept.restore(v.PathValue("id"), v.user(), files, func(field, _ string) bool { return field == "result" })
	if err != nil {
		return err
	} else if len(files.fields) == 0 {
		return refusal(http.StatusNotFound, "The result is no longer kept. Check the list again.")
	}
	httpd.Attachment(v.w)("tilmeldinger.csv", "text/csv; charset=utf-8", files.spool.Size(), files.spool.Reader())
	return nil
}
