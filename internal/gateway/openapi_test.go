package gateway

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
	"testing"

	"github.com/go-chi/chi/v5"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/santhosh-tekuri/jsonschema/v6"
)

type reference struct {
	Ref string `json:"$ref"`
}

type operation struct {
	Security  []struct{ Bearer []string }
	Responses map[string]reference
}

type contract struct {
	Paths    map[string]map[string]operation
	mu       sync.Mutex
	compiler *jsonschema.Compiler
}

var openAPI = sync.OnceValue(func() *contract {
	served := httptest.NewRecorder()
	new(api.API).Router().ServeHTTP(served, httptest.NewRequest("GET", "/v1/openapi.json", nil))
	c := &contract{compiler: jsonschema.NewCompiler()}
	must(0, json.Unmarshal(served.Body.Bytes(), c))
	// The document lets clients meet new fields. Here a field that it lacks is a fault.
	closed := regexp.MustCompile(`"properties":\s*\{`).ReplaceAll(served.Body.Bytes(), []byte(`"additionalProperties":false,"properties":{`))
	c.compiler.AssertFormat()
	must(0, c.compiler.AddResource("openapi.json", must(jsonschema.UnmarshalJSON(bytes.NewReader(closed)))))
	return c
})

var (
	pathParameter = regexp.MustCompile(`\{\w+\}`)
	pointer       = strings.NewReplacer("/", "~1", "{", "%7B", "}", "%7D").Replace
)

// route returns the documented path that a request is for. Fixed words win over parameters.
func (c *contract) route(r *http.Request) string {
	for _, path := range slices.Sorted(maps.Keys(c.Paths)) {
		_, has := c.Paths[path][strings.ToLower(r.Method)]
		if has && regexp.MustCompile("^"+pathParameter.ReplaceAllString(path, "[^/]+")+"$").MatchString(r.URL.Path) {
			return path
		}
	}
	return ""
}

func (c *contract) validate(location string, body []byte) error {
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

func checkAgainstOpenAPI(a answer, r *http.Request) {
	a.Helper()
	c, location := openAPI(), "#/components/responses/Problem"
	if a.status < 400 {
		path, method, status := c.route(r), strings.ToLower(r.Method), strconv.Itoa(a.status)
		response, documented := c.Paths[path][method].Responses[status]
		if !documented {
			a.Fatalf("%s %s answered %d, which is not documented", r.Method, r.URL.Path, a.status)
		}
		location = response.Ref
		if location == "" {
			location = "#/paths/" + pointer(path) + "/" + method + "/responses/" + status
		}
	}
	media, _, _ := mime.ParseMediaType(a.header.Get("Content-Type"))
	if a.status < 400 && media != "application/json" {
		return
	}
	if err := c.validate(location+"/content/"+pointer(media)+"/schema", a.body); err != nil {
		a.Errorf("%s %s: the answer does not fit the OpenAPI document: %v\n%s", r.Method, r.URL.Path, err, a.body)
	}
}

func TestOpenAPIHasExactlyTheRealRoutes(t *testing.T) {
	var real, documented []string
	must(0, chi.Walk(new(api.API).Router(), func(method, route string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		real = append(real, method+" "+route)
		return nil
	}))
	for path, operations := range openAPI().Paths {
		for method := range operations {
			documented = append(documented, strings.ToUpper(method)+" "+path)
		}
	}
	slices.Sort(real)
	slices.Sort(documented)
	if !slices.Equal(real, documented) {
		t.Errorf("served:     %q\ndocumented: %q", real, documented)
	}
}

func TestOpenAPIDescribesTheLetterAndCatchesAWrongOne(t *testing.T) {
	const schema = "#/components/schemas/Letter"
	if err := openAPI().validate(schema, []byte(letterTo(citizen, `"contentData": {"caseID": {"caseID": "7", "caseSystem": "ESDH"}}`))); err != nil {
		t.Error(err)
	}
	if openAPI().validate(schema, []byte(letterTo(citizen, `"colour": "red"`))) == nil {
		t.Error("an unknown field passed")
	}
}
