package htmlcheck

// urlFunctions holds the CSS functions in which a string is an address.
var urlFunctions = setOf("url src image image-set -webkit-image-set")

// styles checks a style attribute or a style sheet.
func (c *checker) styles(element string) {
	var (
		css           = &c.css
		strict        = declaration{checker: c, element: element}
		depth         int    // of parentheses
		inURLFunction uint64 // bit n is set if the parenthesis at depth n belongs to one of urlFunctions
		importing     bool   // the last token was @import
	)
	css.open(&c.scanner)
	for token := css.next(); token != cssEnd; token = css.next() {
		switch {
		case token == cssURL, token == cssString && (importing || inURLFunction>>depth&1 == 1):
			c.checkCSSAddress(&css.address, element)
		case token == cssString && css.address.isWeb():
			// A browser fetches nothing here, but the guide blocks web addresses wherever they stand.
			c.report(unsureURL, c.line(), element, "")
		case token == cssFunction, token == cssDelimiter && css.delimiter == '(':
			depth++
			inURLFunction &^= 1 << depth
			if token == cssFunction && urlFunctions[string(css.word)] != "" {
				inURLFunction |= 1 << depth
			}
		case token == cssDelimiter && css.delimiter == ')' && depth > 0:
			depth--
		}
		importing = token == cssAtKeyword && string(css.word) == "import"
		if c.policy == Strict {
			strict.checkToken(token)
		}
	}
}

// checkCSSAddress judges an address in CSS. For the lenient policy, 10.14.2 blocks only the
// web, while the text of the error code allows only data: URLs.
func (c *checker) checkCSSAddress(a *address, element string) {
	switch {
	case a.isData():
	case a.isWeb() || c.policy == Strict:
		c.report(badURL, c.line(), element, "")
	default:
		c.report(unsureURL, c.line(), element, "")
	}
}

// declaration checks a style attribute, token by token, against the CSS that the strict policy allows.
type declaration struct {
	*checker
	element  string
	named    bool   // the property has been read
	property string // empty if it is not allowed
}

func (d *declaration) checkToken(token cssToken) {
	switch word := d.css.word; {
	case token == cssDelimiter && d.css.delimiter == ';':
		d.named, d.property = false, ""
	case !d.named && (token == cssWord || token == cssFunction || token == cssAtKeyword):
		d.named, d.property = true, properties[string(word)]
		if d.property == "" {
			d.report(badProperty, d.line(), d.element, nameIf(cssName, word))
		}
	case d.property == "":
	case token == cssFunction && functions[string(word)] == "":
		d.report(badFunction, d.line(), d.element, d.property)
	case token == cssWord && keywords[string(word)] == "" && string(word) != "important":
		// No list can hold the names of typefaces and voices.
		if d.property != "font" && d.property != "font-family" && d.property != "voice-family" {
			d.report(unsureKeyword, d.line(), d.element, d.property)
		}
	}
}
