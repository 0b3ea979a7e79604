package config_test

import (
	"fmt"
	"strings"
	"testing"
)

func TestAFormerOrRetiredNameMustBeUnambiguous(t *testing.T) {
	endpoints := func(a, b string) string {
		return fmt.Sprintf("endpoints:\n- {name: a, url: 'https://a.example', %s}\n- {name: b, url: 'https://b.example', %s}\n", a, b)
	}
	for text, want := range map[string]string{
		endpoints("formerly: [x, 2019]", "formerly: y"):           "<nil>",
		endpoints("formerly: b", "formerly: a"):                   "cannot be swapped",
		endpoints("formerly: x", "formerly: x"):                   `already a former name of "a"`,
		endpoints("formerly: ['x y']", ""):                        "is not a name",
		endpoints("formerly: x", "") + "retired: [{endpoint: x}]": "remove one of the two",
		endpoints("", "") + "retired: [{endpoint: a}]":            "still in use",
		"retired: [{system: x, client: y}]":                       "give one of",
		"retired: [{system: x, operators: [nobody]}]":             "with the scope operate",
	} {
		if _, err := load(t, t.TempDir(), text+"\n"+smallest); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s\ngot %v, want %q", text, err, want)
		}
	}
}
