package memo

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"
)

func TestFixturesSurviveARoundTrip(t *testing.T) {
	for _, name := range fixtures {
		t.Run(name, func(t *testing.T) {
			doc := fixture(t, name)
			expectSameLeaves(t, write(t, read(t, doc)), doc)
			expectSameLeaves(t, normalize(t, doc), doc)
		})
	}
}

func TestFullFixturesUseEveryElement(t *testing.T) {
	for _, version := range versions {
		var p parser
		if _, err := p.parse(strings.NewReader(fixture(t, "full-"+string(version)+".xml"))); err != nil {
			t.Fatal(err)
		}
		expect(t, p.findings)
		var walk func(*element)
		walk = func(e *element) {
			for _, c := range e.children {
				if !slices.Contains(c.allowed, version) {
					continue
				}
				if !slices.ContainsFunc(p.places, func(at place) bool { return at.element == c }) {
					t.Errorf("%s lacks %s/%s", version, e.name, c.name)
				}
				walk(c)
			}
		}
		walk(root)
	}
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

// randomMessage returns a message that fits the schema, with awkward text in it.
func randomMessage(seed uint64) *Message {
	r := rand.New(rand.NewPCG(seed, 0))
	m := &Message{Version: pick(r, versions...)}
	if m.Version == Version11 {
		m.SchematronVersion = pick(r, "1.1.0", `"<&'`)
	}
	fill(r, m.Version, root, reflect.ValueOf(m).Elem())
	return m
}

func fill(r *rand.Rand, version Version, e *element, parent reflect.Value) {
	for _, c := range e.children {
		if !slices.Contains(c.required, version) && r.IntN(3) == 0 || !slices.Contains(c.allowed, version) ||
			c.or != "" && !parent.Field(e.children[e.child(c.or)].field).IsZero() {
			continue
		}
		switch v := parent.Field(c.field); v.Interface().(type) {
		case *bool:
			v.Set(reflect.ValueOf(new(r.IntN(2) == 0)))
		case Content:
			b := randomBytes(r, pick(r, 0, 1, 2, 3, 100, 30_000))
			f := parent.Addr().Interface().(*File)
			f.Content, f.Size = Bytes(b), int64(len(b))
		default:
			fillValue(r, version, c, v)
		}
	}
}

func fillValue(r *rand.Rand, version Version, e *element, v reflect.Value) {
	switch v.Kind() {
	case reflect.String:
		v.SetString(randomValue(r, e.simple))
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		fill(r, version, e, v.Elem())
	case reflect.Slice:
		n := 1 + r.IntN(2)
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		for i := range n {
			fill(r, version, e, v.Index(i))
		}
	default:
		fill(r, version, e, v)
	}
}

func randomValue(r *rand.Rand, t *simpleType) string {
	when := time.Unix(r.Int64N(4e9), r.Int64N(1e9))
	switch t {
	case simpleTypes["messageType"]:
		return string(pick(r, DigitalPost, NemSMS))
	case simpleTypes["uuid"]:
		return fmt.Sprintf("%08x-7B1D-4c3a-9e55-0d6b8a41c7f2", r.Uint32())
	case simpleTypes["date"]:
		return string(On(when))
	case simpleTypes["dateTime"]:
		return string(At(when))
	case simpleTypes["language"]:
		return pick(r, "da", "kl")
	case simpleTypes["uri"]:
		return "https://korsbaek.example/?a=ø&b=2"
	case simpleTypes["pNumber"], simpleTypes["gln"]:
		return fmt.Sprintf("%010d", r.Uint32())
	}
	awkward := func() string {
		return pick(r, "a", "æ", "😀", " ", "\t", "\n", "\r", "\r\n", "<", "&", `"`, "'", "]]>", "\u0085", "\ufffd", "\ufeff")
	}
	return awkward() + awkward()
}

func randomBytes(r *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

// dump spells out a message and its files.
func dump(t testing.TB, m *Message) string {
	t.Helper()
	out, err := json.Marshal(m)
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range m.Documents() {
		for _, f := range d.Files {
			r, _ := f.Content()
			b, _ := io.ReadAll(r)
			out = append(out, b...)
		}
	}
	return string(out)
}

func TestAnyMessageSurvivesARoundTrip(t *testing.T) {
	for seed := range uint64(50) {
		m := randomMessage(seed)
		doc := write(t, m)
		if report := validate(t, Validator{SchemaOnly: true}, doc); len(report.Findings) > 0 || !report.Canonical {
			t.Fatalf("seed %d: canonical %t, %v", seed, report.Canonical, report.Findings)
		}
		if want := dump(t, m); dump(t, read(t, doc)) != want || dump(t, read(t, normalize(t, doc))) != want {
			t.Fatalf("seed %d: the message changed", seed)
		}
	}
}

func TestWriteSuppliesWhatAVersionNeeds(t *testing.T) {
	m := read(t, letter(t))
	for version, want := range map[Version]Version{"": Version12, Version11: Version11} {
		m.Version = version
		report := validate(t, sending, write(t, m))
		expect(t, report.Findings)
		if report.Message.Version != want {
			t.Errorf("%q was written as %q", version, report.Message.Version)
		}
	}
}

func TestWriteKeepsAFieldThatTheVersionLacks(t *testing.T) {
	m := read(t, letter(t))
	m.Header.Sender.IDTypeLabel = "CVR-nummer"
	expect(t, validate(t, sending, write(t, m)).Findings, "memo.invalid MessageHeader/Sender/idTypeLabel")
}

func TestWriteNamesTextThatXMLCannotHold(t *testing.T) {
	for text, want := range map[string]string{"a\vb": "U+000B", "a\xf8b": "UTF-8", "a\uffffb": "U+FFFF"} {
		m := read(t, letter(t))
		m.Body.Main.Files[0].Filename = text
		var out strings.Builder
		f, _ := errors.AsType[Finding](Write(&out, m))
		if f.Field != letterFile+"filename" || !strings.Contains(f.Message, want) {
			t.Errorf("%q gave %v", text, f)
		}
		if got := read(t, out.String()).Body.Main.Files[0].Filename; got != "ab" {
			t.Errorf("%q was written as %q", text, got)
		}
	}
}

func TestWriteReturnsTheFailuresOfOthers(t *testing.T) {
	failure := errors.New("disk")
	m := read(t, letter(t))
	r, w := io.Pipe()
	r.CloseWithError(failure)
	if err := Write(w, m); err != failure {
		t.Errorf("a failing writer gave %v", err)
	}
	for _, content := range []Content{
		func() (io.ReadCloser, error) { return nil, failure },
		func() (io.ReadCloser, error) { return io.NopCloser(iotest.ErrReader(failure)), nil },
	} {
		m.Body.Main.Files[0].Content = content
		if err := Write(io.Discard, m); err != failure {
			t.Errorf("failing content gave %v", err)
		}
	}
}
