package console

import (
	"cmp"
	"strings"

	"github.com/postbud/postbud/internal/core/store"
)

// auditTitles say what was done, by the action in an audit event's type.
var auditTitles = map[string]string{
	"letter_read":                "Read a sent letter",
	"letter_proof":               "Downloaded a proof of delivery",
	"letter_withdraw":            "Cancel or recall of a letter",
	"letter_retry":               "New attempt at a letter",
	"letter_settle":              "Outcome recorded by hand",
	"letter_resend":              "Rejected letters sent again",
	"batch_release":              "Release of a batch",
	"batch_cancel":               "Cancel of a batch",
	"batch_report":               "Downloaded a batch's report",
	"paper_address":              "New postal address",
	"paper_settle":               "Status on paper recorded by hand",
	"print_file_make":            "New print file",
	"print_file_read":            "Downloaded a print file",
	"print_file_posted":          "Print file marked as posted",
	"inbox_read":                 "Read a received letter",
	"inbox_receipt":              "Receipt for a received letter",
	"inbox_retry":                "New attempt at a received letter",
	"inbox_dismiss":              "Quarantine dealt with",
	"inbox_reroute":              "Received post routed again",
	"search":                     "Searched for a CPR or CVR number",
	"nemsms_sign_up":             "Sign-up for NemSMS",
	"subscription_take_over":     "Subscription taken over",
	"endpoint_retry":             "New attempt at an endpoint",
	"endpoint_reactivate":        "Endpoint made active again",
	"webhook_retry":              "New attempt at a webhook",
	"organisation_change":        "Change to the organisation",
	"organisation_change_failed": "Failed change to the organisation",
	"reload":                     "New configuration",
	"system_pause":               "Pause of a system",
	"system_resume":              "Resume of a system",
}

func auditTitle(t store.EventType) string {
	action := strings.TrimPrefix(string(t), "audit.")
	return cmp.Or(auditTitles[action], action)
}

func (v *pageRequest) audit() error {
	return list[store.Event](v, "audit", "Audit log", "/v1/audit", "action", "id")
}
