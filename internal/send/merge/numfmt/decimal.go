package numfmt

import (
	"strconv"
	"strings"
)

// decimal is a number that is not negative: 0.digits times ten to the power of point. Zero has no digits.
//
// Excel keeps 15 significant digits and rounds those. Rounding the float would turn 1.005, which is stored a little low, into 1.00.
type decimal struct {
	digits string
	point  int
}

func newDecimal(value float64) decimal {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(value, 'e', 14, 64), "e")
	power, _ := strconv.Atoi(exponent)
	return decimal{strings.TrimRight(mantissa[:1]+mantissa[2:], "0"), power + 1}
}

func (d decimal) isZero() bool { return d.digits == "" }

// shift multiplies by a power of ten.
func (d decimal) shift(power int) decimal { return decimal{d.digits, d.point + power} }

// round keeps so many decimals. A half goes up.
func (d decimal) round(decimals int) decimal {
	keep := d.point + decimals
	switch {
	case keep >= len(d.digits):
		return d
	case keep < 0:
		return decimal{}
	case d.digits[keep] < '5':
		return decimal{strings.TrimRight(d.digits[:keep], "0"), d.point}
	}
	head := strings.TrimRight(d.digits[:keep], "9")
	if head == "" {
		return decimal{"1", d.point + 1}
	}
	return decimal{head[:len(head)-1] + string(head[len(head)-1]+1), d.point}
}

// split returns the digits before the separator with no leading zeros, and those after it with no trailing ones.
func (d decimal) split() (whole, decimals string) {
	switch {
	case d.isZero():
		return "", ""
	case d.point <= 0:
		return "", strings.Repeat("0", -d.point) + d.digits
	case d.point >= len(d.digits):
		return d.digits + strings.Repeat("0", d.point-len(d.digits)), ""
	}
	return d.digits[:d.point], d.digits[d.point:]
}

func (d decimal) String() string {
	whole, decimals := d.split()
	if whole == "" {
		whole = "0"
	}
	if decimals == "" {
		return whole
	}
	return whole + "," + decimals
}
