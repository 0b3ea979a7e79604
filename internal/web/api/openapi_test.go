package api_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/internal/web/api"
)

func TestOpenAPIHasExactlyTheRealRoutes(t *testing.T) {
	var real, documented []string
	Must(0, chi.Walk(new(api.API).Router(), func(method, route string, _ http.Handler, _ ...func(http.Handler) http.Handler) error {
		real = append(real, method+" "+route)
		return nil
	}))
	for path, operations := range OpenAPI().Paths {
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
	if err := OpenAPI().Validate(schema, []byte(LetterTo(Citizen, `"contentData": {"caseID": {"caseID": "7", "caseSystem": "ESDH"}}`))); err != nil {
		t.Error(err)
	}
	if OpenAPI().Validate(schema, []byte(LetterTo(Citizen, `"colour": "red"`))) == nil {
		t.Error("an unknown field passed")
	}
}

// Redocly asks for this too, but only where it is installed.
func TestEveryOperationDocumentsItsRefusals(t *testing.T) {
	for path, operations := range OpenAPI().Paths {
		for method, operation := range operations {
			if operation.Responses["4XX"].Ref != "#/components/responses/Problem" {
				t.Errorf(`%s %s lacks 4XX: {$ref: "#/components/responses/Problem"}`, method, path)
			}
		}
	}
}
