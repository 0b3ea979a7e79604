package numfmt

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type kind int

const (
	kindLiteral kind = iota
	kindDigit        // 0, # or ?
	kindPoint
	kindComma
	kindPercent
	kindExponent // E+ or E-
	kindSlash    // with a fraction's denominator, if that is fixed
	kindGeneral
	kindText // @
	kindDate // such as yyyy, [h] or AM/PM
)

type token struct {
	kind kind
	text string
}

// section is what stands between two semicolons of a code.
type section struct {
	tokens    []token
	condition *condition
	// locale is the tag in [$-406] or [$-da-DK], in lower case.
	locale string
	// grouped is set if thousands are separated. The number is multiplied by ten to the power of scale.
	grouped bool
	scale   int
	// twelveHours is set if a time has AM or PM, and hasDay if a date has its day.
	twelveHours, hasDay bool
}

func (s *section) index(k kind) int {
	return slices.IndexFunc(s.tokens, func(t token) bool { return t.kind == k })
}

func (s *section) has(k kind) bool { return s.index(k) >= 0 }

// is reports whether there is a token at i, of this kind.
func (s *section) is(i int, k kind) bool { return 0 <= i && i < len(s.tokens) && s.tokens[i].kind == k }

// condition is the likes of [>=100].
type condition struct {
	operator string
	limit    float64
}

func (c *condition) holds(value float64) bool {
	return value < c.limit && strings.Contains(c.operator, "<") || value > c.limit && strings.Contains(c.operator, ">") ||
		value == c.limit && strings.Contains(c.operator, "=")
}

func (c *condition) onlyNegative() bool {
	return !strings.Contains(c.operator, ">") && c.limit <= 0 && !c.holds(0)
}

func (c *condition) leavesNoPositive() bool { return c.operator[0] == '>' && c.limit <= 0 }

var (
	lexeme      = regexp.MustCompile(`(?is)"[^"]*"?|[\\_*].|\[[^]]*]|general|am/pm|a/p|e[+-]|/[1-9]\d{0,8}|y+|m+|d+|h+|s+|.`)
	elapsed     = regexp.MustCompile(`^\[(h+|m+|s+)]$`)
	conditional = regexp.MustCompile(`^\[(<>|[<>]=?|=) *([^]]+)]$`)
	symbols     = map[string]kind{"0": kindDigit, "#": kindDigit, "?": kindDigit, ".": kindPoint, ",": kindComma, "%": kindPercent,
		"e+": kindExponent, "e-": kindExponent, "general": kindGeneral, "@": kindText, "am/pm": kindDate, "a/p": kindDate}
)

func parseSections(code string) []section {
	sections := []section{{}}
	for _, text := range lexeme.FindAllString(code, -1) {
		if text == ";" {
			sections = append(sections, section{})
		} else {
			sections[len(sections)-1].add(text)
		}
	}
	for i := range sections {
		sections[i].settle()
	}
	return sections
}

func (s *section) add(text string) {
	lower := strings.ToLower(text)
	t := token{symbols[lower], text}
	switch first := lower[0]; {
	case first == '"':
		t.text = strings.Trim(text, `"`)
	case first == '\\':
		t.text = text[1:]
	case first == '_' || first == '*':
		t.text = pad
	case first == '/':
		t.kind = kindSlash
	case strings.IndexByte("ymdhs", first) >= 0 || elapsed.MatchString(lower):
		t.kind = kindDate
	case strings.HasPrefix(text, "[$"):
		currency, locale, _ := strings.Cut(text[2:len(text)-1], "-")
		t.text = currency
		if currency == "" {
			s.locale = strings.ToLower(locale)
		}
	case first == '[' && len(text) > 1: // a condition or a colour
		if m := conditional.FindStringSubmatch(text); m != nil {
			limit, _ := strconv.ParseFloat(strings.TrimSpace(m[2]), 64) // what is no number counts as 0
			s.condition = &condition{m[1], limit}
		}
		return
	}
	s.tokens = append(s.tokens, t)
}

// settle decides what the tokens mean whose meaning depends on their neighbours.
func (s *section) settle() {
	switch s.locale {
	case "f800", "x-sysdate":
		s.tokens, s.locale = parseSections(longDate)[0].tokens, ""
	case "f400", "x-systime":
		s.tokens, s.locale = parseSections(longTime)[0].tokens, ""
	}
	// The only digits in a date are the decimals of its seconds.
	digit := s.index(kindDigit)
	if s.has(kindDate) && !s.has(kindGeneral) && (digit < 0 || s.is(digit-1, kindPoint) && s.is(digit-2, kindDate)) {
		s.twelveHours, s.hasDay = s.shows("a"), s.shows("d")
		return
	}
	pointSeen := false
	for i := range s.tokens {
		t, before, after := &s.tokens[i], s.is(i-1, kindDigit), s.is(i+1, kindDigit)
		switch {
		case t.kind == kindPercent:
			s.scale += 2
		case t.kind == kindComma && before && after:
			s.grouped, t.text = s.grouped || !pointSeen, ""
		case t.kind == kindComma && (before || s.is(i-1, kindComma)):
			s.scale, t.text = s.scale-3, ""
		case t.kind == kindPoint && !pointSeen && (before || after):
			pointSeen, t.text = true, ","
		case t.kind == kindSlash && before && (after || t.text != "/"):
		case t.kind == kindExponent && 0 <= digit && digit < i:
		case t.kind != kindDigit && t.kind != kindGeneral && t.kind != kindText:
			t.kind = kindLiteral // such as the letters and the point of an unquoted "DKK" or "kr."
		}
	}
}
