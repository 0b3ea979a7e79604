package merge

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/send/merge/docx"
	"github.com/postbud/postbud/internal/send/merge/libreoffice"
)

// wordTemplate is a .docx file, which becomes a PDF for each row.
type wordTemplate struct {
	*docx.Template
	// digest is of the file, but for what each saving changes.
	digest [sha256.Size]byte
}

func readWord(name string, data []byte) (*Template, error) {
	document, err := docx.Read(data)
	if err != nil {
		return nil, templateProblem(err.Error())
	}
	t := &Template{name: strings.TrimSuffix(name, path.Ext(name)) + ".pdf", mediaType: "application/pdf", word: &wordTemplate{document, digestOfWord(data)}, file: name}
	for _, sentence := range document.LeftOut {
		t.warnings = append(t.warnings, warning(0, "", codeRemoved, sentence))
	}
	return t, nil
}

// wordLetters are a Word template's letters to the rows of a list.
type wordLetters struct {
	*wordTemplate
	// columns has the column of each of the template's fields.
	columns []int
	// pdfs holds the converted letters, and places says where each row's is. Both are nil before [Checked.Convert].
	pdfs   *spool.Buffer
	places map[int]place
	inputs string
}

type place struct{ offset, size int64 }

// bindWord finds the columns of a Word template's fields.
func (m *Mailing) bindWord(t *wordTemplate) error {
	m.word = &wordLetters{wordTemplate: t}
	for _, f := range t.Fields {
		column, err := m.list.column(m.list.columnMeantBy(f), "template")
		if err != nil {
			return err
		}
		m.word.columns = append(m.word.columns, column)
		if !slices.Contains(m.used, column) {
			m.used = append(m.used, column)
		}
	}
	return nil
}

// columnMeantBy returns the name of a field's column. Word calls the column "Sags-nr. 2" Sagsnr_2.
func (l *List) columnMeantBy(f docx.Field) string {
	alike := slices.DeleteFunc(slices.Clone(l.Columns), func(column string) bool { return column == "" || headerLetters(column) != headerLetters(f.Name) })
	if f.ByWord && len(alike) == 1 {
		return alike[0]
	}
	return f.Name
}

func (w *wordLetters) values(r row) (values []string) {
	for _, column := range w.columns {
		values = append(values, plainText(r.cell(column)))
	}
	return values
}

// blankPDF is an empty A4 page. It stands for a row's letter until that is converted, so that all else about a list
// is checked before the slow step. It is never sent: [Mailing.Preview] refuses a row that is not converted.
const blankPDF = "%PDF-1.4\n" +
	"1 0 obj\n<</Type/Catalog/Pages 2 0 R>>\nendobj\n" +
	"2 0 obj\n<</Type/Pages/Kids[3 0 R]/Count 1>>\nendobj\n" +
	"3 0 obj\n<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Resources<<>>>>\nendobj\n" +
	"xref\n0 4\n0000000000 65535 f \n0000000009 00000 n \n0000000054 00000 n \n0000000105 00000 n \n" +
	"trailer\n<</Size 4/Root 1 0 R>>\nstartxref\n184\n%%EOF\n"

// wordPDF returns a row's PDF, or else why it can have none.
func (m *Mailing) wordPDF(r row) ([]byte, []Problem) {
	if at, ok := m.word.places[r.n]; ok {
		pdf := make([]byte, at.size)
		if _, err := io.ReadFull(m.word.pdfs.Section(at.offset, at.size), pdf); err != nil {
			return nil, []Problem{problem(r.n, "", codeFile, err.Error())}
		}
		return pdf, nil
	}
	fits, err := m.word.Fits(m.word.values(r), maxFilled)
	if bad, ok := errors.AsType[docx.ValueError](err); ok {
		return nil, []Problem{problem(r.n, m.list.Columns[m.word.columns[bad.Field]], codeCell, bad.Reason)}
	} else if !fits {
		return nil, []Problem{tooMuchText(r)}
	}
	return []byte(blankPDF), nil
}

// awaitsConversion reports whether a row's letter has only the stand-in for its PDF.
func (m *Mailing) awaitsConversion(n int) bool {
	return m.word != nil && m.word.places[n] == place{}
}

// Convert makes the PDF of each valid row from a Word template, and returns the mailing as it is checked with those.
// For any other mailing it returns c. If progress is not nil, it is told how many letters are done. The caller
// calls Convert once, and then [Mailing.Close].
//
// If LibreOffice fails on a row, the error is a [Problem] that names it. The row is not just left out, since it might
// work the next time, when the mailing would be a repeat and send nothing.
func (c *Checked) Convert(ctx context.Context, progress func(letters int)) (_ *Checked, err error) {
	w := c.word
	if w == nil || len(c.Valid) == 0 {
		return c, nil
	}
	if w.inputs, err = c.digestInputs(); err != nil {
		return nil, err
	}
	w.pdfs, w.places = c.options.Spool.New(), map[int]place{}
	if progress == nil {
		progress = func(int) {}
	}
	progress(0) // the first letter takes seconds
	err = libreoffice.Convert(ctx, libreoffice.Job{Dir: string(c.options.Spool), Count: len(c.Valid),
		Write: func(i int, to io.Writer) error { return w.Fill(to, w.values(c.validRow(i))) },
		Take: func(i int, pdf []byte) error {
			w.places[c.Valid[i]] = place{w.pdfs.Size(), int64(len(pdf))}
			progress(len(w.places))
			_, err := w.pdfs.Write(pdf)
			return err
		}})
	if failure, ok := errors.AsType[libreoffice.DocumentError](err); ok {
		return nil, problem(c.Valid[failure.N], "", codeConversion, fmt.Sprintf(
			"LibreOffice tried this letter twice, and %s; check the row's values, and that LibreOffice opens the template", failure.Cause))
	} else if errors.Is(err, libreoffice.ErrMissing) {
		return nil, problem(0, "", codeConversion, err.Error())
	} else if err != nil {
		return nil, err
	}
	c.warnings = append(c.warnings, about(c.options.Template.file, fontWarnings(ctx, w.Fonts))...)
	return c.Check(ctx, nil)
}

func (c *Checked) validRow(i int) row {
	r, _ := c.list.row(c.Valid[i])
	return r
}

// digestInputs hashes the template, and each valid row's number, values and letter without its PDF.
func (c *Checked) digestInputs() (string, error) {
	hash := sha256.New()
	hash.Write(c.word.digest[:])
	for i := range c.Valid {
		r := c.validRow(i)
		l, _ := c.letter(r) // the row is valid
		l.Documents[0].Content = nil
		fmt.Fprintf(hash, "%d %q ", r.n, c.word.values(r))
		if err := encode(hash, l); err != nil {
			return "", err
		}
	}
	return fmt.Sprintf("%x", hash.Sum(nil)), nil
}

// Inputs returns a digest of what converted letters were made from. The gateway needs it to know a repeat, since a PDF's
// bytes differ each time it is made. It is empty for a mailing whose bytes are always the same.
func (m *Mailing) Inputs() string {
	if m.word == nil {
		return ""
	}
	return m.word.inputs
}

// Close frees the converted letters.
func (m *Mailing) Close() {
	if m.word != nil && m.word.pdfs != nil {
		m.word.pdfs.Close()
	}
}

func fontWarnings(ctx context.Context, fonts []string) (warnings []Problem) {
	const most = 10
	missing, err := libreoffice.MissingFonts(ctx, fonts)
	if err != nil {
		return []Problem{warning(0, "", codeFont, fmt.Sprintf("the installed fonts cannot be listed (%v), so look at a letter before you send", err))}
	}
	for _, font := range missing[:min(len(missing), most)] {
		remedy := "install it where the letters are converted, or use another"
		if font.Package != "" {
			remedy = "install it where the letters are converted, or Debian's " + font.Package + ", which has the same widths"
		}
		warnings = append(warnings, warning(0, "", codeFont, fmt.Sprintf("the font %s is missing, so lines and pages may break elsewhere than in Word; %s", quoted(font.Name), remedy)))
	}
	return warnings
}
