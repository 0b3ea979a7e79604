package compose

import (
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/postbud/postbud/memo"
)

// CleanID returns a number without the dashes, spaces and "DK" that people write
// in it. If that gives no valid number, it returns the id as it was.
func CleanID(id memo.ID, t memo.IDType) memo.ID {
	digits := strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || unicode.In(r, unicode.Pd, unicode.Cf) {
			return -1
		}
		return r
	}, string(id))
	if t == memo.CVR {
		digits = strings.TrimPrefix(strings.ToUpper(digits), "DK")
	}
	if memo.ID(digits).Valid(t) {
		return memo.ID(digits)
	}
	return id
}

func (b *builder) mendID(field string, id *memo.ID, t memo.IDType) {
	if clean := CleanID(*id, t); clean != *id {
		*id = clean
		b.mended(strings.ToLower(string(t)), field, "was reduced to its digits")
	}
}

func (b *builder) mendContentData(c *memo.ContentData) {
	if c != nil && c.CPR != nil {
		b.mendID("contentData.cprData.cprNumber", &c.CPR.Number, memo.CPR)
	}
	if c != nil && c.CVR != nil {
		b.mendID("contentData.cvrData.cvrNumber", &c.CVR.Number, memo.CVR)
	}
}

// extension matches what looks like a file extension. "Afgørelse af 5.1.2026" has none.
var extension = regexp.MustCompile(`\.[0-9]?[A-Za-z][A-Za-z0-9]{0,4}$`)

func (b *builder) mendFile(at string, f *file, content io.Reader) {
	name, media := at+".filename", at+".mediaType"
	if clean := cleanFilename(f.Filename); clean == "" {
		b.fail("memo.invalid", name, "is missing; give the name that the recipient sees")
	} else if clean != f.Filename {
		f.Filename = clean
		b.mended("filename", name, "had characters that Digital Post forbids; they became _ or a space")
	}
	named := extension.MatchString(f.Filename)
	if f.MediaType == "" {
		f.MediaType = memo.MediaTypeOf(f.Filename)
		if !named && isPDF(content) {
			f.MediaType = "application/pdf"
		}
		switch {
		case f.MediaType != "":
			b.mended("media_type", media, "was missing, and is now "+f.MediaType)
		case !named:
			b.fail("file.format.not.allowed", media, "is missing, and the file name has no extension to tell it by; give one of them")
		default:
			b.fail("file.format.not.allowed", media, "is missing, and Digital Post takes no files with this extension; convert the file, for instance to PDF")
		}
	}
	if suffix := memo.ExtensionOf(f.MediaType); !named && suffix != "" && f.Filename != "" {
		f.Filename += suffix
		b.mended("extension", name, "had no extension, and now ends in "+suffix)
	}
}

func cleanFilename(name string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		switch {
		case !memo.ForbiddenInFilename(r):
			return r
		case unicode.IsSpace(r):
			return ' '
		case unicode.Is(unicode.Cf, r):
			return -1
		}
		return '_'
	}, name))
}

func isPDF(content io.Reader) bool {
	head, _ := io.ReadAll(io.LimitReader(content, 5)) // a read error comes again when the MeMo is written
	return string(head) == "%PDF-"
}

func (b *builder) mendAction(at string, a *memo.Action) {
	b.mendTime(at+"startDateTime", &a.Start)
	b.mendTime(at+"endDateTime", &a.End)
	if r := a.Reservation; r != nil {
		b.mendTime(at+"reservation.startDateTime", &r.Start)
		b.mendTime(at+"reservation.endDateTime", &r.End)
	}
}

// mendTime converts a time to UTC. One with no zone is Danish time.
func (b *builder) mendTime(field string, value *memo.DateTime) {
	text := strings.Replace(string(*value), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07", "2006-01-02T15:04Z07:00"} {
		if t, err := time.Parse(layout, text); err == nil {
			if _, err := value.Time(); err != nil || !strings.HasSuffix(text, "Z") {
				*value = memo.At(t)
				b.mended("time", field, "was converted to UTC: "+string(*value))
			}
			return
		}
	}
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		wall, err := time.Parse(layout, text)
		if err != nil || memo.IsUnset(*value) {
			continue
		}
		if instants := danishInstants(wall); len(instants) == 1 {
			*value = memo.At(instants[0])
			b.mended("time", field, "was taken as Danish time and converted to UTC: "+string(*value))
		} else {
			b.fail("memo.invalid", field, "falls in the hour that Danish clocks skip or repeat; add its offset, +01:00 or +02:00")
		}
		return
	}
}

// leaveOutUnset removes the optional dates and times that the caller's program never set.
func (b *builder) leaveOutUnset(l *letter, m *memo.Message) {
	leaveOut(b.Draft, "doNotDeliverUntilDate", &m.Header.DoNotDeliverUntil)
	leaveOut(b.Draft, "replyByDateTime", &m.Header.ReplyBy)
	if m.Body != nil {
		leaveOut(b.Draft, "createdDateTime", &m.Body.Created)
	}
	for i, d := range l.Documents {
		for j := range d.Actions { // the message has these same actions
			at := fmt.Sprintf("documents[%d].actions[%d].", i, j)
			leaveOut(b.Draft, at+"startDateTime", &d.Actions[j].Start)
			leaveOut(b.Draft, at+"endDateTime", &d.Actions[j].End)
		}
	}
}

func leaveOut[T memo.Date | memo.DateTime](d *Draft, field string, value *T) {
	if memo.IsUnset(*value) {
		*value = ""
		d.Findings = slices.DeleteFunc(d.Findings, func(f memo.Finding) bool { return f.Field == field })
		d.mended("unset", field, "was left out, since it is the value that a program gives a date or time that was never set")
	}
}

// danishInstants returns the instants at which Danish clocks show wall: none or
// two on the nights when summer time begins and ends.
func danishInstants(wall time.Time) (instants []time.Time) {
	for _, offset := range []time.Duration{time.Hour, 2 * time.Hour} {
		t := wall.Add(-offset)
		if _, actual := t.In(memo.Denmark()).Zone(); actual == int(offset.Seconds()) {
			instants = append(instants, t)
		}
	}
	return instants
}
