// Package note is what an event, a pause or a routing says in words. A note is stored as
// codes and values, and becomes a sentence only when it is shown.
package note

import (
	"cmp"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Note is clauses that read as one sentence. The empty note says nothing.
type Note []Clause

// Clause is a code, with a value for each {placeholder} in its wording.
type Clause struct {
	Code   Code              `json:"code"`
	Values map[string]string `json:"values,omitempty"`
}

// Code names a wording. It is stored, so its name and its placeholders never change.
type Code string

var (
	english     = map[Code]string{}
	placeholder = regexp.MustCompile(`\{(\w+)\}`)
)

func define(code Code, wording string) Code {
	if english[code] != "" {
		panic("two notes have the code " + code)
	}
	english[code] = wording
	return code
}

// With returns a note of one clause. The values fill the placeholders of the English wording, in order.
func (c Code) With(values ...string) Note {
	clause := Clause{Code: c}
	if len(values) > 0 {
		clause.Values = map[string]string{}
		for i, match := range placeholder.FindAllStringSubmatch(english[c], len(values)) {
			clause.Values[match[1]] = values[i]
		}
	}
	return Note{clause}
}

// Then returns the note with another after it.
func (n Note) Then(next Note) Note { return slices.Concat(n, next) }

// Has reports whether one of the clauses has a code.
func (n Note) Has(code Code) bool {
	return slices.ContainsFunc(n, func(c Clause) bool { return c.Code == code })
}

// String returns the note in English. Semicolons part its clauses, unless they bring a colon or a comma.
func (n Note) String() string {
	var text strings.Builder
	for _, clause := range n {
		words := clause.english()
		if strings.HasSuffix(text.String(), ":") {
			text.WriteString(" ")
		} else if text.Len() > 0 && !strings.HasPrefix(words, ",") {
			text.WriteString("; ")
		}
		text.WriteString(words)
	}
	return text.String()
}

func (c Clause) english() string {
	if c.Code == digitalPostAnswered {
		return answerOf(c).Error()
	}
	// A node of a newer release may have stored a code that this one lacks.
	return placeholder.ReplaceAllStringFunc(cmp.Or(english[c.Code], string(c.Code)), func(name string) string {
		value := c.Values[strings.Trim(name, "{}")]
		if period, err := time.ParseDuration(value); err == nil && name == "{period}" && period >= 48*time.Hour {
			return fmt.Sprintf("%d days", period/(24*time.Hour))
		}
		return value
	})
}

// MarshalJSON gives the sentence, as the API shows it. To store a note as JSON, convert it to []Clause.
func (n Note) MarshalJSON() ([]byte, error) { return json.Marshal(n.String()) }

// UnmarshalJSON reads clauses, or a finished sentence.
func (n *Note) UnmarshalJSON(data []byte) error {
	var sentence string
	if json.Unmarshal(data, &sentence) == nil {
		*n = Text(sentence)
		return nil
	}
	return json.Unmarshal(data, (*[]Clause)(n))
}

// Value stores the clauses in a column of text.
func (n Note) Value() (driver.Value, error) {
	if len(n) == 0 {
		return "", nil
	}
	text, err := json.Marshal([]Clause(n))
	return string(text), err
}

// Scan reads a column of clauses, or of a finished sentence as schema 7 holds them.
func (n *Note) Scan(column any) error {
	var text sql.NullString
	err := text.Scan(column)
	if strings.HasPrefix(text.String, `[{"code":`) {
		return n.UnmarshalJSON([]byte(text.String))
	}
	*n = Text(text.String)
	return err
}

var plainText = define("text", "{text}")

// Text returns a note that reads the same in every language, such as a name or a route.
func Text(text string) Note {
	if text == "" {
		return nil
	}
	return plainText.With(text)
}
