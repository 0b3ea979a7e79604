package config

import (
	"fmt"
	"slices"
	"strings"
)

// FormerNames is what a system, client or endpoint was called before, oldest first. In the file it is one name
// or a list. It is text, with a name on each line, so that a [System] can be compared with ==.
type FormerNames string

// List returns the names.
func (f FormerNames) List() []string {
	return strings.FieldsFunc(string(f), func(r rune) bool { return r == '\n' })
}

// Has reports whether a name is among them.
func (f FormerNames) Has(name string) bool { return slices.Contains(f.List(), name) }

// UnmarshalYAML reads one name or a list.
func (f *FormerNames) UnmarshalYAML(unmarshal func(any) error) error {
	var list []string
	if unmarshal(&list) != nil {
		list = []string{""}
		if err := unmarshal(&list[0]); err != nil {
			return err
		}
	}
	*f = FormerNames(strings.Join(list, "\n"))
	return nil
}

// Retired lets go of one name that stored letters may still refer to.
type Retired struct {
	System   string `yaml:"system"`
	Client   string `yaml:"client"`
	Endpoint string `yaml:"endpoint"`
	// Operators are clients that see what a system has left, beside the operators of its CVR number.
	Operators []string `yaml:"operators"`
}

// formerNames checks that each former name leads to one present name, so that no order of renaming matters.
func (k *checker) formerNames(c *Config) {
	heirs := map[[2]string]string{}
	check := func(kind, name string, former FormerNames, inUse func(string) bool) {
		where := fmt.Sprintf("%s %q", kind, name)
		for _, old := range former.List() {
			k.require(nameForm.MatchString(old), where, fmt.Sprintf("formerly: %q is not a name; write several as [first, second]", old))
			k.require(!inUse(old), where, fmt.Sprintf("formerly: %q is still the name of a %s. Names cannot be swapped or handed on in one step: "+
				"rename that one first, reload, and remove the name from formerly before it is used again", old, kind))
			heir, taken := heirs[[2]string{kind, old}]
			k.require(!taken, where, fmt.Sprintf("formerly: %q is already a former name of %q", old, heir))
			heirs[[2]string{kind, old}] = name
		}
	}
	for _, s := range c.Systems {
		check("system", s.Name, s.Formerly, func(old string) bool { return c.System(old) != nil })
	}
	for _, client := range c.Clients {
		check("client", client.Name, client.Formerly, func(old string) bool { return c.Client(old) != nil })
	}
	for _, e := range c.Endpoints {
		check("endpoint", e.Name, e.Formerly, func(old string) bool { return c.Endpoint(old) != nil })
	}
	for i, r := range c.Retired {
		where := fmt.Sprintf("retired[%d]", i)
		k.retired(where, r, c)
		for _, name := range [][2]string{{"system", r.System}, {"client", r.Client}, {"endpoint", r.Endpoint}} {
			k.require(heirs[name] == "", where, fmt.Sprintf("%q is also a former name of %q; remove one of the two", name[1], heirs[name]))
		}
	}
}

func (k *checker) retired(where string, r Retired, c *Config) {
	named := slices.DeleteFunc([]string{r.System, r.Client, r.Endpoint}, func(name string) bool { return name == "" })
	k.require(len(named) == 1, where, "give one of system, client and endpoint")
	// A system that only sends or only receives may let go of what it did before.
	s := c.System(r.System)
	k.require((s == nil || s.Send == "" || s.Receive == "") && c.Client(r.Client) == nil && c.Endpoint(r.Endpoint) == nil, where,
		"the name is still in use; remove it here, or where it is used")
	k.require(r.System != "" || len(r.Operators) == 0, where, "operators is for a system")
	for _, name := range r.Operators {
		operator := c.Client(name)
		k.require(operator != nil && operator.May(ScopeOperate), where, fmt.Sprintf("there is no client %q with the scope operate", name))
	}
}
