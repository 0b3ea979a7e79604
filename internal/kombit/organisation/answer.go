package organisation

import (
	"encoding/json"
	"errors"
	"fmt"
)

// response is a GraphQL answer. Data is a tree of JSON values, since an error's path may lead anywhere in it.
type response struct {
	Data   map[string]any
	Errors []struct {
		// Path holds field names and list indexes.
		Path       []any
		Extensions queryError
	}
}

// queryError is an error that came with a 200. Its message is left out, since it may quote a user's data.
type queryError struct{ Type, Classification, ID string }

func (e queryError) Error() string {
	return fmt.Sprintf("its answer is partial, with the error %.40q (KOMBIT's id %.40q)", e.Classification, e.ID)
}

func isNotFound(err error) bool {
	e, ok := errors.AsType[queryError](err)
	return ok && e.Classification == "NotFound"
}

// root returns an answer's one root field. A value that an error or a warning points at is not [said]. An
// error that points at no value within the root is returned, together with the root if there is one.
func root[T any](r response) (field said[T], err error) {
	for _, e := range r.Errors {
		_, struck := strike(r.Data, e.Path)
		aboutRoot := len(e.Path) < 2 || len(e.Path) == 2 && isNotFound(e.Extensions)
		if err == nil && e.Extensions.Type != "WARNING" && (aboutRoot || !struck) {
			err = e.Extensions
		}
	}
	for _, value := range r.Data {
		text, _ := json.Marshal(value) // it was read from JSON
		_ = field.UnmarshalJSON(text)  // never fails
	}
	if err == nil && !field.ok {
		err = errors.New("its answer has no data")
	}
	return field, err
}

// struckOut replaces a value that cannot be trusted. No field that is asked for is a number, so it cannot be read as one of them.
const struckOut = 0

// strike returns a tree with the value at a path struck out. If the path ends early in a null or a short
// list, that is struck out instead. A path to a field that was not asked for strikes nothing.
func strike(tree any, path []any) (_ any, struck bool) {
	if len(path) == 0 {
		return struckOut, true
	}
	switch tree := tree.(type) {
	case map[string]any:
		name, _ := path[0].(string)
		if inner, asked := tree[name]; asked {
			tree[name], struck = strike(inner, path[1:])
		}
		return tree, struck
	case []any:
		index, numbered := path[0].(float64)
		if numbered && 0 <= index && index < float64(len(tree)) {
			tree[int(index)], struck = strike(tree[int(index)], path[1:])
			return tree, struck
		} else if !numbered && len(tree) > 0 { // a path with no index is about each element
			for i := range tree {
				var hit bool
				tree[i], hit = strike(tree[i], path)
				struck = struck || hit
			}
			return tree, struck
		}
	}
	return struckOut, true
}

// said is a value that an answer may fail to give. It is not ok if it is absent, null, struck out or
// unreadable, and that does not spoil the values around it.
type said[T any] struct {
	value    T
	ok, null bool
}

func (s *said[T]) UnmarshalJSON(text []byte) error {
	var value T
	*s = said[T]{null: string(text) == "null"}
	if !s.null && json.Unmarshal(text, &value) == nil {
		s.value, s.ok = value, true
	}
	return nil
}

// elements returns what is said of a list, and whether that is all of it.
func elements[T any](list said[[]said[T]]) (values []T, whole bool) {
	for _, element := range list.value {
		if element.ok {
			values = append(values, element.value)
		}
	}
	return values, list.ok && len(values) == len(list.value)
}
