//go:build interop

package release

import (
	"go/types"
	"reflect"
	"slices"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

// library returns the packages that other modules can import.
func (tr *tree) library() *apidiff.Module {
	library := &apidiff.Module{Path: module}
	for _, p := range tr.packages {
		if p.Name != "main" && !isInternal(p.PkgPath) {
			library.Packages = append(library.Packages, p.Types)
		}
	}
	return library
}

// incompatibleChanges returns what would stop a user of the old library from compiling.
func incompatibleChanges(old, today *tree) (changes []string) {
	for _, change := range apidiff.ModuleChanges(old.library(), today.library()).Changes {
		if !change.Compatible {
			changes = append(changes, change.Message)
		}
	}
	slices.Sort(changes)
	return changes
}

// configurationKeys returns the path of every key that config.Config takes.
func (tr *tree) configurationKeys() []string {
	i := slices.IndexFunc(tr.packages, func(p *packages.Package) bool { return p.PkgPath == module+"/config" })
	return keysOf(tr.packages[i].Types.Scope().Lookup("Config").Type(), "")
}

func keysOf(t types.Type, prefix string) (keys []string) {
	switch t := t.Underlying().(type) {
	case interface{ Elem() types.Type }: // a pointer, a list or a map
		return keysOf(t.Elem(), prefix)
	case *types.Struct:
		for i := range t.NumFields() {
			name, option, _ := strings.Cut(reflect.StructTag(t.Tag(i)).Get("yaml"), ",")
			if option == "inline" {
				keys = append(keys, keysOf(t.Field(i).Type(), prefix)...)
			} else if name != "" && name != "-" {
				keys = append(keys, prefix+name)
				keys = append(keys, keysOf(t.Field(i).Type(), prefix+name+".")...)
			}
		}
	}
	return keys
}
