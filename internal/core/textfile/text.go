// Package textfile reads text files as Danish Excel, Word and Notepad save them.
package textfile

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

var lineEnds = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")

// PlainLines ends each line with a line feed alone.
func PlainLines(text string) string { return lineEnds.Replace(text) }

// Decode returns a text file as UTF-8 with plain line ends. One that is not Unicode
// is in the declared encoding, or else in Windows-1252.
func Decode(data []byte, declared encoding.Encoding) (string, error) {
	data, err := io.ReadAll(NewReader(bytes.NewReader(data)))
	if err != nil || bytes.IndexByte(data, 0) >= 0 {
		return "", errors.New("the file is not text in UTF-8, UTF-16 or Windows-1252")
	}
	if !utf8.Valid(data) {
		if declared == nil {
			if err := checkWindows1252(data); err != nil {
				return "", err
			}
			declared = charmap.Windows1252
		}
		if data, err = declared.NewDecoder().Bytes(data); err != nil {
			return "", err
		}
	}
	// Programs from DOS end a file with Ctrl-Z.
	return PlainLines(strings.TrimSuffix(strings.TrimLeft(string(data), "\ufeff"), "\x1a")), nil
}

// checkWindows1252 refuses text whose æ, ø and å would come out wrong in that code page.
func checkWindows1252(data []byte) error {
	has := func(set string) bool {
		return slices.ContainsFunc(data, func(b byte) bool { return b >= utf8.RuneSelf && strings.IndexByte(set, b) >= 0 })
	}
	switch {
	case bytes.ContainsAny(data, "æøåÆØÅéüöä"):
		return errors.New("the file mixes UTF-8 with another encoding")
	case has("\xe6\xf8\xe5\xc6\xd8\xc5"):
		return nil
	case has("\x9b\x86\x9d\x8f") || has("\x91") && !has("\x92"):
		return errors.New("the file seems to be in an MS-DOS encoding")
	case has("\xbe\xbf\x8c\xaf\x81"):
		return errors.New("the file seems to be in the Macintosh encoding")
	}
	return nil
}

// Trim removes spaces and invisible marks from both ends.
func Trim(s string) string {
	return strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
}

// OneLine turns each run of spaces and line breaks into one space.
func OneLine(s string) string { return strings.Join(strings.Fields(s), " ") }

// Fold returns a name in a form for comparing: lower case, with plain spacing and composed accents.
func Fold(name string) string { return strings.ToLower(norm.NFC.String(OneLine(Trim(name)))) }
