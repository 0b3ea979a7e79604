package numfmt

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// number returns what each token shows of a value that is not negative, and whether the digits came to zero.
func (s *section) number(value float64) (out []string, zero bool) {
	d := newDecimal(value).shift(s.scale)
	out = make([]string, len(s.tokens))
	for i, t := range s.tokens {
		out[i] = t.text
		if t.kind == kindGeneral || t.kind == kindText {
			out[i] = general(d)
		}
	}
	switch {
	case !s.has(kindDigit):
		return out, false
	case s.has(kindSlash):
		return out, s.fraction(out, min(value*math.Pow10(min(s.scale, 200)), 1e200))
	case s.has(kindExponent):
		s.scientific(out, d)
		return out, d.isZero()
	}
	whole, decimals := s.places(len(s.tokens))
	d = d.round(len(decimals))
	s.fill(out, whole, decimals, d)
	return out, d.isZero()
}

// general shows 11 characters as Excel does, or more where a whole digit or the øre would be lost.
func general(d decimal) string {
	if d.isZero() || d.point <= 15 && (d.point > -4 || len(d.digits)-d.point <= 9) {
		return d.round(max(10-max(d.point, 1), 2)).String()
	}
	d = d.round(6 - d.point)
	return fmt.Sprintf("%sE%+03d", d.shift(1-d.point), d.point-1)
}

// digitsIn returns the indexes of the digit tokens in a range.
func (s *section) digitsIn(from, to int) (indexes []int) {
	for i := from; i < to; i++ {
		if s.is(i, kindDigit) {
			indexes = append(indexes, i)
		}
	}
	return indexes
}

// places returns the digit tokens before and after the decimal separator, up to end.
func (s *section) places(end int) (whole, decimals []int) {
	point := s.index(kindPoint)
	if point < 0 || point > end {
		point = end
	}
	return s.digitsIn(0, point), s.digitsIn(point, end)
}

// unused is what a digit token shows where the number has no digit.
var unused = map[string]string{"0": "0", "?": pad}

func (s *section) fill(out []string, wholePlaces, decimalPlaces []int, d decimal) {
	whole, decimals := d.split()
	if point := s.index(kindPoint); len(wholePlaces) == 0 && point >= 0 {
		out[point] = whole + ","
	}
	s.fillWhole(out, wholePlaces, whole, s.grouped)
	for n, i := range decimalPlaces {
		out[i] = unused[s.tokens[i].text]
		if n < len(decimals) {
			out[i] = decimals[n : n+1]
		}
	}
}

// fillWhole fills places from the right. The first place takes all the digits that are left.
func (s *section) fillWhole(out []string, places []int, digits string, grouped bool) {
	for n, i := range places {
		var b strings.Builder
		// Positions count from the right, from 0.
		own := len(places) - 1 - n
		highest := own
		if n == 0 {
			highest = max(own, len(digits)-1)
		}
		for position := highest; position >= own; position-- {
			digit := unused[s.tokens[i].text]
			if position < len(digits) {
				digit = digits[len(digits)-1-position:][:1]
			}
			b.WriteString(digit)
			if grouped && position > 0 && position%3 == 0 && digit != "" && digit != pad {
				b.WriteByte('.')
			}
		}
		out[i] = b.String()
	}
}

func (s *section) scientific(out []string, d decimal) {
	e := s.index(kindExponent)
	whole, decimals := s.places(e)
	power := func(d decimal) int {
		if d.isZero() {
			return 0
		} else if n := len(whole); n > 1 && s.tokens[whole[0]].text == "#" { // ##0.0E+0 goes in steps of three
			return int(math.Floor(float64(d.point-1)/float64(n))) * n
		}
		return d.point - len(whole)
	}
	d = d.round(len(decimals) - power(d))
	exponent := power(d)
	s.fill(out, whole, decimals, d.shift(-exponent))
	out[e] = strings.TrimSuffix(out[e], "-")
	if exponent < 0 {
		out[e] = out[e][:1] + "-"
	}
	s.fillWhole(out, s.digitsIn(e, len(s.tokens)), strconv.Itoa(max(exponent, -exponent)), false)
}

// fraction fills in the likes of "# ?/?" and "?/8", and reports whether that came to zero.
func (s *section) fraction(out []string, value float64) (zero bool) {
	slash := s.index(kindSlash)
	start := slash
	for s.is(start-1, kindDigit) {
		start--
	}
	wholePlaces, below := s.digitsIn(0, start), s.digitsIn(slash, len(s.tokens))
	var whole float64
	if len(wholePlaces) > 0 {
		whole, value = math.Modf(value)
	}
	denominator, err := strconv.ParseFloat(s.tokens[slash].text[1:], 64)
	if err != nil {
		denominator = denominatorOf(value, math.Pow10(min(len(below), 7))-1)
	}
	numerator := math.Round(value * denominator)
	if len(wholePlaces) > 0 && numerator == denominator {
		whole, numerator = whole+1, 0
	}
	digits := func(n float64) string { return strconv.FormatFloat(n, 'f', 0, 64) }
	s.fillWhole(out, wholePlaces, strings.TrimPrefix(digits(whole), "0"), s.grouped)
	s.fillWhole(out, s.digitsIn(start, slash), digits(numerator), false)
	s.fillWhole(out, below, digits(denominator), false)
	if len(wholePlaces) > 0 && numerator == 0 {
		ones := wholePlaces[len(wholePlaces)-1]
		out[ones] = cmp.Or(strings.Trim(out[ones], pad), "0")
		for i := start; i <= slices.Max(append(below, slash)); i++ {
			out[i] = pad
		}
	}
	return whole == 0 && numerator == 0
}

// denominatorOf follows a value's continued fraction for as long as the denominator stays within a limit.
func denominatorOf(value, limit float64) float64 {
	previous, denominator := 0.0, 1.0
	for _, rest := math.Modf(value); rest > 1e-9; {
		term := math.Floor(1/rest + 1e-9)
		next := term*denominator + previous
		if next > limit {
			break
		}
		previous, denominator, rest = denominator, next, 1/rest-term
	}
	return denominator
}
