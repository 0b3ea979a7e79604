package numfmt

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// language has the names of months and of days from Sunday, separated by spaces. The zero value has none.
type language struct {
	// tags are its ISO 639 codes, and id is the low ten bits of Windows' number for it.
	tags         string
	id           uint64
	months, days string
	// shortMonths and shortDays are left out where they are the first three letters.
	shortMonths, shortDays string
	// monthsAfterDay is for a language that inflects the month in a date.
	monthsAfterDay string
}

var languages = []language{
	{tags: "da", id: 0x06, months: "januar februar marts april maj juni juli august september oktober november december",
		days: "søndag mandag tirsdag onsdag torsdag fredag lørdag", shortDays: "sø ma ti on to fr lø"},
	{tags: "de", id: 0x07, months: "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
		shortMonths: "Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez",
		days:        "Sonntag Montag Dienstag Mittwoch Donnerstag Freitag Samstag", shortDays: "So Mo Di Mi Do Fr Sa"},
	{tags: "en", id: 0x09, months: "January February March April May June July August September October November December",
		days: "Sunday Monday Tuesday Wednesday Thursday Friday Saturday"},
	{tags: "es", id: 0x0a, months: "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
		days: "domingo lunes martes miércoles jueves viernes sábado"},
	{tags: "fi", id: 0x0b, months: "tammikuu helmikuu maaliskuu huhtikuu toukokuu kesäkuu heinäkuu elokuu syyskuu lokakuu marraskuu joulukuu",
		shortMonths: "tammi helmi maalis huhti touko kesä heinä elo syys loka marras joulu",
		days:        "sunnuntai maanantai tiistai keskiviikko torstai perjantai lauantai", shortDays: "su ma ti ke to pe la"},
	{tags: "fo", id: 0x38, months: "januar februar mars apríl mai juni juli august september oktober november desember",
		days: "sunnudagur mánadagur týsdagur mikudagur hósdagur fríggjadagur leygardagur"},
	{tags: "fr", id: 0x0c, months: "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
		shortMonths: "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
		days:        "dimanche lundi mardi mercredi jeudi vendredi samedi", shortDays: "dim. lun. mar. mer. jeu. ven. sam."},
	{tags: "is", id: 0x0f, months: "janúar febrúar mars apríl maí júní júlí ágúst september október nóvember desember",
		days: "sunnudagur mánudagur þriðjudagur miðvikudagur fimmtudagur föstudagur laugardagur"},
	{tags: "it", id: 0x10, months: "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
		days: "domenica lunedì martedì mercoledì giovedì venerdì sabato"},
	{tags: "kl", id: 0x6f, months: "januaari februaari marsi apriili maaji juuni juuli aggusti septembari oktobari novembari decembari",
		days: "sapaat ataasinngorneq marlunngorneq pingasunngorneq sisamanngorneq tallimanngorneq arfininngorneq"},
	{tags: "nb no", id: 0x14, months: "januar februar mars april mai juni juli august september oktober november desember",
		days: "søndag mandag tirsdag onsdag torsdag fredag lørdag"},
	{tags: "nl", id: 0x13, months: "januari februari maart april mei juni juli augustus september oktober november december",
		shortMonths: "jan feb mrt apr mei jun jul aug sep okt nov dec",
		days:        "zondag maandag dinsdag woensdag donderdag vrijdag zaterdag", shortDays: "zo ma di wo do vr za"},
	{tags: "pl", id: 0x15, months: "styczeń luty marzec kwiecień maj czerwiec lipiec sierpień wrzesień październik listopad grudzień",
		monthsAfterDay: "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada grudnia",
		days:           "niedziela poniedziałek wtorek środa czwartek piątek sobota", shortDays: "niedz. pon. wt. śr. czw. pt. sob."},
	{tags: "pt", id: 0x16, months: "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
		days: "domingo segunda-feira terça-feira quarta-feira quinta-feira sexta-feira sábado"},
	{tags: "sv", id: 0x1d, months: "januari februari mars april maj juni juli augusti september oktober november december",
		days: "söndag måndag tisdag onsdag torsdag fredag lördag"},
	{tags: "tr", id: 0x1f, months: "Ocak Şubat Mart Nisan Mayıs Haziran Temmuz Ağustos Eylül Ekim Kasım Aralık",
		days: "Pazar Pazartesi Salı Çarşamba Perşembe Cuma Cumartesi", shortDays: "Paz Pzt Sal Çar Per Cum Cmt"},
}

// languageOf reads a locale such as 406, 1010409, da-dk or en-us,1. The calendar is the third byte from the right of the
// first kind, and follows the comma of the second. With no language, it is Danish.
func languageOf(locale string) (names language, gregorian bool) {
	locale, options, _ := strings.Cut(locale, ",")
	tag, _, _ := strings.Cut(locale, "-")
	number, err := strconv.ParseUint(locale, 16, 32)
	calendar := number >> 16
	if err != nil || locale == "da" || locale == "de" { // these two tags are hexadecimal as well
		number = 0
		calendar, _ = strconv.ParseUint(options, 16, 16) // with no options, it is 0
	}
	gregorian = calendar&0xff <= 2
	if tag == "" || err == nil && number&0x3ff == 0 && tag != "de" {
		return languages[0], gregorian
	}
	if i := slices.IndexFunc(languages, func(l language) bool { return l.id == number&0x3ff || len(tag) == 2 && strings.Contains(l.tags, tag) }); i >= 0 {
		names = languages[i]
	}
	return names, gregorian
}

// month returns a month's name for mmm, mmmm or mmmmm.
func (l language) month(month, letters int, withDay bool) string {
	switch {
	case letters == 3:
		return cmp.Or(word(l.shortMonths, month-1), fmt.Sprintf("%.3s", word(l.months, month-1)))
	case letters == 5:
		return fmt.Sprintf("%.1s", word(l.months, month-1))
	case withDay && l.monthsAfterDay != "":
		return word(l.monthsAfterDay, month-1)
	}
	return word(l.months, month-1)
}

func (l language) weekday(day int, short bool) string {
	if short {
		return cmp.Or(word(l.shortDays, day), fmt.Sprintf("%.3s", word(l.days, day)))
	}
	return word(l.days, day)
}

func word(words string, index int) string {
	for range index {
		_, words, _ = strings.Cut(words, " ")
	}
	first, _, _ := strings.Cut(words, " ")
	return first
}
