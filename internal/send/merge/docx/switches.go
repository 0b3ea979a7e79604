package docx

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/postbud/postbud/internal/send/merge/numfmt"
)

// format is what the switches of a merge field ask for (ECMA-376 part 1, 17.16.4). The zero value changes nothing.
type format struct {
	// read turns a value into the number that picture shows. Both are set for a number or a date.
	read    func(value string) (float64, error)
	picture *numfmt.Format
	recase  func(string) string
	// before and after stand around a value that is not empty.
	before, after string
}

func (f format) show(value string) (string, error) {
	if value == "" {
		return "", nil
	}
	if f.picture != nil {
		number, err := f.read(value)
		if err == nil {
			value, err = f.picture.Number(number, false)
		}
		if err != nil {
			return "", err
		}
	}
	if f.recase != nil {
		value = f.recase(value)
	}
	return f.before + value + f.after, nil
}

var cases = map[string]func(string) string{
	"upper": strings.ToUpper, "lower": strings.ToLower,
	"caps": func(s string) string { return capitalise(strings.ToLower(s), " -\n") }, "firstcap": func(s string) string { return capitalise(s, "") },
}

// capitalise makes a capital of the first letter, and of each that follows one of the separators.
func capitalise(text, separators string) string {
	letters := []rune(text)
	for i := range letters {
		if i == 0 || strings.ContainsRune(separators, letters[i-1]) {
			letters[i] = unicode.ToUpper(letters[i])
		}
	}
	return string(letters)
}

// parseSwitches reads what follows a merge field's name.
func parseSwitches(words []string) (f format, err error) {
	for len(words) > 0 && err == nil {
		name := strings.ToLower(words[0])
		words = words[1:]
		if name == `\m` || name == `\v` {
			continue
		} else if len(words) == 0 || !strings.HasPrefix(name, `\`) {
			return f, fmt.Errorf("is followed by %.40q, which is no whole switch; put quotes around a name with spaces", name)
		}
		argument := words[0]
		words = words[1:]
		switch keyword := strings.ToLower(argument); {
		case name == `\b`:
			f.before = argument
		case name == `\f`:
			f.after = argument
		case name == `\*` && cases[keyword] != nil:
			f.recase = cases[keyword]
		case name == `\*` && (keyword == "mergeformat" || keyword == "charformat"):
		case name == `\#` && numberPicture.MatchString(argument):
			f.read, f.picture = readNumber, numberFormat(argument)
		case name == `\@` && datePicture.MatchString(argument):
			f.read, f.picture = readDate, dateFormat(argument)
		default:
			err = fmt.Errorf("has the switch %s %.40q, which Postbud cannot follow; remove it, and give the column that look in the list", name, argument)
		}
	}
	return f, err
}

var (
	// numberPicture matches a Danish picture such as "#.##0,00 kr.", as the text before, the digits and the text after.
	numberPicture = regexp.MustCompile(`^([\pL. €$]{0,20}?)((?:[#0]{1,3}(?:\.[#0]{3}){1,4}|[#0]{1,15})(?:,0{1,10})?)((?: [\pL.€%]{0,20}|,-)?)$`)
	datePicture   = regexp.MustCompile(`^(?:[dDMyY./, -]|'[^'"]*'){1,50}$`)
	datePart      = regexp.MustCompile(`[dD]+|M+|[yY]+|'[^']*'|.`)
)

// numberFormat turns a picture into a spreadsheet's format, where the point and the comma have each other's roles.
func numberFormat(picture string) *numfmt.Format {
	m := numberPicture.FindStringSubmatch(picture)
	return numfmt.Parse(`"` + m[1] + `"` + strings.NewReplacer(".", ",", ",", ".").Replace(m[2]) + `"` + m[3] + `"`)
}

func dateFormat(picture string) *numfmt.Format {
	return numfmt.Parse(datePart.ReplaceAllStringFunc(picture, func(part string) string {
		if strings.ContainsAny(part[:1], "dDMyY") {
			return strings.ToLower(part)
		}
		return `"` + strings.Trim(part, "'") + `"`
	}))
}

var danishNumber = regexp.MustCompile(`^-?(?:[1-9]\d{0,2}(?:\.\d{3}){1,4}|\d{1,15})(?:,\d+)?$`)

func readNumber(value string) (float64, error) {
	value = strings.TrimSpace(strings.TrimSuffix(strings.TrimPrefix(value, "kr."), "kr."))
	if !danishNumber.MatchString(value) {
		return 0, errors.New(`is not a number such as 1.234,50, which its merge field's switch \# needs`)
	}
	return strconv.ParseFloat(strings.NewReplacer(".", "", ",", ".").Replace(value), 64)
}

var danishMonths = strings.Fields("januar februar marts april maj juni juli august september oktober november december")

// readDate returns a date as a spreadsheet's number of days.
func readDate(value string) (float64, error) {
	if words := strings.Fields(strings.ToLower(value)); len(words) == 3 && slices.Contains(danishMonths, words[1]) {
		value = fmt.Sprintf("%s%d.%s", words[0], slices.Index(danishMonths, words[1])+1, words[2])
	}
	// A date with slashes may have the month first, so it is not read.
	for _, layout := range []string{"2-1-2006", "2.1.2006", time.DateOnly} {
		if date, err := time.Parse(layout, value); err == nil {
			const daysBefore1970 = 25569
			return float64(date.Unix()/(24*60*60) + daysBefore1970), nil
		}
	}
	return 0, errors.New(`is not a date such as 03-05-2026, which its merge field's switch \@ needs`)
}
