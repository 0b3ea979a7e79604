package memo

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/memo/htmlcheck"
	"github.com/postbud/postbud/memo/internal/pdfcheck"
)

// Validator checks a MeMo before it is sent. The zero value checks the schema and
// every sending rule that needs no knowledge of the sender.
type Validator struct {
	// SchemaOnly leaves out the rules for senders.
	SchemaOnly bool
	// SenderCVR, if set, is the only sender that a message may name.
	SenderCVR ID
	// MaxDelayDays, if set, is how far ahead doNotDeliverUntilDate may be.
	// Digital Post has such a limit and does not publish it.
	MaxDelayDays int
	// HTMLPolicy is the whitelist for HTML files. Digital Post holds sender systems to the lenient one.
	HTMLPolicy htmlcheck.Policy
	// Now is the time of sending. Zero means the present.
	Now time.Time
}

// Report is the outcome of a validation.
type Report struct {
	// Message has no file content. It is nil if the document could not be read.
	// Of a value that the schema refuses, it has the first 1,024 characters.
	Message *Message
	// Findings are in the order of the document, and end after 200.
	Findings Findings
	// Size is the number of bytes read.
	Size int64
	// Canonical is true for plain UTF-8 with the prefix "memo", the form that is
	// known to suit Digital Post. [Normalize] gives it to any other valid MeMo.
	Canonical bool
}

// Validate reads a MeMo once, in constant memory, and reports all that is wrong
// with it. The error is only ever r's own.
func (v Validator) Validate(r io.Reader) (*Report, error) {
	c := &checker{Validator: v, parser: parser{shorten: true}}
	if c.Now.IsZero() {
		c.Now = time.Now()
	}
	if !v.SchemaOnly {
		c.visit = c.fileContent
	}
	m, err := c.parse(r)
	if fatal, ok := errors.AsType[Finding](err); ok {
		c.findings = append(c.findings, fatal)
	} else if err != nil {
		return nil, err
	}
	if m != nil && !v.SchemaOnly {
		c.schemaFindings = len(c.findings)
		c.header(&m.Header)
		c.body(m)
		if size := c.src.raw.size; size > MaxSendSize {
			c.findings.add(tooLarge(fmt.Sprint(size)))
		}
	}
	slices.SortStableFunc(c.findings, func(a, b Finding) int { return cmp.Compare(a.Line, b.Line) })
	return &Report{Message: m, Findings: c.findings, Size: c.src.raw.size, Canonical: c.canonical}, nil
}

// checker applies the rules for senders to what its parser read.
type checker struct {
	Validator
	parser
	schemaFindings int // how many of the findings came from reading
	filenames      map[string]bool
}

func (c *checker) fail(code, field, message string) {
	c.addRuleFinding(Finding{Code: code, Field: field, Message: message})
}

func (c *checker) warn(code, field, message string) {
	c.addRuleFinding(Finding{Code: code, Field: field, Message: message, Warning: true})
}

// addRuleFinding adds a finding, unless the schema check has already reported that field
// or its missing parent: one mistake should give one finding.
func (c *checker) addRuleFinding(f Finding) {
	if len(c.findings) >= maxFindings && (f.Warning || !c.findings.Valid()) {
		return
	}
	for _, earlier := range c.findings[:c.schemaFindings] {
		if n := len(earlier.Field); !earlier.Warning && (earlier.Field == f.Field ||
			n < len(f.Field) && f.Field[:n+1] == earlier.Field+"/" && strings.HasPrefix(earlier.Message, isMissing)) {
			return
		}
	}
	f.Line = c.lineOf(f.Field)
	c.findings.add(f)
}

// fileContent checks what can only be seen while a file streams past.
func (c *checker) fileContent(f *File, content io.Reader) error {
	note := func(code, message string, warning bool) {
		c.findings.add(Finding{Code: code, Field: c.path(c.at), Line: c.places[c.at].line, Message: message, Warning: warning})
	}
	// Read errors are ignored here: the parser meets them again when it reads the rest, and reports them.
	switch mediaType(f.MediaType) {
	case "text/html":
		violations, _ := htmlcheck.Check(content, c.HTMLPolicy)
		for _, v := range violations {
			note(v.Code, fmt.Sprintf("line %d of the HTML: %s", v.Line, v.Message), v.Unsure)
		}
	case "application/pdf":
		verdict, _ := pdfcheck.Check(content)
		if f, found := pdfFindings[verdict]; found {
			note(f.Code, f.Message, f.Warning)
		}
	}
	return nil
}

// pdfFindings are about whether the recipient can open a PDF, which Digital Post does not check.
var pdfFindings = map[pdfcheck.Verdict]Finding{
	pdfcheck.CutOff: {Code: "pdf.cut.off",
		Message: "is a PDF that is cut off before its end, so the recipient cannot open it; save or fetch the file again"},
	pdfcheck.NeedsPassword: {Code: "pdf.password.required",
		Message: "is a PDF that needs a password, so the recipient cannot open it; save it without one"},
	pdfcheck.NotPDF: {Code: "file.format.not.allowed", Warning: true,
		Message: "does not start as a PDF does, so the recipient may not be able to open it; check the file"},
	pdfcheck.MayBeDamaged: {Code: "pdf.cut.off", Warning: true,
		Message: "is a PDF that may be cut off or damaged; check that it opens"},
	pdfcheck.MayBeLocked: {Code: "pdf.password.required", Warning: true,
		Message: "is an encrypted PDF that may need a password or a certificate; check that it opens without one"},
}
