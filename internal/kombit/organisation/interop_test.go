//go:build interop

package organisation

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/validator"
)

func TestInteropEveryQueryFitsKOMBITsSchemaAndAsksForNoPerson(t *testing.T) {
	schema := gqlparser.MustLoadSchema(&ast.Source{Input: string(must(os.ReadFile(interop.Shared(t, "schemas/organisation/schemaOrganisationV1.gql"))))})
	for _, r := range []request{{unitsQuery, variables{CVR: "12345678", First: 1, After: "a"}}, {usersQuery, variables{CVR: "12345678", First: 1}},
		{subjectsQuery, variables{CVR: "12345678", First: 1}}, {userQuery, variables{UUID: []string{RoleEmail}}}, {unitQuery, variables{UUID: []string{RoleEmail}}}} {
		document, faults := gqlparser.LoadQueryWithRules(schema, r.Query, nil)
		if faults != nil {
			t.Fatalf("%s: %v", r.Query, faults)
		}
		var values map[string]any
		must(0, json.Unmarshal(must(json.Marshal(r.Variables)), &values))
		if known, err := validator.VariableValues(schema, document.Operations[0], values); err != nil || len(known) != len(values) {
			t.Errorf("%s with %v: %v", r.Query, values, err)
		}
		checkNoPerson(t, document.Operations[0].SelectionSet)
		if _, faults := gqlparser.LoadQueryWithRules(schema, strings.Replace(r.Query, "{ uuid ", "{ uid ", 1), nil); faults == nil {
			t.Error("a misspelt field passed")
		}
	}
}

func checkNoPerson(t *testing.T, selected ast.SelectionSet) {
	for _, s := range selected {
		field := s.(*ast.Field)
		if field.ObjectDefinition.Name == "Person" {
			t.Errorf("a query asks for a person's %s", field.Name)
		}
		checkNoPerson(t, field.SelectionSet)
	}
}
