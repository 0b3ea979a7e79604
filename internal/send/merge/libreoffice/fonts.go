package libreoffice

import (
	"context"
	"strings"
)

// standIn is a free font whose letters are as wide as another's, so that lines and pages break in the same places.
type standIn struct{ font, debianPackage string }

// standIns are those that LibreOffice uses by itself.
var standIns = map[string]standIn{
	"arial":         {"Liberation Sans", "fonts-liberation2"},
	"helvetica":     {"Liberation Sans", "fonts-liberation2"},
	"timesnewroman": {"Liberation Serif", "fonts-liberation2"},
	"couriernew":    {"Liberation Mono", "fonts-liberation2"},
	"calibri":       {"Carlito", "fonts-crosextra-carlito"},
	"cambria":       {"Caladea", "fonts-crosextra-caladea"},
	"symbol":        {"OpenSymbol", "fonts-opensymbol"},
	"wingdings":     {"OpenSymbol", "fonts-opensymbol"},
}

// MissingFont is a font that LibreOffice will replace with one of other widths.
type MissingFont struct {
	Name string
	// Package is the Debian package of a font with the same widths, if there is one.
	Package string
}

// MissingFonts returns those of some fonts that are not installed, and have no stand-in that is.
func MissingFonts(ctx context.Context, fonts []string) (missing []MissingFont, err error) {
	installed, err := installedFonts(ctx)
	if err != nil {
		return nil, err
	}
	has := map[string]bool{}
	for _, font := range installed {
		has[fontKey(font)] = font != ""
	}
	for _, font := range fonts {
		if other := standIns[fontKey(font)]; !has[fontKey(font)] && !has[fontKey(other.font)] {
			missing = append(missing, MissingFont{font, other.debianPackage})
		}
	}
	return missing, nil
}

func fontKey(name string) string { return strings.ToLower(strings.ReplaceAll(name, " ", "")) }
