package memo

import (
	"bufio"
	"cmp"
	"encoding/base64"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/postbud/postbud/memo/fastbase64"
)

const declaration = `<?xml version="1.0" encoding="UTF-8"?>`

// Write writes m as UTF-8 XML with the prefix "memo", streaming each file's content.
//
// It writes what it is given, also a field that m's version lacks, so that
// nothing is dropped in silence: pass the result to a [Validator] before sending
// it. Text that XML cannot hold is left out of the output and returned as a [Finding].
func Write(w io.Writer, m *Message) error {
	out := newWriter(w)
	out.version = cmp.Or(m.Version, Version12)
	spaces := namespaces
	if h := &m.Header; h.Sender.Attention == nil && h.Recipient.Attention == nil && h.ContentData == nil {
		spaces = namespaces[:1] // only AttentionData and ContentData use the other namespaces
	}
	out.startMessage(m, spaces)
	if err := out.children(root, reflect.ValueOf(m).Elem()); err != nil {
		return err
	}
	out.endMessage()
	if err := out.Flush(); err != nil {
		return err
	}
	return out.unwritable
}

// writer writes MeMo's markup. A failed write is kept by bufio until Flush. The
// methods that the parser calls do nothing on a nil writer.
type writer struct {
	*bufio.Writer
	version    Version
	path       []place
	unwritable error
}

func newWriter(w io.Writer) *writer { return &writer{Writer: bufio.NewWriter(w)} }

func (w *writer) startMessage(m *Message, spaces []*namespace) {
	if w == nil {
		return
	}
	w.WriteString(declaration + "\n<memo:Message")
	for _, space := range spaces {
		w.attribute("xmlns:"+space.prefix, space.uri)
	}
	w.attribute("memoVersion", string(cmp.Or(m.Version, Version12)))
	if m.Version == Version11 || m.SchematronVersion != "" {
		w.attribute("memoSchVersion", cmp.Or(m.SchematronVersion, "1.1.0"))
	}
	w.WriteByte('>')
}

func (w *writer) endMessage() {
	if w != nil {
		w.WriteString("</memo:Message>\n")
	}
}

func (w *writer) attribute(name, value string) {
	w.WriteString(" " + name + `="` + strings.ReplaceAll(escaper.Replace(w.writable(value)), `"`, "&quot;") + `"`)
}

func (w *writer) startTag(e *element) { w.tag("<", e) }
func (w *writer) endTag(e *element)   { w.tag("</", e) }

func (w *writer) tag(opening string, e *element) {
	if w == nil {
		return
	}
	w.WriteString(opening)
	w.WriteString(e.space.prefix)
	w.WriteByte(':')
	w.WriteString(e.name)
	w.WriteByte('>')
}

// A bare carriage return would be read back as a line feed.
var escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", "\r", "&#13;")

func (w *writer) text(s string) {
	if w != nil {
		escaper.WriteString(w.Writer, s)
	}
}

func (w *writer) base64(content io.Reader) error {
	chunk := chunkPool.Get().(*chunk)
	defer chunkPool.Put(chunk)
	for {
		// Only the last chunk may be short, since it may end in padding.
		var n int
		var err error
		for n < len(chunk.data) && err == nil {
			var more int
			more, err = content.Read(chunk.data[n:])
			n += more
		}
		if err != nil && err != io.EOF {
			return err
		}
		text := chunk.text[:base64.StdEncoding.EncodedLen(n)]
		fastbase64.Encode(text, chunk.data[:n])
		if _, failure := w.Write(text); failure != nil || err == io.EOF {
			return failure
		}
	}
}

// chunk is room for a part of a file, and for its base64.
type chunk struct {
	data [bufferSize / 4 * 3]byte
	text [bufferSize]byte
}

var chunkPool = sync.Pool{New: func() any { return new(chunk) }}

func (w *writer) children(e *element, parent reflect.Value) error {
	for _, c := range e.children {
		v := parent.Field(c.field)
		switch {
		case v.Kind() == reflect.Slice:
			for i := range v.Len() {
				if err := w.element(c, i+1, v.Index(i)); err != nil {
					return err
				}
			}
		case !v.IsZero() || slices.Contains(c.required, w.version):
			if err := w.element(c, 1, v); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *writer) element(e *element, n int, v reflect.Value) (err error) {
	if v.Kind() == reflect.Pointer && v.IsNil() {
		v = reflect.Zero(v.Type().Elem())
	}
	w.path = append(w.path, place{element: e, n: n})
	w.startTag(e)
	v = reflect.Indirect(v)
	switch v.Kind() {
	case reflect.Struct:
		err = w.children(e, v)
	case reflect.Func:
		err = w.content(v.Interface().(Content))
	case reflect.Bool:
		fmt.Fprint(w, v.Bool())
	default:
		w.text(w.writable(v.String()))
	}
	w.endTag(e)
	w.path = w.path[:len(w.path)-1]
	return err
}

func (w *writer) content(open Content) error {
	if open == nil {
		return nil
	}
	r, err := open()
	if err != nil {
		return err
	}
	defer r.Close()
	return w.base64(r)
}

// writable returns s without the characters that XML forbids, and notes the first.
func (w *writer) writable(s string) string {
	i := strings.IndexFunc(s, forbiddenInXML)
	if i < 0 && utf8.ValidString(s) {
		return s
	}
	if w.unwritable == nil {
		f := Finding{Code: "memo.invalid", Message: "is not UTF-8; convert the text to UTF-8"}
		if i >= 0 {
			r, _ := utf8.DecodeRuneInString(s[i:])
			f.Message = fmt.Sprintf("holds the control character %U, which XML cannot carry; remove it", r)
		}
		for _, at := range w.path {
			f.Field = join(f.Field, at.element.step(at.n))
		}
		w.unwritable = f
	}
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(s, ""), forbiddenInXML), "")
}
