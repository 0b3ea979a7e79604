package merge

import (
	"slices"

	"github.com/postbud/postbud/internal/core/textfile"
)

// What to do about a field that would not be filled.
const (
	remedyTemplate   = "write it as {{column}}"
	remedyPDF        = "a PDF is sent as it is, so fill it in first, or use a Word or HTML template"
	remedyAttachment = "an attachment is sent as it is, so fill it in first"
)

// review looks once at what all the letters share: the subject, the template and the attachments. It cleans
// attachments in HTML as a template is cleaned, and keeps the warnings. The error is a [Problem].
func (m *Mailing) review() error {
	problems := unfilledIn(m.subject.literal(), m.fieldKeys, "subject", remedyTemplate)
	if m.options.NemSMS != "" {
		problems = append(problems, unfilledIn(m.body.literal(), m.fieldKeys, "NemSMS", remedyTemplate)...)
	}
	if t := m.options.Template; t != nil {
		problems = append(problems, about(t.file, t.warnings)...)
		text := m.body.literal()
		switch {
		case t.word != nil:
			problems = append(problems, unfilledIn(t.word.Text, m.fieldKeys, t.file, remedyTemplate)...)
		case t.mediaType == "application/pdf":
			problems = append(problems, m.unfilledInPDF(t.name, []byte(text))...)
		case t.mediaType == "text/html":
			problems = append(problems, unfilledIn(shownText(text), m.fieldKeys, t.name, remedyTemplate)...)
		default:
			problems = append(problems, unfilledIn(text, m.fieldKeys, t.name, remedyTemplate)...)
		}
	}
	for i := range m.options.Attachments {
		d := &m.options.Attachments[i]
		problems = append(problems, about(d.Filename, m.reviewAttachment(d))...)
	}
	if i := slices.IndexFunc(problems, isError); i >= 0 {
		return problems[i]
	}
	m.warnings = problems
	return nil
}

// reviewAttachment gives only warnings about fields, since an attachment may be a form or a guide that shows them.
func (m *Mailing) reviewAttachment(d *Document) []Problem {
	switch d.MediaType {
	case "application/pdf":
		return asWarnings(0, m.unfilledInPDF("", d.Content))
	case "text/plain":
		text, _ := textfile.Decode(d.Content, nil) // what is not text has no fields
		return asWarnings(0, unfilledIn(text, m.fieldKeys, "", remedyAttachment))
	case "text/html":
		text, err := textfile.Decode(d.Content, textfile.DeclaredEncoding(d.Content))
		if err != nil {
			return []Problem{problem(0, "", codeTemplate, err.Error()+"; save it as UTF-8")}
		}
		clean, warnings, err := cleanHTML(text)
		if err != nil {
			return []Problem{err.(Problem)}
		} else if clean != text {
			d.Content = []byte(declareUTF8(clean))
		}
		return append(warnings, asWarnings(0, unfilledIn(shownText(clean), m.fieldKeys, "", remedyAttachment))...)
	}
	return nil
}

func (m *Mailing) unfilledInPDF(name string, content []byte) []Problem {
	text, whole := pdfText(content)
	problems := unfilledIn(text, m.fieldKeys, name, remedyPDF)
	if !whole {
		problems = append(problems, warning(0, name, codeUnsearched, "is too large to be searched to its end for unfilled fields; read it before you send"))
	}
	return problems
}

// about returns problems as being about a file.
func about(name string, problems []Problem) []Problem {
	problems = slices.Clone(problems)
	for i := range problems {
		problems[i].Field = mask(name)
	}
	return problems
}

func asWarnings(row int, problems []Problem) []Problem {
	for i := range problems {
		problems[i].Row, problems[i].Warning = row, true
	}
	return problems
}
