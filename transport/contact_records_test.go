package transport

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
)

const contactID = "c69912c4-11d5-1c62-97e6-79fcb1d7b99d"

func recordJSON(nemSMS string) string {
	return `{"cprNumber":"3102000001","id":"` + contactID + `","mailboxSubscription":{"later":[{"n":12345678901234567890.10}],"publicRegistrationStatus":"EXEMPT"},` +
		`"nemSmsSubscription":` + nemSMS + `,"unknown":null,"version":9007199254740993}`
}

func TestASignUpChangesOnlyTheNemSMSSubscriptionAndReplacesItWhole(t *testing.T) {
	onWire(t, "a verified number", func(t *testing.T, w *wire) {
		want := recordJSON(`{"mobileNumber":"20202020"}`)
		c := w.start(func(w http.ResponseWriter, r *http.Request) {
			equal(t, "path", r.RequestURI, "/apis/v1/contacts/"+contactID)
			if r.Method == http.MethodGet {
				io.WriteString(w, recordJSON(`{"id":"x","mobileNumber":"30303030","verificationTime":"2021-07-20T10:00:50.004Z"}`))
				return
			}
			equal(t, "call", r.Method+" "+r.Header.Get("If-Match"), "PUT 9007199254740993")
			equal(t, "body", string(must(io.ReadAll(r.Body))), want)
			io.WriteString(w, want)
		})
		before := must(c.FetchContact(t.Context(), contactID))
		after := must(c.SetNemSMS(t.Context(), before, "20202020"))
		equal(t, "verified", fmt.Sprint(before.NemSMS, after.NemSMS), "true false")
		equal(t, "printed", fmt.Sprint(after.Mobile), "********")
	})
}

func TestAnAnswerThatIsNotTheUpdatedContactProvesNothing(t *testing.T) {
	sound := recordJSON(`{"mobileNumber":"20202020"}`)
	for name, answer := range map[string]string{
		"the old number":  recordJSON(`{"mobileNumber":"30303030"}`),
		"another contact": strings.Replace(sound, "c699", "d699", 1),
		"no version":      strings.Replace(sound, "version", "other", 1),
		"null":            "null",
	} {
		onWire(t, name, func(t *testing.T, w *wire) {
			c := w.start(func(w http.ResponseWriter, r *http.Request) {
				io.WriteString(w, map[string]string{"GET": recordJSON("null"), "PUT": answer}[r.Method])
			})
			_, err := c.SetNemSMS(t.Context(), must(c.FetchContact(t.Context(), contactID)), "20202020")
			failed(t, err, NoAnswer)
		})
	}
}

func TestASubscriptionIsReadInEachFormOrNotAtAll(t *testing.T) {
	list := func(fields string) string { return `[{"id":"` + contactID + `","version":"3",` + fields + `}]` }
	for answer, want := range map[string]string{
		list(`"singleContactSubscriptions":[{"id":"x","contactId":"AB"},"cd"],"subscriptionOperations":["A",{"operationType":"B"}]`): "3 [ab cd] [A B]",
		list(`"organisationSubscriptions":[{"cvrNumber":"12345678"}],"subscriptionOperations":null`):                                 "3 [12345678] []",
		list(`"singleContactSubscriptions":[{"contact":"ab"}]`):                                                                      "",
		`[{"version":1}]`: "",
		`{"content":[]}`:  "",
		`null`:            "",
	} {
		onWire(t, want, func(t *testing.T, w *wire) {
			c := w.start(func(w http.ResponseWriter, _ *http.Request) { io.WriteString(w, answer) })
			got, err := c.Subscriptions(t.Context(), ContactChanges)
			if want == "" {
				failed(t, err, NoAnswer)
				return
			}
			s := must(got, err)[0]
			equal(t, "read", fmt.Sprint(s.Version, " ", s.Members, s.Operations), want)
		})
	}
}
