package contacts_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestSearchForContactPointsFindsAnotherAuthoritysOffice(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		type point struct{ ID, Name, CVR, Authority string }
		find := func(query string) (Items[point], string) {
			page, names := Decode[Items[point]](w.Office.Get("/v1/contact-points?"+query).Is(200)), []string{}
			for _, p := range page.Items {
				names = append(names, p.Authority+": "+p.Name)
			}
			return page, strings.Join(names, ", ")
		}
		for query, want := range map[string]string{
			"q=byg":                    "Korsbæk Kommune: Byggetilladelse, Region Korsbæk: Byggeri og jordforurening",
			"q=byg&limit=1&cursor=1":   "Region Korsbæk: Byggeri og jordforurening",
			"q=r%C3%B8&cvr=DK00000020": "Region Korsbæk: Røntgenafdelingen",
			"q=Andet,byg":              "",
			"q=vente":                  "",
			"cvr=99999999":             "",
		} {
			_, got := find(query)
			Equal(w, query, got, want)
		}
		page, _ := find("cvr=" + sandbox.RegionCVR + "&limit=1")
		Equal(w, "next", page.Next, "1")
		id := w.Office.Post(strings.Replace(LetterTo(Citizen), `"cpr": "`+Citizen+`"`,
			fmt.Sprintf(`"cvr": %q, "contactPoint": {"contactPointID": %q}`, page.Items[0].CVR, page.Items[0].ID), 1))
		w.Office.Get("/v1/contact-points?cvr=*").Refused(400, "8 digits")
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListContactPoints})
		w.Office.Get("/v1/contact-points").Is(502)
		w.Pass(time.Minute)
		w.DeliveredOnce(id)
	})
}
