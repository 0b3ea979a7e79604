package textfile

import (
	"regexp"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
)

// MetaCharset matches the tag in which HTML names its encoding.
var MetaCharset = regexp.MustCompile(`(?i)<meta\s[^>]*charset\s*=\s*["']?([\w-]+)`)

// DeclaredEncoding returns the code page that HTML names, or nil. Editors leave the
// declaration as it was when they save in another encoding, so it is used only if the bytes are not Unicode.
func DeclaredEncoding(data []byte) encoding.Encoding {
	m := MetaCharset.FindSubmatch(data[:min(len(data), 4096)])
	if m == nil {
		return nil
	}
	named, _ := htmlindex.Get(string(m[1])) // nil if it is unknown
	if page, ok := named.(*charmap.Charmap); ok {
		return page
	}
	return nil
}
