package sandbox

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"
)

// The contact points of the first system's authority, and the CVR number of another authority.
const (
	PointBuilding = "00000000-0000-4000-8000-0000000000c1" // KLE 02.34.02
	PointHidden   = "00000000-0000-4000-8000-0000000000c2" // KLE 28.03.00
	PointOther    = "00000000-0000-4000-8000-0000000000c3" // no KLE
	RegionCVR     = "00000020"
)

// PointStrict is a contact point of that other authority's, which takes at most 0.5 MB and 2 attachments.
const PointStrict = "00000000-0000-4000-8000-0000000000c4"

// MarshalJSON adds the limits of 5.7, which only one point has.
func (p contactPoint) MarshalJSON() ([]byte, error) {
	type fields contactPoint
	if p.ID != PointStrict {
		return json.Marshal(fields(p))
	}
	return json.Marshal(struct {
		fields
		Megabytes   float64 `json:"memoSizeThresholdMB"`
		Attachments int     `json:"allowedNumberOfAttachments"`
	}{fields(p), 0.5, 2})
}

const ownID, regionID = "00000000-0000-4000-8000-0000000000a1", "00000000-0000-4000-8000-0000000000a2"

type registeredAuthority struct {
	ID        string `json:"id"`
	Name      string `json:"name"`
	CVRNumber string `json:"cvrNumber"`
}

type pointCode struct {
	Type string `json:"type"`
	Code string `json:"code"`
}

type contactPoint struct {
	ID             string      `json:"id"`
	OrganisationID string      `json:"organisationId"`
	Name           string      `json:"name"`
	Visible        bool        `json:"visible"`
	Codes          []pointCode `json:"contactPointCodes"`
}

var contactPoints = []contactPoint{
	{PointBuilding, ownID, "Byggetilladelse", true, []pointCode{{"FORM", "54.15.10"}, {"KLE", "02.34.02"}}},
	{PointHidden, ownID, "Venteliste til dagtilbud", false, []pointCode{{"KLE", "28.03.00"}}},
	{PointOther, ownID, "Andet", true, nil},
	{PointStrict, regionID, "Røntgenafdelingen", true, []pointCode{{"KLE", "29.21"}}},
	{"00000000-0000-4000-8000-0000000000c5", regionID, "Byggeri og jordforurening", true, nil},
}

// matches reports whether a search term is the point's name or, if it ends in *, the start of it.
func (p contactPoint) matches(term string) bool {
	prefix, wildcard := strings.CutSuffix(strings.ToLower(term), "*")
	return wildcard && strings.HasPrefix(strings.ToLower(p.Name), prefix) || strings.EqualFold(p.Name, term)
}

// queryValues returns a search field's values, given one by one or with commas (3.3.6).
func queryValues(c *call, name string) []string {
	return strings.FieldsFunc(strings.Join(c.URL.Query()[name], ","), func(r rune) bool { return r == ',' })
}

// listOrganisations searches for organisations by id, cvrNumber or the caller's systemId (5.4.1).
func (s *Sandbox) listOrganisations(c *call) (work, *refusal) {
	found := slices.DeleteFunc([]registeredAuthority{{ownID, "Korsbæk Kommune", s.systems[0].CVR}, {regionID, "Region Korsbæk", RegionCVR}}, func(a registeredAuthority) bool {
		return !slices.Contains(queryValues(c, "id"), a.ID) && !slices.Contains(queryValues(c, "cvrNumber"), a.CVRNumber)
	})
	if slices.Contains(queryValues(c, "systemId"), c.system.id()) {
		found = []registeredAuthority{s.ownerOf(c.system)}
	}
	return func(time.Time) answer {
		return jsonAnswer(http.StatusOK, node{"totalPages": 1, "organisations": found})
	}, nil
}

// listContactPoints searches for contact points by name (5.4.2, 5.5).
func (s *Sandbox) listContactPoints(c *call) (work, *refusal) {
	p, refused := readPaging(c)
	if refused != nil {
		return nil, refused
	}
	owner, hidden, terms := chi.URLParam(c.Request, "owner"), c.URL.Query().Get("visibility") == "ALL", queryValues(c, "searchTermOrName")
	if hidden && (owner != ownID || c.system.CVR != s.systems[0].CVR) {
		return nil, refuse(http.StatusForbidden, "Only an authority itself sees its hidden contact points")
	}
	found := slices.DeleteFunc(slices.Clone(contactPoints), func(point contactPoint) bool {
		switch {
		case owner != "" && point.OrganisationID != owner:
			return true
		case !point.Visible && !hidden:
			return true
		}
		return len(terms) > 0 && !slices.ContainsFunc(terms, point.matches)
	})
	return func(time.Time) answer {
		stale := s.takeFault(c, StaleSearch).Kind != ""
		for i, point := range found {
			if codes, changed := s.pointCodes[point.ID]; changed && !stale {
				found[i].Codes = codes
			}
		}
		start := min(min(p.number, len(found))*p.size, len(found))
		return jsonAnswer(http.StatusOK, node{"currentPage": p.number, "totalPages": p.pages(len(found)), "contactPoints": damagePoints(found[start:min(start+p.size, len(found))], s.takeFault(c, NullField, EmptyField))})
	}, nil
}

// ClassifyContactPoint gives one of the first authority's contact points other KLE subjects, and notifies
// those who subscribe to it (5.10). It reports whether there is such a point.
func (s *Sandbox) ClassifyContactPoint(id string, kle ...string) bool {
	if !slices.ContainsFunc(contactPoints, func(p contactPoint) bool { return p.ID == id && p.OrganisationID == ownID }) {
		return false
	}
	codes := []pointCode{}
	for _, subject := range kle {
		codes = append(codes, pointCode{"KLE", subject})
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pointCodes[id] = codes
	s.notifySubscribers(ContactPointChanges, s.systems[0].CVR, "ALL_ORGANISATIONS",
		jsonAnswer(http.StatusOK, node{"resourceId": id, "resourceVersion": 1, "type": "CONTACT_POINT", "organisationId": ownID}).body)
	return true
}

func (s *Sandbox) putContactPoint(r *http.Request) answer {
	var point struct{ KLE []string }
	if readControl(r, &point) != nil {
		return refuse(http.StatusBadRequest, `Send JSON such as {"kle": ["28.03.00"]}`).answer()
	} else if !s.ClassifyContactPoint(chi.URLParam(r, "id"), point.KLE...) {
		return refuse(http.StatusNotFound, "The first system's authority has no contact point with that id").answer()
	}
	return answer{status: http.StatusNoContent}
}
