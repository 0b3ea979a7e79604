package sandbox

import (
	"encoding/xml"
	"fmt"
	"regexp"
	"strings"
	"sync"
)

// element is a part of a kombi_request.
type element struct {
	XMLName  xml.Name
	Scheme   string    `xml:"scheme,attr"`
	Text     string    `xml:",chardata"`
	Children []element `xml:",any"`
}

// rule is an element's namespace and content. The content is a pattern for its text or, with children set, for
// their names, each followed by a space.
type rule struct {
	namespace string
	children  bool
	content   *regexp.Regexp
}

// paperRules are those of OIO's schemas for the elements that the sandbox knows.
var paperRules = sync.OnceValue(func() map[string]rule {
	const (
		fjernprint = "urn:oio:fjernprint:1.0.0"
		dkal       = "urn:oio:dkal:1.0.0"
		adir       = "urn:oio:adir:dagpenge:2009.07.01"
		dkcc       = "http://rep.oio.dk/ebxml/xml/schemas/dkcc/"
	)
	text := func(namespace, pattern string) rule {
		return rule{namespace, false, regexp.MustCompile(`^(?:` + pattern + `)$`)}
	}
	parent := func(namespace, pattern string) rule { return rule{namespace, true, text(namespace, pattern).content} }
	rules, lines := map[string]rule{}, ""
	for _, n := range []string{"First", "Second", "Third", "Fourth", "Fifth", "Sixth"} {
		rules["PostalAddress"+n+"LineText"] = text(dkcc+"2005/05/19/", `.{1,34}`)
		lines += "(PostalAddress" + n + "LineText )?"
	}
	lines = strings.Replace(lines, "?", "", 1) + "(PostCodeIdentifier )?"
	const parts = "(CoNavn )?StreetName StreetBuildingIdentifier (FloorIdentifier )?(SuiteIdentifier )?PostCodeIdentifier (DistrictSubdivisionIdentifier )?"
	for name, r := range map[string]rule{
		"kombi_request":       parent("", "KombiValgKode ForsendelseISamling "),
		"ForsendelseISamling": parent(fjernprint, "ForsendelseI "),
		"ForsendelseI": parent(fjernprint,
			"AfsendelseIdentifikator (ForsendelseTypeIdentifikator )?ForsendelseModtager FilformatNavn MeddelelseIndholdData DokumentParametre "),
		"ForsendelseModtager": parent(fjernprint, "AfsendelseModtager ModtagerAdresse "),
		"AfsendelseModtager":  parent(dkal, "C[PV]RnummerIdentifikator "),
		"ModtagerAdresse":     parent(fjernprint, "PersonName ("+parts+"|"+lines+")CountryIdentificationCode "),
		"DokumentParametre":   parent(fjernprint, "(TitelTekst )?"),

		"KombiValgKode":                 text("", "Fysisk Post"),
		"AfsendelseIdentifikator":       text(fjernprint, `.{1,38}`),
		"ForsendelseTypeIdentifikator":  text(fjernprint, `[1-9]\d*`),
		"CPRnummerIdentifikator":        text(adir, `0{10}`),
		"CVRnummerIdentifikator":        text(adir, `\d{8}`),
		"PersonName":                    text("http://rep.oio.dk/itst.dk/xml/schemas/2006/01/17/", `.{1,130}`),
		"CoNavn":                        text(fjernprint, `.{1,130}`),
		"StreetName":                    text(dkcc+"2005/03/15/", `.{1,40}`),
		"StreetBuildingIdentifier":      text(dkcc+"2003/02/13/", `[1-9]\d{0,2}[A-Z]?`),
		"FloorIdentifier":               text(dkcc+"2003/02/13/", `[1-9]\d?|kl|KL|st|ST|[kK][2-9]`),
		"SuiteIdentifier":               text(dkcc+"2003/02/13/", `.{1,4}`),
		"PostCodeIdentifier":            text(dkcc+"2005/03/15/", `\d{4}`),
		"DistrictSubdivisionIdentifier": text(dkcc+"2005/03/15/", `.{1,34}`),
		"CountryIdentificationCode":     text(dkcc+"2003/02/13/", `[A-Z]{2}`),
		"FilformatNavn":                 text(dkal, "pdf|PDF"),
		"MeddelelseIndholdData":         {namespace: dkal},
		"TitelTekst":                    {namespace: "urn:oio:sagdok:3.0.0"},
	} {
		rules[name] = r
	}
	return rules
})

// check returns the first rule that the element or one below it breaks.
func (e element) check() error {
	name, names := e.XMLName.Local, ""
	for _, child := range e.Children {
		names += child.XMLName.Local + " "
	}
	r, content := paperRules()[name], e.Text
	if r.children {
		content = strings.TrimSpace(e.Text) + names
	}
	switch {
	case e.XMLName.Space != r.namespace:
		return fmt.Errorf("%s must be in the namespace %q", name, r.namespace)
	case !r.children && names != "":
		return fmt.Errorf("%s must hold only text", name)
	case r.content != nil && !r.content.MatchString(content):
		return fmt.Errorf("%s holds %q, which does not match %s", name, content, r.content)
	case name == "CountryIdentificationCode" && e.Scheme != "iso3166-alpha2":
		return fmt.Errorf("%s must have the scheme iso3166-alpha2", name)
	}
	for _, child := range e.Children {
		if err := child.check(); err != nil {
			return err
		}
	}
	return nil
}

// find returns the first element of a name at or below this one, or else an empty one.
func (e element) find(name string) element {
	if e.XMLName.Local == name {
		return e
	}
	for _, child := range e.Children {
		if found := child.find(name); found.XMLName.Local != "" {
			return found
		}
	}
	return element{}
}
