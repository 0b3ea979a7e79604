package sandbox

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"
	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

// UserEvents maps the event types of KOMBIT's ORG_Bruger message to their UUIDs. KOMBIT's document
// gives two of them the same UUID.
var UserEvents = map[string]string{
	"BrugerOprettet":                   "6ce72dab-1e09-425e-8503-5d6522f72fdf",
	"BrugerPlanlagtOprettet":           "55762e8c-9b5b-43e7-8895-fac4ef15bdb4",
	"BrugerÆndret":                     "862f6d4e-f70a-4e27-9383-24bb32919cf0",
	"BrugerPlanlagtÆndret":             "7460b5a7-4b8d-4568-aad0-0325c76b29e9",
	"BrugerNedlagt":                    "9edb0c34-36e2-4d87-aba8-3ca7ade718ee",
	"BrugerPlanlagtNedlagt":            "b91ebc7e-7540-44a0-a360-ea58a3adc0e2",
	"BrugerTilknyttetOrgEnhed":         "03eb7cb8-cd95-4ef2-ac72-f7a46e645c96",
	"BrugerPlanlagtTilknyttetOrgEnhed": "03eb7cb8-cd95-4ef2-ac72-f7a46e645c96",
	"BrugerFjernetFraOrgEnhed":         "588a59a3-6ee4-4b6f-b423-5b082f5d290e",
	"BrugerPlanlagtFjernetFraOrgEnhed": "e1b1f54b-8fed-473c-9ac7-6f59cff83859",
}

// UserEvent returns a ModtagBeskedInput about a user, with one of [UserEvents]. In an event about a
// membership of a unit, the changed object is the membership and the user is only a related object.
// KOMBIT's document can be read either way, and this way is harder for a client.
func UserEvent(kind, user, cvr string) []byte {
	const userType, membershipType = "2b808769-8d09-4aa3-ac28-f8ac3526010f", "c66a5d12-8582-4415-b988-85ed5519e7d6"
	changed, related := uuidElement("ObjektId", user)+uuidElement("ObjektType", userType), ""
	if strings.HasSuffix(kind, "OrgEnhed") {
		related = "<k:RelateretObjekt>" + changed + "</k:RelateretObjekt>"
		changed = uuidElement("ObjektId", uuid.NewString()) + uuidElement("ObjektType", membershipType)
	}
	return pushedEvent(uuidElement("Beskedtype", "94ef3c82-10e9-4d12-a9d9-7a7242d5ba83")+authorityElement("TilladtModtager", cvr)+related+
		`<k:ObjektRegistrering>`+authorityElement("ObjektAnsvarligMyndighed", cvr)+changed+uuidElement("ObjektHandling", UserEvents[kind])+
		`</k:ObjektRegistrering>`, "PFBheWxvYWQvPg==")
}

// pushedEvent returns a ModtagBeskedInput with the content of its Filtreringsdata, and a payload in base64.
func pushedEvent(filter, payload string) []byte {
	return []byte(xml.Header + `<s:ModtagBeskedInput xmlns="urn:oio:sagdok:3.0.0" xmlns:k="urn:oio:besked:kuvert:1.0" xmlns:s="urn:oio:sts:1.0.0">` +
		`<k:Haendelsesbesked>` + uuidElement("BeskedId", uuid.NewString()) + `<k:BeskedVersion>1.0</k:BeskedVersion>` +
		`<k:Beskedkuvert><k:Filtreringsdata>` + filter + `</k:Filtreringsdata><k:Leveranceinformation/></k:Beskedkuvert>` +
		`<k:Beskeddata><Base64 xmlns="urn:besked:kuvert:1.0">` + payload + `</Base64></k:Beskeddata></k:Haendelsesbesked></s:ModtagBeskedInput>`)
}

func uuidElement(name, value string) string {
	return fmt.Sprintf("<k:%s><UUIDIdentifikator>%s</UUIDIdentifikator></k:%[1]s>", name, value)
}

func authorityElement(name, cvr string) string {
	return fmt.Sprintf("<k:%s><URNIdentifikator>urn:oio:cvr-nr:%s</URNIdentifikator></k:%[1]s>", name, cvr)
}

// PushEvent makes one attempt to post an event to /beskedfordeler on the host of the first system's
// callback. It returns the answer's body, or an error if the status is not 200.
func (s *Sandbox) PushEvent(event []byte) (answer []byte, err error) {
	s.mu.Lock()
	base, err := url.Parse(s.systems[0].callback)
	s.mu.Unlock()
	if err != nil || base.Host == "" {
		return nil, errors.New("the first system has no callback; set one")
	}
	r, err := http.NewRequestWithContext(s.ctx, http.MethodPost, "https://"+base.Host+"/beskedfordeler", bytes.NewReader(event))
	if err != nil {
		return nil, err
	}
	r.Header.Set("Content-Type", "application/xml")
	got, err := s.distributor.Do(r)
	if err != nil {
		return nil, err
	}
	defer got.Body.Close()
	if got.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("the answer was %d", got.StatusCode)
	}
	return io.ReadAll(io.LimitReader(got.Body, 1<<20))
}

func (s *Sandbox) getMunicipality(*http.Request) answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	return jsonAnswer(http.StatusOK, s.register.municipality(time.Now()))
}

// announceUsers pushes an event about each user that a write over SOAP has added or changed. The caller holds s.mu.
func (s *Sandbox) announceUsers(before, after []User) {
	was := map[string]User{}
	for _, u := range before {
		was[u.UUID] = u
	}
	for _, u := range after {
		if !reflect.DeepEqual(u, was[u.UUID]) && s.ctx.Err() == nil {
			s.running.Go(func() { _, _ = s.PushEvent(UserEvent("BrugerÆndret", u.UUID, s.systems[0].CVR)) }) // nobody need be listening
		}
	}
}

// putUnit changes or adds a unit. As with KOMBIT, no event tells of that.
func (s *Sandbox) putUnit(r *http.Request) answer {
	u, id := Unit{}, strings.ToLower(chi.URLParam(r, "id"))
	if err := readControl(r, &u); err != nil || !memo.IsUUID(id) || u.Name == "" || !s.options.Organisation {
		return refuse(http.StatusBadRequest, `Start the sandbox with --organisation, and send a unit's UUID with JSON such as {"name": "IT", "parent": "UUID", "responsible": ["85"]}`).answer()
	}
	u.UUID = id
	s.Reorganise(func(m *Municipality) {
		m.Units = append(slices.DeleteFunc(m.Units, func(known Unit) bool { return known.UUID == id }), u)
	})
	return jsonAnswer(http.StatusOK, u)
}

// putUser changes or adds a user, and pushes an event about it.
func (s *Sandbox) putUser(r *http.Request) answer {
	u, id := User{}, chi.URLParam(r, "id")
	if err := readControl(r, &u); err != nil || !memo.IsUUID(id) || !s.options.Organisation {
		return refuse(http.StatusBadRequest, `Start the sandbox with --organisation, and send a user's UUID with JSON such as {"jobs": [{"unit": "UUID"}]}`).answer()
	}
	s.Reorganise(func(m *Municipality) {
		if !slices.ContainsFunc(m.Users, func(known User) bool { return known.UUID == id }) {
			m.Users = append(m.Users, User{UUID: id})
		}
		u.UUID, u.Name = id, cmp.Or(u.Name, m.User(id).Name)
		*m.User(id) = u
	})
	kind := "BrugerTilknyttetOrgEnhed"
	if u.Inactive {
		kind = "BrugerNedlagt"
	}
	output, err := s.PushEvent(UserEvent(kind, id, s.systems[0].CVR))
	if err != nil {
		return refuse(http.StatusBadGateway, "The user is changed, and the event was not taken: "+err.Error()).answer()
	}
	return answer{http.StatusOK, xmlType, output}
}
