package sf1500

import (
	"context"
	"fmt"
	"strings"

	"github.com/postbud/postbud/internal/kombit/wss"
	"github.com/postbud/postbud/memo"
)

// Create is Opret. It makes an object whose master is the service, and returns its UUID.
func (c *Client) Create(ctx context.Context, k *Kind, facts Facts, note string) (string, error) {
	op := c.operation(k, "opret", "OpretInput")
	addText(op.input, "sd:NoteTekst", note)
	if err := k.addLists(op.input, facts, false); err != nil {
		return "", err
	}
	output, err := c.write(ctx, op)
	id := strings.ToLower(word(output, "UUIDIdentifikator"))
	if err == nil && !memo.IsUUID(id) {
		return "", fmt.Errorf("%s: its answer has no UUID; %w", op.name, ErrUnconfirmed)
	}
	return id, err
}

// Import is Importer. It makes a copy of an object whose master is elsewhere, under that object's UUID. It also
// brings a passive object back. Each registration needs its Time, Lifecycle and By.
func (c *Client) Import(ctx context.Context, o Object) error {
	op := c.operation(o.Kind, "importer", "ImportInput")
	object := op.input.CreateElement("o:" + o.Kind.element)
	wss.Add(object, "sd:UUIDIdentifikator", o.UUID)
	for _, r := range append(o.Earlier[:len(o.Earlier):len(o.Earlier)], o.Registration) {
		e := object.CreateElement("o:Registrering")
		addText(e, "sd:NoteTekst", r.Note)
		wss.Add(e, "sd:Tidspunkt", dateTime(r.Time))
		wss.Add(e, "sd:LivscyklusKode", string(r.Lifecycle))
		addReference(e, "sd:BrugerRef", Labelled{ID: r.By})
		if err := o.Kind.addLists(e, r.Facts, false); err != nil {
			return err
		}
	}
	_, err := c.write(ctx, op)
	return err
}

// Update is Ret. An aspect with no fact stays as it is. A task or an address takes the place of the one with its role,
// type and index. The facts of any other relation that an object can have several of replace all that it has,
// also those that have ended or not begun (5.1.6.4).
func (c *Client) Update(ctx context.Context, k *Kind, id string, facts Facts, note string) error {
	op := withSubject(c.operation(k, "ret", "RetInput"), id, note)
	if err := k.addLists(op.input, facts, false); err != nil {
		return err
	}
	for _, list := range op.input.ChildElements() {
		if len(list.Child) == 0 { // an empty list might be read as a wish to empty it
			op.input.RemoveChild(list)
		}
	}
	_, err := c.write(ctx, op)
	return err
}

// Passivate is Passiver. It marks an object as no longer kept up to date.
func (c *Client) Passivate(ctx context.Context, k *Kind, id, note string) error {
	_, err := c.write(ctx, withSubject(c.operation(k, "passiver", "PassiverInput"), id, note))
	return err
}

// Delete is Slet. Nothing undoes it.
func (c *Client) Delete(ctx context.Context, k *Kind, id, note string) error {
	_, err := c.write(ctx, withSubject(c.operation(k, "slet", "SletInput"), id, note))
	return err
}

func withSubject(op operation, id, note string) operation {
	wss.Add(op.input, "sd:UUIDIdentifikator", id)
	addText(op.input, "sd:NoteTekst", note)
	return op
}
