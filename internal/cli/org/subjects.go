package org

import (
	"context"
	"fmt"
	"log/slog"
	"slices"

	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

func (r *Register) hasClassification() bool {
	return r.config.Organisation.SOAP.ClassificationURL != ""
}

// class returns the UUID by which a task names a KLE subject. A subject that Klassifikation does not give, as when
// it has been withdrawn, is looked for among those of [Register.learnNumbers].
func (r *Register) class(ctx context.Context, number string) (_ string, err error) {
	var ids []string
	if r.hasClassification() {
		ids, err = r.client.Search(ctx, sf1500.Class, sf1500.Query{Like: sf1500.Facts{attributes(sf1500.Key, number), relation(sf1500.Facet, sf1500.KLEFacet)}})
	}
	if len(ids) == 0 {
		for id, known := range r.numbers {
			if known == number {
				ids = append(ids, id)
			}
		}
	}
	switch {
	case err != nil:
		return "", classificationFailed(err)
	case len(ids) == 0 && !r.hasClassification():
		return "", fmt.Errorf("no unit has KLE %s, so only Klassifikation knows its UUID; set organisation.soap.classification_url", number)
	case len(ids) == 0:
		return "", fmt.Errorf("KLE has no subject %s, or it has been withdrawn; check the number", number)
	case len(ids) > 1:
		return "", fmt.Errorf("KOMBIT has %d subjects with the number %s; ask KOMBIT to correct that", len(ids), number)
	}
	r.numbers[ids[0]] = number
	return ids[0], nil
}

// learnNumbers looks up the KLE numbers of some objects' tasks. A task whose class is not found gets none.
func (r *Register) learnNumbers(ctx context.Context, objects ...sf1500.Object) error {
	ids := slices.DeleteFunc(targets(objects, sf1500.Tasks), func(id string) bool { return r.numbers[id] != "" })
	if len(ids) > 0 && !r.hasClassification() {
		return r.learnOwnNumbers(ctx, ids)
	}
	classes, err := r.client.List(ctx, sf1500.Class, ids, always) // a subject that has been withdrawn has its number only in its history
	if err != nil {
		return classificationFailed(err)
	}
	for _, class := range classes {
		r.numbers[class.UUID] = organisation.Subject(class.Field(sf1500.Key))
	}
	return nil
}

// learnOwnNumbers takes the numbers from OrganisationHent, which has those of the present tasks. Only the UUIDs that
// are asked for count, so a change never names one that no task has named before.
func (r *Register) learnOwnNumbers(ctx context.Context, ids []string) error {
	source, err := organisation.New(r.config.Organisation, nil, nil, r.dial, slog.New(slog.DiscardHandler))
	if err != nil {
		return err
	}
	defer source.Close()
	numbers, err := source.FetchSubjects(ctx)
	if err != nil {
		return fmt.Errorf("reading the KLE numbers: %w", err)
	}
	for _, id := range ids {
		r.numbers[id] = numbers[id]
	}
	return nil
}

func classificationFailed(err error) error {
	return fmt.Errorf("%w; without classification_url, the subjects that some unit has can still be moved", err)
}
