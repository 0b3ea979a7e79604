package org_test

import (
	"testing"
	"time"

	"github.com/postbud/postbud/internal/cli/org"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func tie(a sf1500.Aspect, target, from, until string) sf1500.Fact {
	return theirs(sf1500.Fact{Aspect: a, Target: target}, from, until)
}

// buildersFunction returns the function that ties byg1 to Byggesager.
func (c clerk) buildersFunction() string {
	return Must(c.kombit.Search(c.Context(), sf1500.Function, sf1500.Query{Like: sf1500.Facts{{Aspect: sf1500.Users, Target: sandbox.UserBuilding}}}))[0]
}

func (c clerk) change(k *sf1500.Kind, id string, facts ...sf1500.Fact) {
	c.Helper()
	c.OK(c.kombit.Update(c.Context(), k, id, facts, ""))
}

func TestWhatIsPassivatedOrDeletedCountsUntilThen(t *testing.T) {
	run(t, func(c clerk) {
		c.Stop()
		time.Sleep(2 * day)
		c.OK(c.kombit.Passivate(c.Context(), sf1500.Function, c.buildersFunction(), ""))
		c.OK(c.kombit.Delete(c.Context(), sf1500.User, sandbox.UserBuilding, ""))
		c.OK(c.kombit.Passivate(c.Context(), sf1500.Unit, sandbox.UnitBuilding, ""))
		time.Sleep(2 * day)
		c.OK(c.kombit.Delete(c.Context(), sf1500.Unit, sandbox.UnitBuilding, ""))
		c.Start()
		c.Pass(time.Second)

		Equal(c.World, "the subject, before", c.explain(about("02.34"), "2000-01-02", ""), "Byggesager esdh")
		Equal(c.World, "as known while it was passive", c.explain(about("02.34"), "2000-01-02", "2000-01-04"), "Byggesager esdh")
		Equal(c.World, "while it was passive", c.explain(about("02.34"), "2000-01-04", ""), "Teknik og Miljø esdh")
		Equal(c.World, "the user, before", c.explain(ForBuilder(), "2000-01-02", ""), "Byggesager esdh")
		Equal(c.World, "the user, today", c.explain(ForBuilder(), "today", ""), "Borgerservice esdh")
		c.has(sandbox.UnitBuilding, "user", "2000-01-02", "byg1")
		c.has(sandbox.UnitBuilding, "user", "2000-01-04", "")
	})
}

func TestAMembershipLastsWhileItsFunctionHasTheUserTheUnitAndTheType(t *testing.T) {
	run(t, func(c clerk) {
		c.change(sf1500.Function, c.buildersFunction(), tie(sf1500.Units, sandbox.UnitBuilding, "1995-01-01", "1999-06-01"),
			tie(sf1500.Units, sandbox.UnitDaycare, "1999-06-01", ""), tie(sf1500.FunctionType, organisation.RoleLeads, "2000-06-01", ""))
		for _, id := range []string{sandbox.UserBuilding, sandbox.UnitDaycare} {
			var during string
			for _, l := range Must(c.Show(c.Context(), id, org.Moment{}, org.Moment{})).Links {
				if l.UUID == sandbox.UserBuilding || l.UUID == sandbox.UnitDaycare {
					during += l.During()
				}
			}
			Equal(c.World, "the period", during, "from 1999-06-01 until 2000-06-01")
		}
		c.ChangeBuilder(func(u *sandbox.User) {
			u.Jobs = append(u.Jobs, sandbox.Job{Unit: sandbox.UnitTechnical, From: on("1997-01-01").Start()})
		})
		Equal(c.World, "the membership that began last", c.explain(ForBuilder(), "today", ""), "Pladsanvisningen job")
	})
}
