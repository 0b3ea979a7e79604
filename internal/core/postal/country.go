package postal

import (
	"strings"
	"sync"

	"golang.org/x/text/language"
	"golang.org/x/text/language/display"
)

// otherNames are what people write besides a country's codes and its names in Danish and English.
var otherNames = map[string]string{
	"uk": "GB", "england": "GB", "skotland": "GB", "scotland": "GB", "wales": "GB", "nordirland": "GB",
	"northern ireland": "GB", "great britain": "GB", "united states of america": "US", "holland": "NL",
	"nederlandene": "NL", "the netherlands": "NL", "nederland": "NL", "deutschland": "DE", "kalaallit nunaat": "GL",
	"føroyar": "FO", "faroes": "FO", "the faroe islands": "FO", "españa": "ES", "polska": "PL", "suomi": "FI",
	"österreich": "AT", "italia": "IT", "ísland": "IS", "türkiye": "TR", "czech republic": "CZ", "svejts": "CH",
	"nordmakedonien": "MK", "north macedonia": "MK", "belarus": "BY", "eswatini": "SZ", "hong kong": "HK",
	"hongkong": "HK", "myanmar": "MM", "bosnia and herzegovina": "BA", "bosnien-herzegovina": "BA", "uae": "AE",
	"forenede arabiske emirater": "AE", "luxemburg": "LU",
}

// countries holds each country's code by its names and codes, in lower case.
var countries = sync.OnceValue(func() map[string]string {
	codes := map[string]string{}
	for i := range 26 * 26 {
		code := string([]rune{'A' + rune(i/26), 'A' + rune(i%26)})
		region, err := language.ParseRegion(code)
		if err != nil || !region.IsCountry() || region.Canonicalize() != region {
			continue
		}
		english := display.English.Regions().Name(region)
		if english == "" || region.ISO3() == "ZZZ" {
			continue
		}
		for _, name := range []string{code, region.ISO3(), english, display.Danish.Regions().Name(region)} {
			codes[strings.ToLower(name)] = code
		}
	}
	delete(codes, "")
	for name, code := range otherNames {
		codes[name] = code
	}
	return codes
})

func countryCode(name string) (string, bool) {
	code, ok := countries()[strings.ToLower(name)]
	if !ok {
		code, ok = countries()[strings.ToLower(strings.ReplaceAll(name, ".", ""))]
	}
	return code, ok
}

// countryLine is the last line of an address abroad: the country in English capitals, which any postal service reads.
func countryLine(code string) string {
	region, err := language.ParseRegion(code)
	switch {
	case err != nil:
		return code
	case code == "MK": // The library has these two under their former names.
		return "NORTH MACEDONIA"
	case code == "SZ":
		return "ESWATINI"
	}
	return strings.ToUpper(display.English.Regions().Name(region))
}
