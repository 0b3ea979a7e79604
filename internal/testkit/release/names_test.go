//go:build interop

package release

import (
	"go/ast"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
	"golang.org/x/tools/go/packages"
)

// listNames returns all that outside programs may rely on, each with its kind: "route GET /v1/me".
func (tr *tree) listNames(t *testing.T, peer *sandbox) (names []string) {
	// The sandbox has some of the gateway's routes too, and would hide their loss.
	code := newSource(slices.DeleteFunc(slices.Clone(tr.packages), func(p *packages.Package) bool {
		return strings.Contains(p.PkgPath+"/", "/sandbox/")
	}))
	for kind, found := range map[string][]string{
		"route":   code.routes(),
		"event":   code.eventTypes(),
		"key":     tr.configurationKeys(),
		"command": tr.commands(t),
		"metric":  tr.metrics(t, peer),
	} {
		if len(found) == 0 {
			t.Fatalf("no %s was found in %s", kind, tr.dir)
		}
		for _, name := range found {
			names = append(names, kind+" "+name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// namesGone returns the names that the old tree has and today's lacks.
func namesGone(t *testing.T, old, today *tree) []string {
	peer := startSandbox(t, old, "--organisation", "--organisation-listen", "127.0.0.1:0", "--callback", "https://"+rig.Address(t))
	kept := today.listNames(t, peer)
	return slices.DeleteFunc(old.listNames(t, peer), func(name string) bool { return slices.Contains(kept, name) })
}

// wildcard is a variable part of a route. Callers never see its name.
var wildcard = regexp.MustCompile(`\{\w+\}`)

// routes returns every pattern that is registered with chi or with a ServeMux.
func (s *source) routes() (routes []string) {
	for _, node := range s.nodes {
		call, ok := node.(*ast.CallExpr)
		if !ok {
			continue
		}
		function, ok := s.object(call.Fun).(*types.Func)
		if !ok || !strings.Contains(function.FullName(), "go-chi/chi") && !strings.Contains(function.FullName(), "net/http.ServeMux") {
			continue
		}
		var patterns []value
		switch name := function.Name(); name {
		case "Handle", "HandleFunc":
			patterns = s.values(call.Args[0])
		case "Method", "MethodFunc":
			patterns = join(s.values(call.Args[0]), " ", s.values(call.Args[1]))
		case "Get", "Head", "Post", "Put", "Patch", "Delete":
			patterns = join([]value{{text: strings.ToUpper(name)}}, " ", s.values(call.Args[0]))
		}
		for _, pattern := range patterns {
			routes = append(routes, wildcard.ReplaceAllString(pattern.text, "{}"))
		}
	}
	return routes
}

// eventTypes returns every EventType that the code declares, passes on or converts a string to.
// One that it only compares with or looks up does not count, since nothing may raise it.
func (s *source) eventTypes() (events []string) {
	add := func(e ast.Expr) {
		if named, ok := types.Unalias(s.TypeOf(e)).(*types.Named); ok && named.Obj().Name() == "EventType" {
			for _, v := range s.values(e) {
				events = append(events, v.text)
			}
		}
	}
	for _, assignments := range s.given {
		for _, a := range assignments {
			add(a.expression)
		}
	}
	for _, node := range s.nodes {
		if call, ok := node.(*ast.CallExpr); ok {
			add(call)
		}
	}
	return events
}

var (
	completedCommand = regexp.MustCompile(`(?m)^(\w[\w-]*)\t`)
	flagInHelp       = regexp.MustCompile(`(?m)^  (?:(-\w), |    )(--[\w-]+)`)
)

// commands asks the program for a command's flags, and for those of each command under it.
func (tr *tree) commands(t *testing.T, path ...string) []string {
	command := strings.Join(append([]string{"postbud"}, path...), " ")
	found := []string{command}
	for _, match := range flagInHelp.FindAllStringSubmatch(interop.Run(t, tr.program, append(path, "--help")...), -1) {
		for _, flag := range strings.Fields(match[1] + " " + match[2]) {
			found = append(found, command+" "+flag)
		}
	}
	completions := interop.Run(t, tr.program, slices.Concat([]string{"__complete"}, path, []string{""})...)
	for _, match := range completedCommand.FindAllStringSubmatch(completions, -1) {
		if match[1] != "help" {
			found = append(found, tr.commands(t, append(slices.Clone(path), match[1])...)...)
		}
	}
	return found
}
