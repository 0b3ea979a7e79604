package memo

import (
	"path"
	"slices"
	"strings"
)

// format is a row of the whitelist of file types (13.1).
type format struct {
	mediaType          string
	extensions         []string
	optionalExtensions []string // allowed only where Digital Post has turned them on
	kinds              []DocumentKind
}

var (
	mainOrAdditional      = []DocumentKind{MainDocument, AdditionalDocument}
	additionalOnly        = []DocumentKind{AdditionalDocument}
	additionalOrTechnical = []DocumentKind{AdditionalDocument, TechnicalDocument}
)

var formats = []format{
	{"application/pdf", []string{"pdf"}, nil, mainOrAdditional},
	{"text/html", []string{"html", "htm"}, nil, mainOrAdditional},
	{"text/plain", []string{"txt"}, nil, mainOrAdditional},
	{"image/heic", nil, []string{"heic", "heif"}, additionalOnly},
	{"image/bmp", []string{"bmp"}, nil, additionalOnly},
	{"text/csv", []string{"csv"}, nil, additionalOnly},
	{"application/vnd.fujixerox.ddd", []string{"ddd"}, nil, additionalOnly},
	{"application/msword", []string{"doc"}, nil, additionalOnly},
	{"application/vnd.openxmlformats-officedocument.wordprocessingml.document", []string{"docx"}, nil, additionalOnly},
	{"application/x-stata-dta", []string{"dta"}, nil, additionalOnly},
	{"image/gif", []string{"gif"}, nil, additionalOnly},
	{"text/calendar", []string{"ics", "ical"}, nil, additionalOnly},
	{"image/jpeg", []string{"jpg", "jpeg"}, []string{"jfif"}, additionalOnly},
	{"video/quicktime", []string{"mov"}, nil, additionalOnly},
	{"audio/mpeg", []string{"mp3"}, nil, additionalOnly},
	{"video/mp4", []string{"mp4"}, nil, additionalOnly},
	{"application/vnd.oasis.opendocument.spreadsheet", []string{"ods"}, nil, additionalOnly},
	{"application/vnd.oasis.opendocument.text", []string{"odt"}, nil, additionalOnly},
	{"image/png", []string{"png"}, nil, additionalOnly},
	{"application/rtf", []string{"rtf"}, nil, additionalOnly}, // the guide says "ftf", which we read as a misprint
	{"application/x-spss-sav", []string{"sav"}, nil, additionalOnly},
	{"image/tiff", []string{"tif"}, nil, additionalOnly},
	{"audio/wav", []string{"wav"}, nil, additionalOnly},
	{"application/vnd.ms-excel", []string{"xls"}, nil, additionalOnly},
	{"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", []string{"xlsx"}, nil, additionalOnly},
	{"application/xml", []string{"xml"}, nil, additionalOrTechnical},
	{"text/xml", []string{"xml"}, nil, additionalOrTechnical},
	{"application/json", []string{"json"}, nil, []DocumentKind{TechnicalDocument}},
}

func (f *format) extension() string { return slices.Concat(f.extensions, f.optionalExtensions)[0] }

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
		if slices.Contains(f.extensions, extension) || slices.Contains(f.optionalExtensions, extension) {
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
