package memo

import (
	"math"
	"reflect"
	"slices"
	"strconv"
	"strings"
)

// namespace is an XML namespace and the prefix that we write for it.
type namespace struct{ prefix, uri string }

var namespaces = []*namespace{
	{"memo", "https://DigitalPost.dk/MeMo-1"},
	{"grd", "https://data.gov.dk/model/core/"},
	{"gln", "https://www.gs1.dk/gs1-standarder/identifikation/gln-global-location-number/"},
	{"sor", "https://services.nsi.dk/en/Services/SOR"},
	{"dmv", "https://motorregister.skat.dk/"},
	{"kle", "http://kle-online.dk/"},
	{"form", "http://www.form-online.dk/"},
	{"udd", "https://www.dst.dk/da/TilSalg/Forskningsservice/Dokumentation/hoejkvalitetsvariable/elevregister-2/udd#"},
}

// element is one place in the schema. Reading, writing and validation all walk
// this one tree, which is compiled from the model's struct tags:
//
//	memo:"[prefix:]name[,option...]"
//
//	prefix:     the namespace; without one, the parent's
//	*ID         a name made from the parent's: MainDocument gives mainDocumentID
//	required    must be present; required=V, only in version V
//	only=V      exists only in version V
//	not=P       does not exist under a parent named P
//	or=S        cannot follow the sibling S
//	max=N       the most entries of a slice; without it, any number
//	as=T        a type from simpleTypes; without it, text of up to 256 characters
type element struct {
	space    *namespace
	name     string
	field    int // index in the parent's struct
	required []Version
	allowed  []Version
	or       string
	max      int
	simple   *simpleType // nil for an element with children
	children []*element
}

var (
	versions = []Version{Version11, Version12}
	root     = &element{
		space:    namespaces[0],
		name:     "Message",
		max:      1,
		children: compileChildren(reflect.TypeFor[Message](), namespaces[0], "Message"),
	}
)

func compileChildren(t reflect.Type, space *namespace, parent string) []*element {
	var children []*element
	for i := range t.NumField() {
		if tag, ok := t.Field(i).Tag.Lookup("memo"); ok {
			e := compile(t.Field(i).Type, tag, space, parent)
			e.field = i
			children = append(children, e)
		}
	}
	return children
}

func compile(t reflect.Type, tag string, space *namespace, parent string) *element {
	options := strings.Split(tag, ",")
	e := &element{space: space, name: options[0], allowed: versions, max: 1, simple: simpleTypes["text"]}
	if prefix, name, ok := strings.Cut(e.name, ":"); ok {
		e.name = name
		e.space = namespaces[slices.IndexFunc(namespaces, func(n *namespace) bool { return n.prefix == prefix })]
	}
	if suffix, ok := strings.CutPrefix(e.name, "*"); ok {
		e.name = strings.ToLower(parent[:1]) + parent[1:] + suffix
	}
	if t.Kind() == reflect.Slice {
		e.max = math.MaxInt
	}
	for _, option := range options[1:] {
		e.apply(option, parent)
	}
	if t.Kind() == reflect.Slice || t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	if t.Kind() == reflect.Struct {
		e.simple, e.children = nil, compileChildren(t, e.space, e.name)
	}
	return e
}

func (e *element) apply(option, parent string) {
	switch key, value, _ := strings.Cut(option, "="); {
	case option == "required":
		e.required = versions
	case key == "required":
		e.required = []Version{Version(value)}
	case key == "only":
		e.allowed = []Version{Version(value)}
	case key == "not":
		if value == parent {
			e.allowed = nil
		}
	case key == "or":
		e.or = value
	case key == "max":
		e.max, _ = strconv.Atoi(value)
	case key == "as" && simpleTypes[value] != nil:
		e.simple = simpleTypes[value]
	default:
		panic("memo: bad struct tag option " + option)
	}
}

// child returns the index of the child with the given local name, or -1.
func (e *element) child(name string) int {
	return slices.IndexFunc(e.children, func(c *element) bool { return c.name == name })
}

// step returns the element's part of a path; n counts from 1.
func (e *element) step(n int) string {
	if e.max > 1 {
		return e.name + "[" + strconv.Itoa(n) + "]"
	}
	return e.name
}
