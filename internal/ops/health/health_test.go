package health_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestOperatorsSeeThatPushedPostIsTurnedAway(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		c := w.Sandbox.Credentials(Borgerservice.Name)
		w.CallbackAdmits("", "")
		w.CallbackAdmits(c.CertFile, c.KeyFile)
		w.AsDigitalPost(CallbackRequest("nobody/memos", "application/xml", "")).Is(404)
		w.ConcernsAre("")
		w.CallbackAdmits(c.CertFile, c.KeyFile)
		w.ConcernsAre("critical callback")
		w.Deliver(Incoming())
		w.ConcernsAre("")
		w.MetricsAre(`callbacks_total{result="unpinned"} 2`, `callbacks_total{result="refused"} 1`, `callbacks_total{result="ok"} 1`)
	})
}

func TestAnOutageShowsInTheOverviewAndPasses(t *testing.T) {
	Run(t, Setup{System: "overdue_after: 5m"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		w.Office.Send()
		w.Pass(time.Minute)
		w.Line.Cut(true)
		w.Office.Send()
		w.Pass(10 * time.Minute)
		w.ConcernsAre("critical call, critical call, warning call, warning overdue")
		w.Pass(21 * time.Minute)
		w.ConcernsAre("critical call, critical call, critical queue, critical poll, warning call, warning overdue")
		w.MetricsAre("overdue_letters{SYS} 1", "queue_oldest_age_seconds{SYS} 1860")
		w.Line.Cut(false)
		w.Sandbox.ClearFaults()
		w.Pass(7 * time.Minute)
		w.ConcernsAre("")
	})
}

func TestAFailingEndpointShowsAndIsReactivatedFromTheConsole(t *testing.T) {
	Run(t, WithEndpoints("", "technical_schedule: {attempts: [1m], end: 1h}, deactivate_after: 1m"), func(w *World) {
		job := w.BackOffice(JobPort, 500)
		id := w.Deliver(JobLetter())
		w.Sandbox.Deliver(Borgerservice.Name, []byte("<broken"))
		w.Pass(40 * time.Minute)
		w.ConcernsAre("warning quarantine, warning endpoint")
		w.Pass(75 * time.Hour)
		w.ConcernsAre("critical endpoint, warning quarantine, warning mailbox")
		w.MetricsAre(`endpoint_deactivated{endpoint="job"} 1`, `inbox_untaken_letters{status="quarantined",SYS} 1`)
		v := w.SignIn("operator")
		v.Open("endpoints").Is(200).Shows("deactivated", "do/reactivate/job")
		broken := regexp.MustCompile(`inbox/[\w-]{36}`).Find(v.Open("inbox?status=quarantined").Is(200).Body)
		v.Open(string(broken)).Is(200).Shows("in quarantine")
		job.Answers(200)
		v.Press("reactivate", "job").Is(303)
		w.Pass(time.Second)
		w.ReceivedIs(id, "taken")
		v.Press("dismiss", id).Is(409)
		v.Press("dismiss", string(broken[len("inbox/"):])).Is(303)
		w.ConcernsAre("")
		w.Office.Get("/v1/" + string(broken) + "/memo").Is(403)
	})
}

func TestOrganisationExportsGrowOld(t *testing.T) {
	units, tasks := filepath.Join(t.TempDir(), "units.csv"), filepath.Join(t.TempDir(), "tasks.csv")
	Must(0, os.WriteFile(units, []byte("Organisation ID;Navn;Forældre\n"+sandbox.UnitFamily+";Familie;\n"), 0o600))
	Must(0, os.WriteFile(tasks, []byte("Organisation ID;Opgave ID\n"+sandbox.UnitFamily+";27\n"), 0o600))
	Run(t, Setup{PushReceipts: true, Config: fmt.Sprintf("organisation: {cvr: %q, units_file: %q, tasks_file: %q}", Borgerservice.CVR, units, tasks)}, func(w *World) {
		w.OK(os.Chtimes(tasks, time.Now(), time.Now().AddDate(0, 0, -90)))
		w.ConcernsAre("")
		w.Pass(time.Second)
		w.ConcernsAre("warning organisation")
		w.MetricsAre(`organisation_age_seconds{part="exports"} 7.776001e+06`)
	})
}
