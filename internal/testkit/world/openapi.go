package world

import (
	"bytes"
	"encoding/json"
	"maps"
	"mime"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"github.com/postbud/postbud/internal/web/api"
)

type reference struct {
	Ref string `json:"$ref"`
}

// Operation is a method of a path in the OpenAPI document.
type Operation struct {
	Security  []struct{ Bearer []string }
	Responses map[string]reference
}

// Contract is the OpenAPI document, ready to check JSON against.
type Contract struct {
	Paths    map[string]map[string]Operation
	mu       sync.Mutex
	compiler *jsonschema.Compiler
}

// OpenAPI returns the document that the API serves.
var OpenAPI = sync.OnceValue(func() *Contract {
	served := httptest.NewRecorder()
	new(api.API).Router().ServeHTTP(served, httptest.NewRequest("GET", "/v1/openapi.json", nil))
	c := &Contract{compiler: jsonschema.NewCompiler()}
	Must(0, json.Unmarshal(served.Body.Bytes(), c))
	// The document lets clients meet new fields. Here a field that it lacks is a fault.
	closed := regexp.MustCompile(`"properties":\s*\{`).ReplaceAll(served.Body.Bytes(), []byte(`"additionalProperties":false,"properties":{`))
	c.compiler.AssertFormat()
	Must(0, c.compiler.AddResource("openapi.json", Must(jsonschema.UnmarshalJSON(bytes.NewReader(closed)))))
	return c
})

var (
	pathParameter = regexp.MustCompile(`\{\w+\}`)
	pointer       = strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace
)

// route returns the documented path that a request is for. Fixed words win over parameters.
func (c *Contract) route(r *http.Request) string {
	for _, path := range slices.Sorted(maps.Keys(c.Paths)) {
		_, has := c.Paths[path][strings.ToLower(r.Method)]
		if has && regexp.MustCompile("^"+pathParameter.ReplaceAllString(path, "[^/]+")+"$").MatchString(r.URL.Path) {
			return path
		}
	}
	return ""
}

// Validate checks JSON against the schema at a location, such as "#/components/schemas/Letter".
func (c *Contract) Validate(location string, body []byte) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	schema, err := c.compiler.Compile("openapi.json" + location)
	if err != nil {
		return err
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

func checkAgainstOpenAPI(a Answer, r *http.Request) {
	a.Helper()
	c, location := OpenAPI(), "#/components/responses/Problem"
	if a.Status < 400 {
		path, method, status := c.route(r), strings.ToLower(r.Method), strconv.Itoa(a.Status)
		response, documented := c.Paths[path][method].Responses[status]
		if !documented {
			a.Fatalf("%s %s answered %d, which is not documented", r.Method, r.URL.Path, a.Status)
		}
		location = response.Ref
		if location == "" {
			location = "#/paths/" + pointer(path) + "/" + method + "/responses/" + status
		}
	}
	media, _, _ := mime.ParseMediaType(a.Header.Get("Content-Type"))
	if a.Status < 400 && media != "application/json" {
		return
	}
	if err := c.Validate(location+"/content/"+pointer(media)+"/schema", a.Body); err != nil {
		a.Errorf("%s %s: the answer does not fit the OpenAPI document: %v\n%s", r.Method, r.URL.Path, err, a.Body)
	}
}
