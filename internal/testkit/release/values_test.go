//go:build interop

package release

import (
	"cmp"
	"go/ast"
	"go/constant"
	"go/token"
	"go/types"
	"maps"

	"golang.org/x/tools/go/packages"
)

// source is a program's type-checked code. It finds the strings that an expression can
// have, so that a name is found also when it is put together from a table or a parameter.
type source struct {
	types.Info
	nodes []ast.Node
	// given holds what each variable, parameter and struct field is given anywhere in the program.
	given map[types.Object][]assignment
	// following holds the variables being followed, so that a cycle ends.
	following map[types.Object]bool
}

// assignment is an expression that a variable gets. For a field, row is the struct literal that gives it.
type assignment struct {
	expression ast.Expr
	row        *ast.CompositeLit
}

// value is a string, and the struct literal that it came from, if any.
type value struct {
	text string
	row  *ast.CompositeLit
}

func newSource(all []*packages.Package) *source {
	s := &source{given: map[types.Object][]assignment{}, following: map[types.Object]bool{}, Info: types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}}}
	for _, p := range all {
		maps.Copy(s.Types, p.TypesInfo.Types)
		maps.Copy(s.Defs, p.TypesInfo.Defs)
		maps.Copy(s.Uses, p.TypesInfo.Uses)
		for _, file := range p.Syntax {
			for node := range ast.Preorder(file) {
				s.nodes = append(s.nodes, node)
				s.noteAssignments(node)
			}
		}
	}
	return s
}

func (s *source) noteAssignments(node ast.Node) {
	give := func(to types.Object, expression ast.Expr, row *ast.CompositeLit) {
		if to != nil {
			s.given[to] = append(s.given[to], assignment{expression, row})
		}
	}
	switch node := node.(type) {
	case *ast.AssignStmt:
		for i, right := range node.Rhs {
			give(s.object(node.Lhs[i]), right, nil)
		}
	case *ast.ValueSpec:
		for i, right := range node.Values {
			give(s.object(node.Names[i]), right, nil)
		}
	case *ast.CallExpr:
		if function, ok := s.object(node.Fun).(*types.Func); ok {
			parameters := function.Origin().Signature().Params()
			for i := range min(len(node.Args), parameters.Len()) {
				give(parameters.At(i), node.Args[i], nil)
			}
		}
	case *ast.RangeStmt:
		if table, ok := node.X.(*ast.CompositeLit); ok {
			for _, element := range table.Elts {
				if pair, ok := element.(*ast.KeyValueExpr); ok {
					give(s.object(node.Key), pair.Key, nil)
					element = pair.Value
				}
				give(s.object(node.Value), element, nil)
			}
		}
	case *ast.CompositeLit:
		if fields, ok := s.TypeOf(node).Underlying().(*types.Struct); ok {
			for i, element := range node.Elts {
				if pair, ok := element.(*ast.KeyValueExpr); ok {
					give(s.object(pair.Key), pair.Value, node)
				} else {
					give(fields.Field(i), element, node)
				}
			}
		}
	}
}

// object returns what an expression names, or nil if it is not a name.
func (s *source) object(e ast.Expr) types.Object {
	switch e := e.(type) {
	case *ast.Ident:
		return s.ObjectOf(e)
	case *ast.SelectorExpr:
		return s.ObjectOf(e.Sel)
	}
	return nil
}

// values returns the strings that an expression can have, as far as the code spells them out.
func (s *source) values(e ast.Expr) (values []value) {
	if c := s.Types[e].Value; c != nil && c.Kind() == constant.String {
		return []value{{text: constant.StringVal(c)}}
	}
	switch e := e.(type) {
	case *ast.BinaryExpr:
		if e.Op == token.ADD {
			return join(s.values(e.X), "", s.values(e.Y))
		}
	case *ast.CallExpr:
		if s.Types[e.Fun].IsType() {
			return s.values(e.Args[0])
		}
	}
	if enumerated := constantsOf(s.TypeOf(e)); len(enumerated) > 0 {
		return enumerated
	}
	variable := s.object(e)
	if s.following[variable] {
		return nil
	}
	s.following[variable] = true
	defer delete(s.following, variable)
	for _, a := range s.given[variable] {
		for _, v := range s.values(a.expression) {
			values = append(values, value{v.text, a.row})
		}
	}
	return values
}

// constantsOf returns the string constants that are declared beside a named type, such as the statuses.
func constantsOf(t types.Type) (values []value) {
	named, ok := t.(*types.Named)
	if !ok || named.Obj().Pkg() == nil {
		return nil
	}
	scope := named.Obj().Pkg().Scope()
	for _, name := range scope.Names() {
		if c, ok := scope.Lookup(name).(*types.Const); ok && types.Identical(c.Type(), t) && c.Val().Kind() == constant.String {
			values = append(values, value{text: constant.StringVal(c.Val())})
		}
	}
	return values
}

// join puts each left value before each right one, but never mixes two rows of one table.
func join(left []value, separator string, right []value) (joined []value) {
	for _, l := range left {
		for _, r := range right {
			if l.row == nil || r.row == nil || l.row == r.row {
				joined = append(joined, value{l.text + separator + r.text, cmp.Or(l.row, r.row)})
			}
		}
	}
	return joined
}
