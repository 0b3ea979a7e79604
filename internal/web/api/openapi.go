package api

import (
	_ "embed"
	"encoding/json"
	"net/http"
	"reflect"
	"strings"
	"sync"

	"github.com/goccy/go-yaml"

	"github.com/postbud/postbud/internal/web/httpd"
	"github.com/postbud/postbud/memo"
)

//go:embed openapi.yaml
var openAPISource []byte

type object = map[string]json.RawMessage

// openAPI is openapi.yaml with a schema added for each type of package memo, under
// the name memo.<Type>. Those come from the model, so they cannot fall behind it.
var openAPI = sync.OnceValue(func() object {
	document := must(parseObject(must(yaml.YAMLToJSON(openAPISource))))
	components := must(parseObject(document["components"]))
	schemas := must(parseObject(components["schemas"]))
	describe(reflect.TypeFor[memo.Message](), schemas)
	components["schemas"] = must(json.Marshal(schemas))
	document["components"] = must(json.Marshal(components))
	return document
})

func serveOpenAPI(w http.ResponseWriter, _ *http.Request) {
	_ = httpd.JSON(w, http.StatusOK, openAPI())
}

type schema struct {
	Ref        string            `json:"$ref,omitempty"`
	Type       string            `json:"type,omitempty"`
	Items      *schema           `json:"items,omitempty"`
	Properties map[string]schema `json:"properties,omitempty"`
	Required   []string          `json:"required,omitempty"`
}

// describe returns the schema of t, and adds those of the structs in it to named.
func describe(t reflect.Type, named object) schema {
	switch t.Kind() {
	case reflect.Pointer:
		return describe(t.Elem(), named)
	case reflect.Slice:
		return schema{Type: "array", Items: new(describe(t.Elem(), named))}
	case reflect.Bool:
		return schema{Type: "boolean"}
	case reflect.Int64:
		return schema{Type: "integer"}
	case reflect.String:
		return schema{Type: "string"}
	}
	s := schema{Type: "object", Properties: map[string]schema{}}
	for field := range t.Fields() {
		name, option, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name == "-" {
			continue
		}
		s.Properties[name] = describe(field.Type, named)
		if option == "" {
			s.Required = append(s.Required, name)
		}
	}
	named[t.String()] = must(json.Marshal(s))
	return schema{Ref: "#/components/schemas/" + t.String()}
}

func parseObject(text []byte) (o object, err error) {
	err = json.Unmarshal(text, &o)
	return o, err
}

// must panics on an error. It is only for the embedded document, where any test would show the fault.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
