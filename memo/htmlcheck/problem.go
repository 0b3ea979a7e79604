package htmlcheck

import (
	"regexp"
	"strings"

	"golang.org/x/net/html/atom"
)

// The codes of 13.4.3.
const (
	codeDocument  = "html.validator.rejected"
	codeComments  = "html.validator.rejected.comments"
	codeElement   = "html.validator.rejected.element"
	codeAttribute = "html.validator.rejected.element.attributes"
	codeURL       = "html.validator.rejected.unknown-element"
)

// problem is a kind of violation. In its text, $E is the element, and $D an
// attribute or a CSS property.
type problem struct {
	code   string
	unsure bool
	text   string
}

var (
	commented    = &problem{codeComments, false, "the strict policy allows no comments; remove them"}
	badElement   = &problem{codeElement, false, "the element <$E> is not allowed; remove it, or write < as &lt; if it is text"}
	badAttribute = &problem{codeAttribute, false, "the attribute $D is not allowed on <$E>; remove it"}
	badInteger   = &problem{codeAttribute, false, "$D on <$E> must be a whole number; remove the unit, or use a style"}
	badTarget    = &problem{codeAttribute, false, "$D on <$E> must be _blank; change or remove it"}
	badHTTPEquiv = &problem{codeAttribute, false, "$D on <$E> must be content-type or content-security-policy; remove the element"}
	badLink      = &problem{codeAttribute, false, "$D on <$E> must start with https: or mailto:; change the link, or write it as text"}
	badImage     = &problem{codeAttribute, false, "$D on <$E> must start with data:image/; embed the image in the file"}
	badProperty  = &problem{codeAttribute, false, "the strict policy does not allow the CSS property $D on <$E>; remove it"}
	badFunction  = &problem{codeAttribute, false, "the strict policy does not allow the CSS function in $D on <$E>; write a plain value"}
	badURL       = &problem{codeURL, false, "the CSS of <$E> refers to something outside the file; embed it as a data: URL, or remove it"}

	notText         = &problem{codeDocument, true, "the file holds zero bytes, so it is no HTML or is UTF-16 without a byte-order mark; save it as HTML in UTF-8"}
	unclosed        = &problem{codeDocument, true, "a tag, comment, title or style starts here and never ends, which hides the rest of the file; close it"}
	commentLike     = &problem{codeComments, true, "markup that starts with <? or <! may count as a comment; remove it"}
	bareElement     = &problem{codeElement, true, "<$E> without attributes may be refused; remove it"}
	unsureAttribute = &problem{codeAttribute, true, "the attribute $D on <$E> is not on the whitelist and may be refused; remove it"}
	unsureLink      = &problem{codeAttribute, true, "$D on <$E> is not a full address and may be refused; start it with https: or mailto:"}
	unsureKeyword   = &problem{codeAttribute, true, "the value of the CSS property $D on <$E> is not on the strict list and may be refused; use another"}
	unsureURL       = &problem{codeURL, true, "the CSS of <$E> holds an address that is no data: URL and may be refused; embed or remove it"}
)

// occurrence is a problem and the names that go into its text.
type occurrence struct {
	problem         *problem
	element, detail string
}

func (o occurrence) message() string {
	return strings.Replace(strings.Replace(o.problem.text, "$E", o.element, 1), "$D", o.detail, 1)
}

// hiddenName replaces a name that may be personal data: unescaped text such as <jens@example.dk>
// reads as a tag. A message shows a name only if it is one of HTML's own or has the form of Word's.
const hiddenName = "…"

var (
	officeName   = regexp.MustCompile(`^([mnovwx]|st1|xml|xmlns):[a-z]+$`)
	prefixedName = regexp.MustCompile(`^(aria|data)-[a-z-]+$`)
	cssName      = regexp.MustCompile(`^[a-z-]+$`)
)

func elementName(name []byte) string {
	if a := atom.Lookup(name); a != 0 {
		return a.String()
	}
	return nameIf(officeName, name)
}

func attributeName(name []byte) string {
	if prefixedName.Match(name) {
		return string(name)
	}
	return elementName(name)
}

func nameIf(form *regexp.Regexp, name []byte) string {
	if form.Match(name) {
		return string(name)
	}
	return hiddenName
}
