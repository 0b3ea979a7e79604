package sf1500

import (
	"fmt"
	"slices"
	"time"

	"github.com/beevik/etree"

	"github.com/postbud/postbud/internal/kombit/wss"
	"github.com/postbud/postbud/memo"
)

// newInput returns an operation's root. Its own namespace has the prefix o, and the common one of Sag og Dokument has sd.
func newInput(name, namespace string) *etree.Element {
	e := etree.NewElement("o:" + name)
	e.CreateAttr("xmlns:o", namespace)
	e.CreateAttr("xmlns:sd", "urn:oio:sagdok:3.0.0")
	return e
}

// addText adds an element, unless its text is empty.
func addText(parent *etree.Element, name, text string) {
	if text != "" {
		wss.Add(parent, name, text)
	}
}

func dateTime(t time.Time) string {
	return t.In(memo.Denmark()).Format("2006-01-02T15:04:05.000Z07:00")
}

func addPeriod(parent *etree.Element, from, to string, p *Period) {
	if p == nil {
		return
	}
	add := func(name string, t time.Time) {
		if t.IsZero() {
			wss.Add(parent.CreateElement(name), "sd:GraenseIndikator", "true")
		} else {
			wss.Add(parent.CreateElement(name), "sd:TidsstempelDatoTid", dateTime(t))
		}
	}
	add(from, p.From)
	add(to, p.To)
}

func addReference(parent *etree.Element, name string, to Labelled) {
	if to.ID == "" {
		return
	}
	e := parent.CreateElement(name)
	if memo.IsUUID(to.ID) {
		wss.Add(e, "sd:UUIDIdentifikator", to.ID)
	} else {
		wss.Add(e, "sd:URNIdentifikator", to.ID)
	}
	addText(e, "sd:Label", to.Label)
}

// addLists adds facts as the three lists, in the schema's order. Criteria for a search have no Virkning.
func (k *Kind) addLists(parent *etree.Element, facts Facts, criteria bool) error {
	attributes, states, relations := parent.CreateElement("o:AttributListe"), parent.CreateElement("o:TilstandListe"), parent.CreateElement("o:RelationListe")
	facts = slices.Clone(facts)
	slices.SortStableFunc(facts, func(a, b Fact) int { return slices.Index(k.relations, a.Aspect) - slices.Index(k.relations, b.Aspect) })
	for _, f := range facts {
		var e *etree.Element
		switch {
		case f.Aspect == Attributes:
			e = attributes.CreateElement("o:Egenskab")
		case f.Aspect == State:
			e = states.CreateElement("f:Gyldighed")
			e.CreateAttr("xmlns:f", "http://stoettesystemerne.dk/organisation/6/")
		case slices.Contains(k.relations, f.Aspect):
			e = relations.CreateElement("sd:" + string(f.Aspect))
		default:
			return fmt.Errorf("%s has no relation %.60q in version 6", k, f.Aspect)
		}
		if !criteria {
			effect := e.CreateElement("sd:Virkning")
			addPeriod(effect, "sd:FraTidspunkt", "sd:TilTidspunkt", &f.Period)
			addReference(effect, "sd:AktoerRef", Labelled{ID: f.Actor})
			addText(effect, "sd:AktoerTypeKode", f.ActorType)
			addText(effect, "sd:NoteTekst", f.Note)
		}
		if err := k.addValue(e, f); err != nil {
			return err
		}
	}
	return nil
}

func (k *Kind) addValue(e *etree.Element, f Fact) error {
	switch {
	case f.Aspect == Attributes:
		return k.addFields(e, f.Fields)
	case f.Aspect == State && f.Inactive:
		wss.Add(e, "f:GyldighedStatusKode", "Inaktiv")
	case f.Aspect == State:
		wss.Add(e, "f:GyldighedStatusKode", "Aktiv")
	default:
		addReference(e, "sd:ReferenceID", Labelled{ID: f.Target})
		addReference(e, "sd:Rolle", f.Role)
		addReference(e, "sd:Type", f.Type)
		if f.Role.ID != "" {
			wss.Add(e, "sd:Indeks", f.Index)
		}
	}
	return nil
}

// addFields refuses a field that the schema lacks, since to leave it out would erase it.
func (k *Kind) addFields(e *etree.Element, fields map[Field]string) error {
	for name := range fields {
		if !slices.Contains(k.fields, name) {
			return fmt.Errorf("%s has no attribute %.60q in version 6", k, name)
		}
	}
	for _, name := range k.fields {
		switch {
		case fields[name] == "":
		case name == PersonName:
			wss.Add(e, "o:"+string(name), fields[name])
		case name == AddressText || name == CVR || name == "CPR-NummerTekst":
			wss.Add(e, "sts:"+string(name), fields[name]).CreateAttr("xmlns:sts", "urn:oio:sts:6")
		default:
			wss.Add(e, "sd:"+string(name), fields[name])
		}
	}
	return nil
}
