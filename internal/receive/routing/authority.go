package routing

import (
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/lifecycle"
)

// One gateway may serve several authorities, and one's post must not reach another's endpoint. An
// endpoint says whose it is with systems. For one that does not, the rest of the configuration may show it.

// Default returns where a system's post goes when no route fits, or when its endpoint gives up.
func Default(c *config.Config, system string) (to lifecycle.Destination) {
	for i := range c.Endpoints {
		switch e := &c.Endpoints[i]; {
		case !e.Default:
		case e.Systems != nil && serves(c, e, system, false):
			return lifecycle.Destination{Endpoint: e.Name}
		case serves(c, e, system, false):
			to.Endpoint = e.Name
		case e.Systems == nil:
			to.Withheld = true
		}
	}
	return to
}

// MayReach reports whether there is any way in which a system's post may go to an endpoint.
func MayReach(c *config.Config, endpoint, system string) bool {
	e := c.Endpoint(endpoint)
	answers := slices.ContainsFunc(c.Clients, func(client config.Client) bool {
		return client.ReplyEndpoint == endpoint && slices.ContainsFunc(client.Systems, func(name string) bool { return cvrOf(c, name) == cvrOf(c, system) })
	})
	addressed := slices.ContainsFunc(c.Routes, func(r config.Route) bool { return r.Endpoint == endpoint && r.ContactPoint != "" })
	return e != nil && (serves(c, e, system, addressed) || answers && e.Systems == nil)
}

// serves reports whether an endpoint may get a system's post. Addressed is set if the letter names
// something of the endpoint's own, such as a contact point.
func serves(c *config.Config, e *config.Endpoint, system string, addressed bool) bool {
	s := systemNamed(c, system)
	switch {
	case s == nil:
		return false
	case e.Systems != nil:
		return slices.Contains(e.Systems, s.Name)
	case !slices.ContainsFunc(c.Systems, func(other config.System) bool { return other.Receive != "" && other.CVR != s.CVR }):
		return true
	}
	if owners := owners(c, e); len(owners) > 0 {
		return slices.Contains(owners, s.CVR)
	}
	return addressed || slices.Contains(unplacedAuthority(c), s.CVR)
}

// owners returns the CVR numbers that the configuration ties an endpoint to.
func owners(c *config.Config, e *config.Endpoint) (cvrs []string) {
	for _, r := range c.Routes {
		if r.Endpoint == e.Name && r.System != "" {
			cvrs = append(cvrs, cvrOf(c, r.System))
		} else if r.Endpoint == e.Name && r.Unit != "" {
			cvrs = append(cvrs, c.Organisation.CVR)
		}
	}
	for _, client := range c.Clients {
		if client.ReplyEndpoint == e.Name || slices.Contains(client.Endpoints, e.Name) {
			cvrs = append(cvrs, soleAuthority(c, client.Systems)...)
		}
	}
	return cvrs
}

// unplacedAuthority returns the CVR number of the one authority that has no endpoint for all the rest of its post, if there is just one.
func unplacedAuthority(c *config.Config) []string {
	var unplaced []string
	for _, s := range c.Systems {
		routed := slices.ContainsFunc(c.Routes, func(r config.Route) bool { return r == config.Route{System: s.Name, Endpoint: r.Endpoint} })
		hasDefault := slices.ContainsFunc(c.Endpoints, func(own config.Endpoint) bool { return own.Default && slices.Contains(own.Systems, s.Name) })
		if s.Receive != "" && !routed && !hasDefault {
			unplaced = append(unplaced, s.Name)
		}
	}
	return soleAuthority(c, unplaced)
}

// soleAuthority returns the CVR number of some systems, or nothing if they have several.
func soleAuthority(c *config.Config, systems []string) []string {
	var cvrs []string
	for _, name := range systems {
		cvrs = append(cvrs, cvrOf(c, name))
	}
	cvrs = slices.Compact(cvrs)
	if len(cvrs) > 1 {
		return nil
	}
	return cvrs
}

// systemNamed finds a system also by a former name, which a letter has until it has followed a rename.
func systemNamed(c *config.Config, name string) *config.System {
	for i, s := range c.Systems {
		if s.Name == name || s.Formerly.Has(name) {
			return &c.Systems[i]
		}
	}
	return nil
}

func cvrOf(c *config.Config, system string) string {
	if s := systemNamed(c, system); s != nil {
		return s.CVR
	}
	return ""
}
