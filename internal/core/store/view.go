package store

import "strings"

// View is what one client may see.
type View struct {
	Client  string
	Systems []string
	// Endpoints, if set, narrows the received post to theirs.
	Endpoints []string
	// Letters and Inbox are set if it may see sent and received post at all.
	Letters, Inbox bool
	// Operator is set if it also sees what others sent through its systems.
	Operator bool
}

// sent returns the term for what the view's client sent or operates.
func (c *conditions) sent(v View) string {
	switch {
	case !v.Letters:
		return "FALSE"
	case v.Operator:
		return "(client = " + c.parameter(v.Client) + " OR " + c.among("system", v.Systems) + ")"
	}
	return "client = " + c.parameter(v.Client)
}

// received returns the term for the posts of the view's systems and endpoints, and
// the answers to its client's own letters.
func (c *conditions) received(v View) string {
	if !v.Inbox {
		return "FALSE"
	}
	term := c.among("posts.system", v.Systems)
	if len(v.Endpoints) > 0 {
		term += " AND (" + c.among("routed_to", v.Endpoints) + " OR " + c.among("endpoint", v.Endpoints) + ")"
	}
	return "(posts.client = " + c.parameter(v.Client) + " OR " + term + ")"
}

// told returns the term for the events that the view may see.
func (c *conditions) told(v View) string {
	term := "CASE WHEN post IS NOT NULL THEN EXISTS (SELECT 1 FROM posts WHERE posts.seq = post AND " + c.received(v) + ")" +
		" WHEN client <> '' THEN " + c.sent(v)
	if v.Operator {
		term += " WHEN system = '' THEN TRUE"
	} else {
		term += " WHEN type LIKE 'audit.%' THEN FALSE"
	}
	return term + " ELSE " + c.among("system", v.Systems) + " END"
}

// among returns the term "column IN (values)".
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
