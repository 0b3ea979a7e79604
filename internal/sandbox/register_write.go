package sandbox

import (
	"slices"
	"time"

	"github.com/beevik/etree"
	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

var wrongLifecycle = &status{49, "Forretningsobjekt har livscyklus som ikke tillader operationen"}

// write does Opret, Importer, Ret, Passiver or Slet.
func (r *register) write(service string, input *etree.Element, now time.Time) ([]*etree.Element, *status) {
	if input.Tag == "ImportInput" {
		return nil, r.importObject(service, input, now)
	}
	facts, refused := readFacts(input)
	if refused != nil {
		return nil, refused
	}
	next := registration{at: now, lifecycle: "Opstaaet", note: textAt(input, "NoteTekst"), facts: facts}
	if input.Tag == "OpretInput" {
		if input.FindElement("AttributListe/Egenskab") == nil && service != functions {
			return nil, &status{40, "AttributListe is required"}
		}
		return []*etree.Element{leaf(sagdok, "UUIDIdentifikator", r.record(service, uuid.NewString(), next).uuid)}, nil
	}
	o := r.find(service, textAt(input, "UUIDIdentifikator"))
	if o == nil {
		return nil, notFound
	}
	switch last := o.latest(); {
	case input.Tag == "SletInput" && last.lifecycle != "Slettet":
		next.lifecycle, next.facts = "Slettet", last.facts
	case !last.live():
		return nil, wrongLifecycle
	case input.Tag == "PassiverInput":
		next.lifecycle, next.facts = "Passiveret", last.facts
	default:
		next.lifecycle, next.facts = last.lifecycle, corrected(last.facts, facts)
	}
	r.record(service, o.uuid, next)
	return nil, nil
}

// corrected applies a Ret (5.1.6).
func corrected(facts, given []fact) []fact {
	for _, g := range given {
		var kept []fact
		for _, old := range facts {
			switch {
			case old.name() != g.name() || old.key() != g.key() || g.isSingle() && !old.meets(g.span):
				kept = append(kept, old)
			case g.isSingle() && !(old.repeats(g) && old.from.Equal(g.from)): // it stays outside the new fact's period
				before, after := old, old
				before.to, after.from = g.from, g.to
				if old.from.Before(g.from) {
					kept = append(kept, before)
				}
				if !g.to.IsZero() && (old.to.IsZero() || g.to.Before(old.to)) {
					kept = append(kept, after)
				}
			}
		}
		facts = kept
	}
	return append(slices.Clone(facts), given...)
}

func (r *register) importObject(service string, input *etree.Element, now time.Time) *status {
	id, given := textAt(input, "*/UUIDIdentifikator"), input.FindElements("*/Registrering")
	known := r.find(service, id)
	if !memo.IsUUID(id) || len(given) == 0 || known == nil && r.objects[id] != nil {
		return &status{40, "Give a UUID that no object of another type has, and a Registrering"}
	} else if known != nil && known.latest().lifecycle != "Passiveret" {
		return wrongLifecycle
	}
	var imported []registration
	for i, e := range given {
		at, err := time.Parse(time.RFC3339, textAt(e, "Tidspunkt"))
		facts, refused := readFacts(e)
		next := registration{at, textAt(e, "LivscyklusKode"), textAt(e, "NoteTekst"), facts}
		switch {
		case refused != nil:
			return refused
		case err != nil || e.SelectElement("BrugerRef") == nil || i > 0 && at.Before(imported[i-1].at):
			return &status{40, "Each Registrering needs a BrugerRef, and a Tidspunkt that is not before the last"}
		case at.After(now):
			return &status{45, "Registreringstidspunkt er større end dags dato"}
		case i == 0 && !next.live():
			return &status{48, "Første registrering på objekt har ikke livscyklus Oprettet eller Importeret"}
		case next.live():
			next.lifecycle = "Importeret"
		}
		if known != nil && at.Before(known.latest().at) {
			next.at = known.latest().at
		}
		imported = append(imported, next)
	}
	for _, next := range imported {
		r.record(service, id, next)
	}
	return nil
}

// readFacts reads the three lists in an element.
func readFacts(e *etree.Element) (facts []fact, _ *status) {
	for _, item := range slices.Concat(e.FindElements("AttributListe/*"), e.FindElements("TilstandListe/*"), e.FindElements("RelationListe/*")) {
		period, ok := readSpan(item, "Virkning/FraTidspunkt", "Virkning/TilTidspunkt", span{})
		if !ok || !period.to.IsZero() && period.to.Equal(period.from) {
			return nil, &status{47, "Virkningsinterval ikke gyldigt"}
		} else if item.FindElement("Virkning/AktoerRef") == nil || item.FindElement("Virkning/AktoerTypeKode") == nil {
			return nil, &status{40, item.Tag + " needs a Virkning with AktoerRef and AktoerTypeKode"}
		}
		author := slices.DeleteFunc(selfContained(item.SelectElement("Virkning")).ChildElements(), func(e *etree.Element) bool {
			return e.Tag == "FraTidspunkt" || e.Tag == "TilTidspunkt"
		})
		f := newFact(withoutEffect(item), period, author...)
		if (f.name() == "Opgaver" || f.name() == "Adresser") && (f.role() == "" || f.texts["Type/UUIDIdentifikator"] == "" || f.texts["Indeks"] == "") {
			return nil, &status{40, item.Tag + " needs Rolle, Type and Indeks"}
		}
		facts = append(facts, f)
	}
	return facts, nil
}

// selfContained returns a copy of an element that needs no prefix from its request.
func selfContained(e *etree.Element) *etree.Element {
	if len(e.ChildElements()) == 0 {
		return leaf(e.NamespaceURI(), e.Tag, e.Text())
	}
	alone := branch(e.NamespaceURI(), e.Tag)
	for _, child := range e.ChildElements() {
		alone.AddChild(selfContained(child))
	}
	return alone
}

func withoutEffect(e *etree.Element) *etree.Element {
	value := selfContained(e)
	if effect := value.SelectElement("Virkning"); effect != nil {
		value.RemoveChild(effect)
	}
	return value
}
