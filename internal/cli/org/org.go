// Package org does what "postbud org" does: it reads the organisation's history, and changes the organisation.
//
// The failure model of a change:
//
//   - A [Plan] is the difference between what is wanted and what the service holds. Nothing else is remembered, so
//     the same command finishes the work after a lost answer or a stop, and does nothing once it is done.
//   - Nothing is deleted, and the past stays as it was: a fact is ended, and a new one begins.
//   - What a unit gains is written before what another loses, so a stop never leaves a subject with no unit.
//   - Each change is in the audit trail before it is sent, and a failure follows it there.
package org

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
	"github.com/postbud/postbud/memo"
)

// Register is the municipality's part of KOMBIT's register. One goroutine uses it at a time.
type Register struct {
	config *config.Config
	dial   system.Dialer
	client *sf1500.Client
	// own is the UUID of the municipality's Organisation, once it is known.
	own string
	// numbers has the KLE numbers of the classes that have been looked up, by UUID.
	numbers map[string]string
}

// Open loads the certificates. It makes no call.
func Open(c *config.Config, dial system.Dialer) (*Register, error) {
	if c.Organisation == nil || c.Organisation.SOAP == nil {
		return nil, errors.New("this needs KOMBIT's SOAP services; add soap to the configuration's organisation section, as docs/organisation-changes.md shows")
	}
	client, err := sf1500.New(c.Organisation, dial)
	if err != nil {
		return nil, fmt.Errorf("organisation: %w", err)
	}
	return &Register{config: c, dial: dial, client: client, numbers: map[string]string{}}, nil
}

// Close closes idle connections.
func (r *Register) Close() { r.client.Close() }

func attributes(name sf1500.Field, value string) sf1500.Fact {
	return sf1500.Fact{Aspect: sf1500.Attributes, Fields: map[sf1500.Field]string{name: value}}
}

func relation(a sf1500.Aspect, target string) sf1500.Fact {
	return sf1500.Fact{Aspect: a, Target: target}
}

// organisation returns the UUID of the municipality's Organisation. A service agreement may cover others too (7.3.2).
func (r *Register) organisation(ctx context.Context) (string, error) {
	if r.own != "" {
		return r.own, nil
	}
	cvr := r.config.Organisation.CVR
	companies, err := r.client.Search(ctx, sf1500.Company, sf1500.Query{Like: sf1500.Facts{attributes(sf1500.CVR, cvr)}})
	if err != nil {
		return "", err
	}
	var found []string
	for _, company := range companies {
		ids, err := r.client.Search(ctx, sf1500.Organisation, sf1500.Query{Like: sf1500.Facts{relation(sf1500.RegisteredAs, company)}})
		if err != nil {
			return "", err
		}
		found = append(found, ids...)
	}
	if len(found) != 1 {
		return "", fmt.Errorf("KOMBIT has %d organisations with the CVR number %s, and not one; check organisation.cvr and the service agreement", len(found), cvr)
	}
	r.own = found[0]
	return r.own, nil
}

// ownedBy is the fact by which an object of a kind belongs to an organisation.
func ownedBy(k *sf1500.Kind, organisation string) sf1500.Fact {
	if k == sf1500.Function {
		return relation(sf1500.Organisations, organisation)
	}
	return relation(sf1500.BelongsTo, organisation)
}

// all returns the municipality's objects of a kind, without the passive and the deleted.
func (r *Register) all(ctx context.Context, k *sf1500.Kind, when sf1500.When) ([]sf1500.Object, error) {
	own, err := r.organisation(ctx)
	if err != nil {
		return nil, err
	}
	return r.client.Find(ctx, k, sf1500.Query{When: when, Like: sf1500.Facts{ownedBy(k, own)}})
}

// always is the whole history, past and planned, as it is known now.
var always = sf1500.When{Valid: &sf1500.Period{}}

// targets returns the UUIDs that some objects' relations of one kind lead to.
func targets(objects []sf1500.Object, a sf1500.Aspect) (ids []string) {
	for _, o := range objects {
		for _, f := range o.Of(a) {
			if memo.IsUUID(f.Target) {
				ids = append(ids, f.Target)
			}
		}
	}
	return ids
}

// texts returns one attribute of some objects, by UUID.
func (r *Register) texts(ctx context.Context, k *sf1500.Kind, name sf1500.Field, ids []string, when sf1500.When) (map[string]string, error) {
	objects, err := r.client.List(ctx, k, ids, when)
	texts := map[string]string{}
	for _, o := range objects {
		texts[o.UUID] = o.Field(name)
	}
	return texts, err
}

func isResponsible(f sf1500.Fact) bool {
	return f.Aspect == sf1500.Tasks && f.Role.ID == organisation.RoleResponsible
}

func isLive(o sf1500.Object) bool {
	return o.Lifecycle != sf1500.Passive && o.Lifecycle != sf1500.Deleted
}

// ParseUUID takes a UUID in either case, also in braces or after urn:uuid:.
func ParseUUID(text string) (id string, ok bool) {
	id = strings.TrimPrefix(strings.Trim(strings.ToLower(strings.TrimSpace(text)), "{}"), "urn:uuid:")
	return id, memo.IsUUID(id)
}
