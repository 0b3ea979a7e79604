package memo

import (
	"fmt"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
)

func (c *checker) body(m *Message) {
	if m.Body == nil {
		if m.Header.Type == DigitalPost {
			c.fail("message.body.not.found", "MessageBody", "is missing; a letter needs a main document")
		}
		return
	}
	if n := len(m.Body.Additional) + len(m.Body.Technical); n > maxDocuments {
		c.fail("message.document.number.higher.than.allowed", "MessageBody",
			fmt.Sprintf("has %d documents beside the main one, and the limit is %d; join some, or send several letters", n, maxDocuments))
	}
	c.neverSet("MessageBody/createdDateTime", m.Body.Created)
	c.filenames = map[string]bool{}
	var previous DocumentKind
	n := 0
	for kind, d := range m.Documents() {
		n++
		if kind != previous {
			previous, n = kind, 1
		}
		at := "MessageBody/" + string(kind)
		if kind != MainDocument {
			at += "[" + strconv.Itoa(n) + "]"
		}
		c.document(at, kind, d)
	}
}

func (c *checker) document(at string, kind DocumentKind, d *Document) {
	if len(d.Files) > maxFiles {
		c.fail("message.file.number.higher.than.allowed", at,
			fmt.Sprintf("has %d files, and the limit is %d; move some to another document", len(d.Files), maxFiles))
	}
	for i := range d.Files {
		c.file(at+"/File["+strconv.Itoa(i+1)+"]/", kind, &d.Files[i])
	}
	for i := range d.Actions {
		c.action(at+"/Action["+strconv.Itoa(i+1)+"]/", &d.Actions[i])
	}
}

func (c *checker) file(at string, kind DocumentKind, f *File) {
	if f.Size == 0 {
		c.fail("file.empty.not.allowed", at+"content", "is empty; attach the file's content, or leave the file out")
	}
	if language := strings.ToLower(f.Language); !isISO639(language) {
		c.fail("file.language.not.allowed", at+"language", "is not an ISO 639-1 code; Danish is da")
	} else if language != f.Language {
		c.warn("file.language.not.allowed", at+"language", "may be refused in upper case; write "+language)
	}
	if i := strings.IndexFunc(f.Filename, ForbiddenInFilename); i >= 0 {
		c.fail("file.name.invalid.character", at+"filename",
			fmt.Sprintf("holds %#U, which Digital Post forbids in a file name; remove or replace it", []rune(f.Filename[i:])[0]))
	}
	name := strings.ToLower(f.Filename)
	if c.filenames[name] && name != "" {
		c.warn("file.name.repeated", at+"filename", "is also the name of an earlier file, so one may overwrite the other when the recipient saves them; rename one")
	}
	c.filenames[name] = true
	c.format(at, kind, f)
}

func (c *checker) format(at string, kind DocumentKind, f *File) {
	format := formatOf(mediaType(f.MediaType))
	if format == nil || !slices.Contains(format.kinds, kind) {
		c.fail("file.format.not.allowed", at+"encodingFormat",
			fmt.Sprintf("%q is not allowed in this kind of document; convert the file to one of: %s", safeName(f.MediaType), extensionsFor(kind)))
		return
	}
	if format.mediaType != f.MediaType {
		c.warn("file.format.not.allowed", at+"encodingFormat", "may be refused as it is written; write exactly "+format.mediaType)
	}
	const code = "file.extension.not.allowed"
	switch extension := strings.ToLower(strings.TrimPrefix(path.Ext(f.Filename), ".")); {
	case slices.Contains(format.extensions, extension):
	case slices.Contains(format.optionalExtensions, extension):
		c.warn(code, at+"filename", fmt.Sprintf("Digital Post takes .%s only where it has switched that on; convert the file to be safe", extension))
	case extension == "":
		c.warn(code, at+"filename", "has no extension and may be refused; end it in ."+format.extension())
	default:
		c.fail(code, at+"filename", fmt.Sprintf("has an extension that is not allowed for %s; end it in .%s", format.mediaType, format.extension()))
	}
}

func (c *checker) action(at string, a *Action) {
	if !slices.Contains(actionCodes, a.Code) {
		c.warn("memo.invalid", at+"actionCode", "is not a known action code; use one of "+strings.Join(actionCodes, ", "))
	}
	c.neverSet(at+"startDateTime", a.Start)
	c.neverSet(at+"endDateTime", a.End)
	if r := a.Reservation; r != nil {
		c.neverSet(at+"Reservation/startDateTime", r.Start)
		c.neverSet(at+"Reservation/endDateTime", r.End)
	}
	if a.EntryPoint == nil {
		return
	}
	u, err := url.Parse(a.EntryPoint.URL)
	if err != nil || u.Scheme != "https" || u.Hostname() == "" || strings.ContainsAny(a.EntryPoint.URL, xmlSpace) {
		c.fail("memo.document.action.entrypoint.invalid", at+"EntryPoint/url", "must be a full address that starts with https:// and has no spaces")
	}
}

const iso639 = " aa ab ae af ak am an ar as av ay az ba be bg bh bi bm bn bo br bs ca ce ch co cr cs cu cv cy da de dv dz" +
	" ee el en eo es et eu fa ff fi fj fo fr fy ga gd gl gn gu gv ha he hi ho hr ht hu hy hz ia id ie ig ii ik io is it iu" +
	" ja jv ka kg ki kj kk kl km kn ko kr ks ku kv kw ky la lb lg li ln lo lt lu lv mg mh mi mk ml mn mr ms mt my na nb nd" +
	" ne ng nl nn no nr nv ny oc oj om or os pa pi pl ps pt qu rm rn ro ru rw sa sc sd se sg si sk sl sm sn so sq sr ss st" +
	" su sv sw ta te tg th ti tk tl tn to tr ts tt tw ty ug uk ur uz ve vi vo wa wo xh yi yo za zh zu "

func isISO639(code string) bool { return len(code) == 2 && strings.Contains(iso639, " "+code+" ") }
