package compose

import (
	"fmt"
	"reflect"
	"strconv"
	"strings"

	"github.com/postbud/postbud/memo"
)

// jsonPaths maps paths in a MeMo to the paths in the letter's JSON that they were made from.
type jsonPaths map[string]string

var fixedJSONPaths = jsonPaths{
	"MessageHeader":               "",
	"MessageHeader/label":         "subject",
	"MessageHeader/messageUUID":   "id",
	"MessageBody":                 "documents",
	"MessageBody/createdDateTime": "createdDateTime",
}

// jsonPath turns a path in the MeMo, such as MessageBody/MainDocument/File[1]/filename,
// into one in the JSON, such as documents[0].filename. Where no path is listed, the
// model's own tags give the JSON name of each element.
func (p jsonPaths) jsonPath(path string) string {
	t, walked, located := reflect.TypeFor[memo.Message](), "", ""
	for step := range strings.SplitSeq(path, "/") {
		walked = strings.TrimPrefix(walked+"/"+step, "/")
		element, index, _ := strings.Cut(strings.TrimSuffix(step, "]"), "[")
		var name string
		name, t = fieldFor(t, element)
		if index != "" {
			n, _ := strconv.Atoi(index)
			name += fmt.Sprintf("[%d]", n-1)
		}
		located = strings.Trim(located+"."+name, ".")
		for _, listed := range []jsonPaths{fixedJSONPaths, p} {
			if place, ok := listed[walked]; ok {
				located = place
			}
		}
	}
	return located
}

// fieldFor returns the JSON name and the type of the field that holds an element.
func fieldFor(t reflect.Type, element string) (string, reflect.Type) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() == reflect.Struct && element != "content" {
		for field := range t.Fields() {
			tag, _, _ := strings.Cut(field.Tag.Get("memo"), ",")
			tag = tag[strings.Index(tag, ":")+1:]
			if tag != "" && tag == element || tag == "*ID" && strings.HasSuffix(element, "ID") {
				name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
				return name, field.Type
			}
		}
	}
	return element, t
}
