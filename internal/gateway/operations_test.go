package gateway

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/sandbox"
)

// metricsAre checks that a scrape has some lines, without their prefix, and no personal data.
func (w *world) metricsAre(lines ...string) {
	w.Helper()
	text := string(w.roundTrip(&http.Transport{DialContext: w.network.DialContext, DisableKeepAlives: true},
		must(http.NewRequest("GET", w.gateway.URL(Metrics)+"/metrics", nil))).is(200).body)
	for _, line := range lines {
		name, _, _ := strings.Cut(strings.Fields(line)[0], "{")
		if !strings.Contains(text, "\npostbud_"+strings.ReplaceAll(line, "SYS", `system="borgerservice"`)+"\n") {
			w.Errorf("the metrics lack %s, and have %q", line, regexp.MustCompile(`(?m)^postbud_`+name+`.*`).FindAllString(text, -1))
		}
	}
	if found := regexp.MustCompile(`"[^"]*(3102\d{6}|Afgørelse|[0-9a-f]{8}-)`).FindString(text); found != "" {
		w.Errorf("a label holds %s", found)
	}
}

// concernsAre checks the overview's concerns, each as its severity and kind.
func (w *world) concernsAre(want string) health.Overview {
	w.Helper()
	o, got := decode[health.Overview](w.operator.get("/v1/overview").is(200)), []string{}
	for _, c := range o.Concerns {
		got = append(got, fmt.Sprint(c.Severity, " ", c.Kind))
	}
	equal(w, "concerns", strings.Join(got, ", "), want)
	equal(w, "flowing", o.Flowing, !strings.Contains(want, "critical"))
	w.signIn("operator").open("").is(200)
	return o
}

func TestMetricsAndTheOverviewFollowThePost(t *testing.T) {
	run(t, setup{receive: "pull"}, func(w *world) {
		id := w.office.sendMany(3)[0]
		w.office.post(letterTo(sandbox.ExemptCPR))
		w.office.startBatch("hold=true", ndjson(2))
		w.deliver(incoming())
		w.pass(time.Second)
		w.metricsAre("queue_letters{SYS} 4", "queue_oldest_age_seconds{SYS} 1", `letters{error_code="",status="queued",SYS} 6`)
		w.pass(29 * time.Second)
		w.metricsAre("queue_letters{SYS} 0", "queue_oldest_age_seconds{SYS} 0", "store_up 1",
			`letters{error_code="",status="completed",SYS} 3`, `letters{error_code="recipient.is.exempt",status="rejected",SYS} 1`,
			`events_total{SYS,type="letter.completed"} 3`, "receipt_delay_seconds_count{SYS} 4", "receipt_delay_seconds_sum{SYS} 32",
			`calls_total{call="send",result="ok",SYS} 1`, `api_requests_total{code="202",route="POST /v1/messages"} 4`,
			`inbox_untaken_letters{status="mailbox",SYS} 1`, "inbox_unreceipted_letters{SYS} 0", `last_poll_timestamp_seconds{call="list_post",SYS} 9.466848e+08`)
		o := w.concernsAre("notice held")
		equal(w, "this hour's traffic", fmt.Sprint(o.LastDay[23].Completed, o.LastDay[23].Rejected, o.LastHour[29].Received), "3 1 1")
		sent := w.office.letter(id).Events[1]
		contains(w, "the log", w.log.String(), fmt.Sprintf(`"msg":"letter.sent","system":"borgerservice","id":%q,"transmission":%q,"traceparent":%q`, id, sent.TransmissionID, sent.Traceparent))
	})
}

func TestAnOutageShowsInTheOverviewAndPasses(t *testing.T) {
	run(t, setup{system: "overdue_after: 5m"}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		w.office.send()
		w.pass(time.Minute)
		w.line.cut(true)
		w.office.send()
		w.pass(10 * time.Minute)
		w.concernsAre("warning overdue")
		w.pass(21 * time.Minute)
		w.concernsAre("critical queue, critical poll, warning overdue")
		w.metricsAre("overdue_letters{SYS} 1", "queue_oldest_age_seconds{SYS} 1860")
		w.line.cut(false)
		w.box.ClearFaults()
		w.pass(7 * time.Minute)
		w.concernsAre("")
	})
}

func TestAFailingEndpointShowsAndIsReactivatedFromTheConsole(t *testing.T) {
	run(t, withEndpoints("", "technical_schedule: {attempts: [1m], end: 1h}, deactivate_after: 1m"), func(w *world) {
		job := w.backOffice(jobPort, 500)
		id := w.deliver(jobLetter())
		w.box.Deliver(borgerservice.Name, []byte("<broken"))
		w.pass(40 * time.Minute)
		w.concernsAre("warning quarantine, warning endpoint")
		w.pass(75 * time.Hour)
		w.concernsAre("critical endpoint, warning quarantine, warning mailbox")
		w.metricsAre(`endpoint_deactivated{endpoint="job"} 1`, `inbox_untaken_letters{status="quarantined",SYS} 1`)
		v := w.signIn("operator")
		v.open("endpoints").is(200).shows("deactivated", "do/reactivate/job")
		broken := regexp.MustCompile(`inbox/[\w-]{36}`).Find(v.open("inbox?status=quarantined").is(200).body)
		v.open(string(broken)).is(200).shows("in quarantine")
		job.answers(200)
		v.press("reactivate", "job").is(303)
		w.pass(time.Second)
		w.postIs(id, "taken")
		v.press("dismiss", id).is(409)
		v.press("dismiss", string(broken[len("inbox/"):])).is(303)
		w.concernsAre("")
		w.office.get("/v1/" + string(broken) + "/memo").is(403)
	})
}

func TestAnOperatorsPauseOutlastsARestartAndLosesNothing(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.operator.do("POST", "/v1/systems/borgerservice/pause", "").is(200)
		id, elsewhere := w.office.send(`"urgent": true`), w.other.send(`"system": "jobcenter"`)
		w.restart()
		w.pass(10 * time.Minute)
		equal(w, "statuses", w.office.letter(id).Status+" "+w.other.letter(elsewhere).Status, "queued completed")
		w.metricsAre("system_paused{SYS} 1")
		w.operator.do("POST", "/v1/systems/borgerservice/resume", "").is(200)
		w.pass(20 * time.Second)
		w.deliveredOnce(id)
		w.operator.do("POST", "/v1/messages/"+id+"/retry", "").refused(409, "can be retried")
	})
}

func TestRetryMakesTheNextAttemptNow(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpSend})
		id := w.office.send(`"urgent": true`)
		w.pass(2 * time.Minute)
		w.box.ClearFaults()
		w.operator.do("POST", "/v1/messages/"+id+"/retry", "").is(200)
		w.pass(0)
		equal(w, "status", w.office.letter(id).Status, "sent")
	})
}

func TestSearchFindsANumbersLettersInAnEncryptedStoreAndIsAudited(t *testing.T) {
	run(t, setup{receive: "push", config: "encryption: {keys: [{key: " + strings.Repeat("A", 43) + "=}]}"}, func(w *world) {
		sent, received := w.office.send(), w.deliver(incoming())
		w.office.post(letterTo("3102901235"))
		w.other.send(`"system": "jobcenter"`)
		for list, want := range map[string]string{"messages": sent, "inbox": received} {
			found := decode[items[struct{ ID string }]](w.office.do("POST", "/v1/"+list+"/search", `{"cpr": "310290-1234"}`).is(200))
			equal(w, list, fmt.Sprint(found.Items), "[{"+want+"}]")
			w.office.do("POST", "/v1/"+list+"/search", `{}`).refused(422, "either cpr")
		}
		equal(w, "audit events", len(w.operator.feedOf("audit.search")), 2)
	})
}
