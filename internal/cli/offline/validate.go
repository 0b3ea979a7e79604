// Package offline validates, packs and unpacks files, with no gateway running.
package offline

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"strings"

	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/bulk"
)

// Note is a finding and the file that it is about.
type Note struct {
	// Entry is the file in a bulk or a folder.
	Entry string `json:"entry,omitempty"`
	memo.Finding
}

// Verdict is the outcome for one file or folder.
type Verdict struct {
	Valid bool `json:"valid"`
	// Letters counts those that were read.
	Letters  int    `json:"letters"`
	Errors   []Note `json:"errors"`
	Warnings []Note `json:"warnings"`
	// Omitted counts the findings that came after the first thousand errors, or the first thousand warnings.
	Omitted int `json:"omitted,omitempty"`
}

func newVerdict() *Verdict { return &Verdict{Valid: true, Errors: []Note{}, Warnings: []Note{}} }

func (v *Verdict) add(entry string, findings ...memo.Finding) {
	for _, f := range findings {
		list := &v.Warnings
		if !f.Warning {
			v.Valid, list = false, &v.Errors
		}
		if len(*list) < 1000 {
			*list = append(*list, Note{entry, f})
		} else {
			v.Omitted++
		}
	}
}

// archiveError adds a broken archive to the verdict, and returns any other error.
func (v *Verdict) archiveError(err error) error {
	if broken, ok := errors.AsType[*bulk.Error](err); ok {
		v.add("", memo.Finding{Code: broken.Code, Message: broken.Message})
		return nil
	}
	return err
}

// Validate judges a MeMo, a letter in JSON or a bulk, whichever r holds.
func Validate(r io.Reader, validator memo.Validator) (*Verdict, error) {
	v, in := newVerdict(), bufio.NewReader(r)
	head, _ := in.Peek(512)
	// Whatever the encoding, the first character that counts is ASCII.
	switch text := bytes.TrimLeft(head, "\xef\xbb\xbf\xff\xfe\x00 \t\r\n"); {
	case len(text) == 0 || text[0] == '<':
		report, err := validator.Validate(in)
		if err != nil {
			return nil, err
		}
		v.Letters = 1
		v.add("", report.Findings...)
	case text[0] == '{' || text[0] == '[':
		d, err := compose.Offline("").JSON(in)
		if err != nil {
			return nil, err
		}
		defer d.Close()
		v.Letters = 1
		v.add("", d.Findings...)
	case !bytes.Contains(head, []byte{0}):
		v.add("", memo.Finding{Code: "memo.invalid",
			Message: "the file is not MeMo XML, letter JSON or a tar.lzma bulk; XML must start with < and JSON with {, so remove any comment or code fence before it"})
	default:
		return v, v.archiveError(v.bulk(in, validator))
	}
	return v, nil
}

func (v *Verdict) bulk(r io.Reader, validator memo.Validator) error {
	archive, err := bulk.NewReader(r, bulk.Limits{})
	if err != nil {
		return err
	}
	seen := seenUUIDs{}
	for {
		entry, err := archive.Next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if entry.UUID == "" {
			v.add(entry.Name, compose.BadEntryName)
			continue
		}
		report, err := validator.Validate(archive)
		if err != nil {
			return err
		}
		v.Letters++
		v.add(entry.Name, report.Findings...)
		v.add(entry.Name, seen.check(report.Message, entry.UUID, entry.Name)...)
	}
}

// seenUUIDs holds the messageUUIDs of one archive, each with the name of its file.
type seenUUIDs map[string]string

// check reports a messageUUID that differs from the one in the file's name, if that has one, or that an earlier file had.
func (seen seenUUIDs) check(m *memo.Message, named, file string) memo.Findings {
	if m == nil || !memo.IsUUID(m.Header.UUID) {
		return nil
	}
	if named != "" && !strings.EqualFold(named, m.Header.UUID) {
		return memo.Findings{compose.WrongEntryName}
	}
	return seen.note(m.Header.UUID, file)
}

// note remembers a UUID, and returns a finding if an earlier file had it.
func (seen seenUUIDs) note(id, file string) memo.Findings {
	id = strings.ToLower(id)
	if first, ok := seen[id]; ok {
		return memo.Findings{{Code: "message.uuid.not.unique", Field: "MessageHeader/messageUUID",
			Message: "is also that of " + first + "; remove one, or give each letter its own"}}
	}
	seen[id] = file
	return nil
}
