package memo

import (
	"path"
	"slices"
	"strings"
)

// format is a row of the whitelist of file types (13.1).
type format struct {
	mediaType  string
	extensions []string
	switched   []string // allowed only where Digital Post has turned them on
	kinds      []DocumentKind
}

var (
	readable   = []DocumentKind{MainDocument, AdditionalDocument}
	attachment = []DocumentKind{AdditionalDocument}
	data       = []DocumentKind{AdditionalDocument, TechnicalDocument}
)

var formats = []format{
	{"application/pdf", []string{"pdf"}, nil, readable},
	{"text/html", []string{"html", "htm"}, nil, readable},
	{"text/plain", []string{"txt"}, nil, readable},
	{"image/heic", nil, []string{"heic", "heif"}, attachment},
	{"image/bmp", []string{"bmp"}, nil, attachment},
	{"text/csv", []string{"csv"}, nil, attachment},
	{"application/vnd.fujixerox.ddd", []string{"ddd"}, nil, attachment},
	{"application/msword", []string{"doc"}, nil, attachment},
	{"application/vnd.openxmlformats-officedocument.wordprocessingml.document", []string{"docx"}, nil, attachment},
	{"application/x-stata-dta", []string{"dta"}, nil, attachment},
	{"image/gif", []string{"gif"}, nil, attachment},
	{"text/calendar", []string{"ics", "ical"}, nil, attachment},
	{"image/jpeg", []string{"jpg", "jpeg"}, []string{"jfif"}, attachment},
	{"video/quicktime", []string{"mov"}, nil, attachment},
	{"audio/mpeg", []string{"mp3"}, nil, attachment},
	{"video/mp4", []string{"mp4"}, nil, attachment},
	{"application/vnd.oasis.opendocument.spreadsheet", []string{"ods"}, nil, attachment},
	{"application/vnd.oasis.opendocument.text", []string{"odt"}, nil, attachment},
	{"image/png", []string{"png"}, nil, attachment},
	{"application/rtf", []string{"rtf"}, nil, attachment}, // the guide's "ftf" is taken for a slip
	{"application/x-spss-sav", []string{"sav"}, nil, attachment},
	{"image/tiff", []string{"tif"}, nil, attachment},
	{"audio/wav", []string{"wav"}, nil, attachment},
	{"application/vnd.ms-excel", []string{"xls"}, nil, attachment},
	{"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", []string{"xlsx"}, nil, attachment},
	{"application/xml", []string{"xml"}, nil, data},
	{"text/xml", []string{"xml"}, nil, data},
	{"application/json", []string{"json"}, nil, []DocumentKind{TechnicalDocument}},
}

func (f *format) extension() string { return slices.Concat(f.extensions, f.switched)[0] }

// mediaType returns s in lower case and without parameters.
func mediaType(s string) string {
	s, _, _ = strings.Cut(s, ";")
	return strings.ToLower(strings.TrimSpace(s))
}

func formatOf(mediaType string) *format {
	for i := range formats {
		if formats[i].mediaType == mediaType {
			return &formats[i]
		}
	}
	return nil
}

func extensionsFor(kind DocumentKind) string {
	var all []string
	for _, f := range formats {
		if slices.Contains(f.kinds, kind) {
			all = append(all, f.extension())
		}
	}
	slices.Sort(all)
	return strings.Join(slices.Compact(all), ", ")
}

// MediaTypeOf returns the media type that Digital Post pairs with a file name's
// extension, or "" if it allows no such files.
func MediaTypeOf(filename string) string {
	extension := strings.ToLower(strings.TrimPrefix(path.Ext(filename), "."))
	for _, f := range formats {
		if slices.Contains(f.extensions, extension) || slices.Contains(f.switched, extension) {
			return f.mediaType
		}
	}
	return ""
}

// ExtensionOf returns the usual extension, with its dot, of a media type, or ""
// if Digital Post allows no such files.
func ExtensionOf(media string) string {
	if f := formatOf(mediaType(media)); f != nil {
		return "." + f.extension()
	}
	return ""
}

// ForbiddenInFilename reports whether Digital Post refuses r in a file name (10.13.1).
func ForbiddenInFilename(r rune) bool {
	return '\u2000' <= r && r <= '\u200a' || strings.ContainsRune("<>:\"/\\|?*\r\n\u00a0\u2028\u205f\u2060\u3000", r)
}
