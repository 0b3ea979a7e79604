package organisation

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const (
	top, below = "00000000-0000-4000-8000-0000000000e0", "00000000-0000-4000-8000-0000000000e2"

	unitsCSV = "Organisation ID;Navn;Forældre (Organisation ID);Udbetalende enhed – LOS-adresse;Henvendelsessted – navn\n" +
		below + ";Børn og Familie;" + top + ";;\n" + top + ";Korsbæk Kommune;;;\n"
	tasksCSV = "Organisation ID;Opgave ID\n" + below + ";27.03.04\n" + top + ";02\n"
)

func exported(units, tasks string) (*Directory, error) {
	d := &Directory{Units: map[string]Unit{}}
	if err := d.readUnits([]byte(units)); err != nil {
		return nil, err
	}
	return d, d.readTasks([]byte(tasks))
}

func TestExportsAreReadAsExcelSavesThem(t *testing.T) {
	want := map[string]Unit{top: {Name: "Korsbæk Kommune", Tasks: []string{"02"}}, below: {Name: "Børn og Familie", Parent: top, Tasks: []string{"27.03.04"}}}
	for name, save := range map[string]func(string) string{
		"as exported": strings.Clone,
		"Windows-1252": func(s string) string {
			return must(charmap.Windows1252.NewEncoder().String(strings.ReplaceAll(s, "\n", "\r\n")))
		},
		"Unicode text": func(s string) string {
			return must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(s, ";", "\t")))
		},
		"commas":                func(s string) string { return "\ufeffsep=,\n" + strings.ReplaceAll(s, ";", ",") },
		"a title and gaps":      func(s string) string { return "Udtræk;;\n\n" + strings.ReplaceAll(s, "\n", "\n;;\n") },
		"touched by hand":       strings.NewReplacer("Organisation ID;", " organisation-id ;", "e2", "E2", ";02", ";2", ";27.03.04", `;="27.03.04"`).Replace,
		"a header on two lines": strings.NewReplacer("Forældre (Organisation ID)", "\"Forældre\n(Organisation ID)\"").Replace,
	} {
		if d, err := exported(save(unitsCSV), save(tasksCSV)); err != nil || !reflect.DeepEqual(d.Units, want) {
			t.Errorf("%s: got %+v, %v", name, d, err)
		}
	}
}

func TestAnExportThatWouldMisplacePostIsRefusedByName(t *testing.T) {
	kle := func(cell string) string { return strings.Replace(tasksCSV, "27.03.04", cell, 1) }
	for _, c := range []struct{ units, tasks, words string }{
		{unitsCSV, kle("27-03-2004"), "row 2: \"27-03-2004\" is a KLE number that Excel has turned"},
		{unitsCSV, kle("27.03.2004"), "Excel has turned"},
		{unitsCSV, kle("00:05:01"), "Excel has turned"},
		{unitsCSV, kle("27.mar"), "Excel has turned"},
		{unitsCSV, kle("27,3"), "Excel has turned"},
		{unitsCSV, kle("27.3"), "Excel has turned"},
		{unitsCSV, kle(""), "not a KLE number"},
		{unitsCSV, kle("27;28"), "more cells than the header"},
		{unitsCSV, strings.Replace(tasksCSV, "e2", "e3", 1), "not in units_file"},
		{unitsCSV, "Organisation ID;Opgave ID\n", "no rows"},
		{tasksCSV, unitsCSV, "right export"},
		{strings.Replace(unitsCSV, top+";;\n", "00000000-0000-4000-8000-0000000000e9;;\n", 1), tasksCSV, "not in the file"},
		{strings.Replace(unitsCSV, "Kommune;", "Kommune;"+below, 1), tasksCSV, "circle"},
		{unitsCSV + below + ";Andet navn;" + top + "\n", tasksCSV, "row 4: the unit is listed before"},
		{"PK\x03\x04", tasksCSV, "workbook"},
	} {
		if _, err := exported(c.units, c.tasks); !strings.Contains(fmt.Sprint(err), c.words) {
			t.Errorf("got %v, want %q", err, c.words)
		}
	}
}

func FuzzExportsGiveATreeOrAnError(f *testing.F) {
	f.Add(unitsCSV, tasksCSV)
	f.Fuzz(func(t *testing.T, units, tasks string) {
		allocs.Watch(t, len(units)+len(tasks))
		if d, err := exported(units, tasks); err == nil {
			for id := range d.Units {
				if line := d.Ancestry(id, now); d.Units[line[len(line)-1]].Parent != "" {
					t.Errorf("%s has no root", id)
				}
			}
		}
	})
}
