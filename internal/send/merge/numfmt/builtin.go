package numfmt

// A workbook leaves these to the machine that opens it.
const (
	// ShortDate is the code of a plain Danish date.
	ShortDate = "dd-mm-yyyy"
	longDate  = `d\. mmmm yyyy`
	longTime  = "hh:mm:ss"
)

var builtIn = map[int]string{
	1: "0", 2: "0.00", 3: "#,##0", 4: "#,##0.00",
	5: `#,##0 "kr."`, 6: `#,##0 "kr."`, 7: `#,##0.00 "kr."`, 8: `#,##0.00 "kr."`,
	9: "0%", 10: "0.00%", 11: "0.00E+00", 12: "# ?/?", 13: "# ??/??",
	14: ShortDate, 15: "dd-mmm-yy", 16: "dd-mmm", 17: "mmm-yy",
	18: "h:mm AM/PM", 19: "h:mm:ss AM/PM", 20: "hh:mm", 21: longTime, 22: ShortDate + " hh:mm",
	37: "#,##0", 38: "#,##0", 39: "#,##0.00", 40: "#,##0.00",
	41: `#,##0;-#,##0;"-"`, 42: `#,##0 "kr.";-#,##0 "kr.";"- kr."`,
	43: `#,##0.00;-#,##0.00;"-"`, 44: `#,##0.00 "kr.";-#,##0.00 "kr.";"- kr."`,
	45: "mm:ss", 46: "[h]:mm:ss", 47: "mm:ss.0", 48: "##0.0E+0", 49: "@",
}

// BuiltIn returns the code of a format that a workbook may use by its number alone.
func BuiltIn(id int) string {
	switch {
	case builtIn[id] != "":
		return builtIn[id]
	case 32 <= id && id <= 35: // East Asian times
		return longTime
	case 27 <= id && id <= 36, 50 <= id && id <= 58: // East Asian dates
		return ShortDate
	}
	return "General"
}
