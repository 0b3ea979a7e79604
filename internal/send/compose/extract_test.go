package compose

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/memo"
)

// tokens lists JSON's tokens as encoding/json reads them. The value of each key
// "content" goes through resolve.
func tokens(text []byte, resolve func(json.Token) string) (list []string) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	for isContent := false; ; {
		token, err := decoder.Token()
		if err != nil {
			return list
		}
		if isContent && token != nil {
			list, isContent = append(list, resolve(token)), false
			continue
		}
		name, _ := token.(string)
		isContent = strings.EqualFold(name, "content") && bytes.HasPrefix(bytes.TrimSpace(text[decoder.InputOffset():]), []byte(":"))
		list = append(list, fmt.Sprintf("%T %v", token, token))
	}
}

// agree compares extractContents with encoding/json and encoding/base64, and reports whether
// the input was JSON that it took.
func agree(t *testing.T, input []byte, r io.Reader) bool {
	t.Helper()
	files := &contents{spool: spool.Dir("").New()}
	defer files.spool.Close()
	out, err := extractContents(r, files)
	valid := json.Valid(input)
	if f, ok := errors.AsType[memo.Finding](err); ok {
		if valid && f.Code == codeMalformed {
			t.Fatalf("%q is sound, and was refused: %v", input, f)
		}
		return false
	} else if err != nil {
		t.Fatalf("%q: %v", input, err)
	}
	if !valid {
		// Broken content is refused later, and bare line breaks in it are allowed.
		excused := json.Valid(bytes.ReplaceAll(bytes.ReplaceAll(input, []byte("\n"), nil), []byte("\r"), nil))
		for _, p := range files.parts {
			excused = excused || p.broken
		}
		if json.Valid(out) && !excused {
			t.Fatalf("%q is no JSON, and became %q", input, out)
		}
		return false
	}
	want := tokens(input, func(token json.Token) string {
		data, err := base64.StdEncoding.DecodeString(token.(string))
		if err != nil {
			return "broken"
		}
		return fmt.Sprintf("%x", data)
	})
	got := tokens(out, func(token json.Token) string {
		n, _ := token.(json.Number).Int64()
		if p := files.parts[n]; !p.broken {
			return fmt.Sprintf("%x", text(t, p.open()))
		}
		return "broken"
	})
	if !json.Valid(out) || fmt.Sprintf("%q", got) != fmt.Sprintf("%q", want) {
		t.Fatalf("%q became %q\ngot  %q\nwant %q", input, out, got, want)
	}
	return true
}

func pick(r *rand.Rand, from ...string) string { return from[r.IntN(len(from))] }

func randomContent(r *rand.Rand) string {
	data := make([]byte, r.IntN(1<<r.IntN(13)))
	for i := range data {
		data[i] = byte(r.Uint32())
	}
	var s strings.Builder
	for _, c := range base64.StdEncoding.EncodeToString(data) + pick(r, "", "", "", "", "QQ==", "=", "Q", `"`, "æ") {
		switch n := r.IntN(40); {
		case n == 0 || c == '"':
			fmt.Fprintf(&s, `\u%04X`, c)
		case n == 1:
			s.WriteString(`\r\n` + string(c))
		case n < 20 && c == '/':
			s.WriteString(`\/`)
		default:
			s.WriteRune(c)
		}
	}
	return `"` + s.String() + `"`
}

func randomJSON(r *rand.Rand, depth int) string {
	if depth == 0 || r.IntN(5) == 0 {
		return pick(r, `"content"`, `"\"content\": \"QQ==\""`, `"\\"`, `"{[:"`, `"æ\u00f8"`, `-1.5e3`, `null`, `true`)
	}
	if r.IntN(4) == 0 {
		return "[" + randomJSON(r, depth-1) + ",\n" + randomJSON(r, depth-1) + "]"
	}
	return object(pick(r, `"a"`, `"contents"`, `""`)+":"+randomJSON(r, depth-1),
		pick(r, `"content"`, `"Content"`, `"c\u006fntent"`)+pick(r, ":", " :\t", "\r\n: ")+pick(r, randomContent(r), randomContent(r), "null"),
		`"z\\":`+randomJSON(r, depth-1))
}

func TestTheLifterReadsWhatEncodingJSONReads(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 400 {
		input := []byte(randomJSON(r, 3))
		if !agree(t, input, bytes.NewReader(input)) || !agree(t, input, iotest.OneByteReader(bytes.NewReader(input))) {
			t.Fatalf("%q was refused", input)
		}
		input[r.IntN(len(input))] = pick(r, `"`, `\`, ":", ",", "{", "]", "=", "0", " ")[0]
		agree(t, input, iotest.HalfReader(bytes.NewReader(input)))
	}
}

func TestContentMayHaveTheLineBreaksOfTheBase64Command(t *testing.T) {
	d := drafted(t, composer.JSON, strings.Replace(smallest, "JVBERi0xLjcKJSVFT0YK", "JVBERi\n0xLjcKJSVFT0YK\n", 1))
	if got := contentOf(t, sent(t, d).Body.Main.Files[0]); got != pdf {
		t.Errorf("the content is %q", got)
	}
}

func FuzzLift(f *testing.F) {
	for _, seed := range []string{smallest, `{"content":"QQ==\nQQ=="}`, `{"c\u006fntent":"\/\u002B8=","a":["content"]}`, `{"content":"QQ=="1}`} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		utf8, _ := io.ReadAll(textfile.NewReader(bytes.NewReader(input)))
		agree(t, utf8, bytes.NewReader(input))
	})
}

func TestContentIsJudgedAlikeWhereverABufferEnds(t *testing.T) {
	for short := 0; short <= 12; short += 4 {
		start := strings.Repeat("QUJD", (len(room{}.text)-short)/4)
		for _, end := range []string{"", "QQ==", "QQ==QUJD", `QQ==\r\n`, `QQ\n==`, "QQ===", "QQ", `\/w==`, "QU JD"} {
			input := []byte(`{"content":"` + start + end + `"}`)
			if !agree(t, input, bytes.NewReader(input)) {
				t.Errorf("content that ends in %s was not read", end)
			}
		}
	}
}
