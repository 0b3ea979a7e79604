package store

import "strings"

// View is what one client may see.
type View struct {
	Client string
	// Operates names the systems of which it sees everything.
	Operates []string
}

// owned limits a search to what the view's client sent or operates.
func (c *conditions) owned(v View) {
	if len(v.Operates) == 0 {
		c.add("client = ?", v.Client)
	} else {
		c.add("(client = " + c.parameter(v.Client) + " OR " + c.among("system", v.Operates) + ")")
	}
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
