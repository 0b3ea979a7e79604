package memo

import (
	"bytes"
	"encoding/xml"
	"regexp"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

const notUTF8 = `the text is not UTF-8; save it as UTF-8, or declare its encoding, as in <?xml version="1.0" encoding="windows-1252"?>`

var validDeclaration = regexp.MustCompile(`^version\s*=\s*("1\.0"|'1\.0')` +
	`(\s+encoding\s*=\s*("[\w.-]+"|'[\w.-]+'))?(\s+standalone\s*=\s*("(yes|no)"|'(yes|no)'))?\s*$`)

// syntaxProblem returns what is wrong with a token that encoding/xml lets pass and other
// parsers refuse, or "". raw is the token as it was written.
func syntaxProblem(token xml.Token, raw []byte) string {
	switch token := token.(type) {
	case xml.StartElement:
		if len(token.Attr) > 1 && !attributesAreSpaced(raw) {
			return "two attributes have no space between them; add one"
		}
	case xml.CharData:
		if bytes.ContainsRune(token, utf8.RuneError) && hasSurrogate(raw) {
			return "a character is written as the two halves of a UTF-16 pair; write it as itself, or as one reference"
		}
	case xml.Comment:
		return characterProblem(token)
	case xml.ProcInst:
		if token.Target == "xml" && !bytes.HasPrefix(raw, []byte(declaration)) && !validDeclaration.Match(token.Inst) {
			return "the XML declaration is not well formed; write " + declaration
		}
		return characterProblem(token.Inst)
	}
	return ""
}

// attributesAreSpaced reports whether space or the tag's end follows each attribute's value.
func attributesAreSpaced(tag []byte) bool {
	for i := bytes.IndexAny(tag, `"'`); i >= 0; i = bytes.IndexAny(tag, `"'`) {
		_, tag, _ = bytes.Cut(tag[i+1:], tag[i:i+1])
		if bytes.IndexAny(tag, xmlSpace+"/>") != 0 {
			return false
		}
	}
	return true
}

func characterProblem(text []byte) string {
	switch {
	case !utf8.Valid(text):
		return notUTF8
	case bytes.ContainsFunc(text, forbiddenInXML):
		return "a comment or instruction holds a control character; remove it"
	}
	return ""
}

func forbiddenInXML(r rune) bool {
	return r < ' ' && r != '\t' && r != '\n' && r != '\r' || r == 0xfffe || r == 0xffff
}

func hasSurrogate(raw []byte) bool {
	for i := range raw {
		if char, _ := characterReference(raw[i:min(i+32, len(raw))]); utf16.IsSurrogate(char) {
			return true
		}
	}
	return false
}

// characterReference decodes the numeric reference that head starts with. The
// length is 0 if there is none.
func characterReference(head []byte) (char rune, length int) {
	digits, ok := bytes.CutPrefix(head, []byte("&#"))
	if !ok {
		return 0, 0
	}
	digits, _, closed := bytes.Cut(digits, []byte(";"))
	length, base := len(digits)+len("&#;"), 10
	if hex, ok := bytes.CutPrefix(digits, []byte("x")); ok {
		digits, base = hex, 16
	}
	n, err := strconv.ParseUint(string(digits), base, 21)
	if !closed || err != nil {
		return 0, 0
	}
	return rune(n), length
}
