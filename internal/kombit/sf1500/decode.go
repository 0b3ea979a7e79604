package sf1500

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/postbud/postbud/internal/kombit/wss"
	"github.com/postbud/postbud/memo"
)

// text returns the text at a path, or "".
func text(e *etree.Element, path ...string) string {
	if found := wss.Find(e, path...); found != nil {
		return found.Text()
	}
	return ""
}

// word is [text] for a code, a number or an id, around which space means nothing.
func word(e *etree.Element, path ...string) string { return strings.TrimSpace(text(e, path...)) }

func children(e *etree.Element, path ...string) []*etree.Element {
	if found := wss.Find(e, path...); found != nil {
		return found.ChildElements()
	}
	return nil
}

func readReference(e *etree.Element, name string) Labelled {
	return Labelled{cmp.Or(strings.ToLower(word(e, name, "UUIDIdentifikator")), word(e, name, "URNIdentifikator")), text(e, name, "Label")}
}

// readTime takes a time with no zone as Danish, and none as the zero time.
func readTime(value string) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.ParseInLocation(layout, value, memo.Denmark()); err == nil || value == "" {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time", value)
}

// readObjects reads the snapshots in an element. One with no registration did not exist at the time, and has only its UUID.
func (k *Kind) readObjects(parent *etree.Element) (objects []Object, err error) {
	for _, snapshot := range children(parent) {
		if snapshot.Tag != "FiltreretOejebliksbillede" {
			continue
		}
		id := readReference(snapshot, "ObjektType").ID
		if !memo.IsUUID(id) {
			return nil, errors.New("an object in its answer has no UUID")
		}
		var all []Registration
		for _, e := range snapshot.SelectElements("Registrering") {
			r, err := readRegistration(e)
			if err != nil {
				return nil, fmt.Errorf("%s %s: %w", k, id, err)
			}
			all = append(all, r)
		}
		slices.SortStableFunc(all, func(a, b Registration) int { return a.Time.Compare(b.Time) })
		o := Object{UUID: id}
		if last := len(all) - 1; last >= 0 {
			o.Kind, o.Registration, o.Earlier = k, all[last], all[:last]
		}
		objects = append(objects, o)
	}
	return objects, nil
}

// registered leaves out the objects that have only a UUID.
func registered(objects []Object) []Object {
	return slices.DeleteFunc(objects, func(o Object) bool { return o.Kind == nil })
}

func readRegistration(e *etree.Element) (r Registration, err error) {
	r = Registration{Lifecycle: Lifecycle(word(e, "LivscyklusKode")), By: readReference(e, "BrugerRef").ID, Note: text(e, "NoteTekst")}
	if r.Time, err = readTime(word(e, "Tidspunkt")); err != nil {
		return r, err
	}
	for _, item := range slices.Concat(children(e, "AttributListe"), children(e, "TilstandListe"), children(e, "RelationListe")) {
		if item.Tag == "LokalUdvidelse" {
			continue
		}
		f, err := readFact(item)
		if err != nil {
			return r, err
		}
		r.Facts = append(r.Facts, f)
	}
	return r, nil
}

func readFact(e *etree.Element) (Fact, error) {
	effect := wss.Find(e, "Virkning")
	from, fromErr := readTime(word(effect, "FraTidspunkt", "TidsstempelDatoTid"))
	to, toErr := readTime(word(effect, "TilTidspunkt", "TidsstempelDatoTid"))
	f := Fact{Aspect: Aspect(e.Tag), Period: Period{from, to},
		Actor: readReference(effect, "AktoerRef").ID, ActorType: word(effect, "AktoerTypeKode"), Note: text(effect, "NoteTekst"),
		Inactive: word(e, "GyldighedStatusKode") == "Inaktiv", Target: readReference(e, "ReferenceID").ID,
		Role: readReference(e, "Rolle"), Type: readReference(e, "Type"), Index: text(e, "Indeks")}
	if f.Aspect == Attributes {
		f.Fields = map[Field]string{}
		for _, field := range e.ChildElements() {
			if field != effect {
				f.Fields[Field(field.Tag)] = field.Text()
			}
		}
	}
	return f, cmp.Or(fromErr, toErr)
}
