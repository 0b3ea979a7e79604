package store

import (
	"slices"
	"strings"
)

// View is what one client may see.
type View struct {
	Client  string
	Systems []string
	// GoneSystems are no longer configured. An operator sees what they have left.
	GoneSystems []string
	// Endpoints, if set, limits the received letters to those for these endpoints.
	Endpoints []string
	// Letters and Inbox are set if it may see sent and received post at all.
	Letters, Inbox bool
	// Operator is set if it also sees what others sent through its systems.
	Operator bool
	// Approver is set if it also sees the batches of its systems that are held, or have been.
	Approver bool
	// Contacts is set if it sees the changes to the contacts that it watches.
	Contacts bool
}

func (v View) allSystems() []string { return slices.Concat(v.Systems, v.GoneSystems) }

// visibleSent returns the SQL condition for what the view's client sent or, as an operator, may see of
// others' letters.
func (c *conditions) visibleSent(v View) string {
	switch {
	case !v.Letters:
		return "FALSE"
	case v.Operator:
		return "(client = " + c.parameter(v.Client) + " OR " + c.among("system", v.allSystems()) + ")"
	}
	return "client = " + c.parameter(v.Client)
}

// visibleBatches returns the SQL condition for the batches that the view may see.
func (c *conditions) visibleBatches(v View) string {
	if !v.Approver {
		return c.visibleSent(v)
	}
	return "(" + c.visibleSent(v) + " OR hold AND " + c.among("system", v.Systems) + ")"
}

// visibleReceived returns the SQL condition for the received letters of the view's systems and
// endpoints, and the replies to its client's own letters.
func (c *conditions) visibleReceived(v View) string {
	if !v.Inbox {
		return "FALSE"
	}
	term := c.among("posts.system", v.allSystems())
	if len(v.Endpoints) > 0 {
		term += " AND (" + c.among("routed_to", v.Endpoints) + " OR " + c.among("endpoint", v.Endpoints) + ")"
	}
	return "(posts.client = " + c.parameter(v.Client) + " OR " + term + ")"
}

// visibleEvents returns the SQL condition for the events that the view may see.
func (c *conditions) visibleEvents(v View) string {
	return "CASE WHEN post IS NOT NULL THEN " + c.visibleReceivedEvents(v) + " ELSE " + c.visibleOtherEvents(v) + " END"
}

// visibleReceivedEvents is like visibleEvents, for the events of received letters.
func (c *conditions) visibleReceivedEvents(v View) string {
	return "COALESCE((SELECT " + c.visibleReceived(v) + " FROM posts WHERE posts.seq = post), FALSE)"
}

// visibleOtherEvents is like visibleEvents, for the rest. It asks only about type, system and client.
func (c *conditions) visibleOtherEvents(v View) string {
	term := "CASE"
	if v.Approver {
		term += " WHEN type = 'batch.held' AND " + c.among("system", v.Systems) + " THEN TRUE"
	}
	if v.Contacts {
		term += " WHEN type = 'contact.changed' AND client = " + c.parameter(v.Client) + " THEN TRUE"
	}
	term += " WHEN type = 'contact.changed' THEN FALSE"
	term += " WHEN client <> '' THEN " + c.visibleSent(v)
	if v.Operator {
		term += " WHEN system = '' THEN TRUE"
	} else {
		term += " WHEN type LIKE 'audit.%' THEN FALSE"
	}
	return term + " ELSE " + c.among("system", v.allSystems()) + " END"
}

// among returns the SQL condition "column IN (values)".
func (c *conditions) among(column string, values []string) string {
	if len(values) == 0 {
		return "FALSE"
	}
	var parameters []string
	for _, value := range values {
		parameters = append(parameters, c.parameter(value))
	}
	return column + " IN (" + strings.Join(parameters, ", ") + ")"
}
