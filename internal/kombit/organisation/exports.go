package organisation

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/memo"
)

const maxExport = 16 << 20

// The columns of the two CSV exports, units and tasks (section 4.3 of KOMBIT's solution description).
var (
	unitColumns = []string{"Organisation ID", "Navn", "Forældre (Organisation ID)"}
	taskColumns = []string{"Organisation ID", "Opgave ID"}
)

// readExports makes a directory with no users from the system's CSV exports.
func readExports(o *config.Organisation) (*Directory, error) {
	d := &Directory{Units: map[string]Unit{}}
	if err := readExport(o.UnitsFile, d.readUnits); err != nil {
		return nil, err
	}
	return d, readExport(o.TasksFile, d.readTasks)
}

// CheckAgainst refuses exports that have under half the units or tasks of those in use, as a file that
// is cut short has. Either organisation may be nil.
func (o *Organisation) CheckAgainst(inUse *Organisation) error {
	if o == nil || inUse == nil || o.exported == nil || inUse.exported == nil || o.config.CVR != inUse.config.CVR {
		return nil
	}
	tasks := func(d *Directory) (n int) {
		for _, u := range d.Units {
			n += len(u.Tasks)
		}
		return n
	}
	was, is := inUse.exported, o.exported
	if halved(len(was.Units), len(is.Units)) || halved(tasks(was), tasks(is)) {
		return fmt.Errorf("organisation: the exports have %d units and %d tasks, where they had %d and %d; export all of both again, or restart if that is right",
			len(is.Units), tasks(is), len(was.Units), tasks(was))
	}
	return nil
}

// exportedAt returns when the older of the export files was saved, or zero if one is missing.
func exportedAt(o *config.Organisation) time.Time {
	units, unitsErr := os.Stat(string(o.UnitsFile))
	tasks, tasksErr := os.Stat(string(o.TasksFile))
	if unitsErr != nil || tasksErr != nil {
		return time.Time{}
	}
	return slices.MinFunc([]time.Time{units.ModTime(), tasks.ModTime()}, time.Time.Compare)
}

func readExport(file config.Path, read func(data []byte) error) error {
	f, err := os.Open(string(file))
	if err != nil {
		return err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxExport+1))
	if len(data) > maxExport {
		err = fmt.Errorf("it is over %d MiB", maxExport>>20)
	} else if err == nil {
		err = read(data)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", file, err)
	}
	return nil
}

func (d *Directory) readUnits(data []byte) error {
	var order []string
	err := eachRow(data, unitColumns, func(cells []string) error {
		id, u := unitID(cells[0]), Unit{Name: textfile.OneLine(cells[1]), Parent: unitID(cells[2])}
		switch earlier, twice := d.Units[id]; {
		case !memo.IsUUID(id) || u.Parent != "" && !memo.IsUUID(u.Parent):
			return errors.New("the unit's or its parent's id is not a UUID; export the file again")
		case u.Name == "":
			return errors.New("the unit has no name")
		case twice && (earlier.Name != u.Name || earlier.Parent != u.Parent):
			return errors.New("the unit is listed before, with another name or parent")
		}
		d.Units[id], order = u, append(order, id)
		return nil
	})
	if err != nil {
		return err
	}
	for _, id := range order {
		line := d.Ancestry(id, time.Now())
		above := d.Units[line[len(line)-1]].Parent
		if _, known := d.Units[above]; known {
			return fmt.Errorf("the units above %q go in a circle", d.Units[id].Name)
		} else if above != "" {
			return fmt.Errorf("%q is under the unit %s, which is not in the file; export all of the organisation", d.Units[id].Name, above)
		}
	}
	return nil
}

// dateOrTime is what Excel makes of 27.03.04 or 00.05.01 when it opens the file.
var dateOrTime = regexp.MustCompile(`^\d+([-/:]\d+){1,2}|^\d+[-.] ?\pL{3}|^\d+\.\d+\.\d{4}$|^\d+[.,]\d+$|^\d{5}$`)

// readTasks reads which units handle which KLE subjects. The export has no roles, so each unit counts
// as responsible for its subjects.
func (d *Directory) readTasks(data []byte) error {
	return eachRow(data, taskColumns, func(cells []string) error {
		id, kle := unitID(cells[0]), strings.TrimPrefix(cells[1], "'")
		if len(kle) == 1 {
			kle = "0" + kle // Excel has read a main group such as 05 as a number, and dropped the zero
		}
		u, known := d.Units[id]
		switch {
		case !known:
			return errors.New("the unit is not in units_file; export both files again")
		case kleForm.MatchString(kle):
			u.Tasks = append(u.Tasks, kle)
			d.Units[id] = u
			return nil
		case dateOrTime.MatchString(kle):
			return fmt.Errorf("%.20q is a KLE number that Excel has turned into a date, a time or a number; use the export as it came, or import the column as text", kle)
		}
		return fmt.Errorf("%.20q is not a KLE number such as 00.05.01", kle)
	})
}

func unitID(cell string) string { return strings.Trim(normalize(cell), "{}") }

// eachRow calls use with the wanted columns of each row below the header that is not empty.
func eachRow(data []byte, wanted []string, use func(cells []string) error) error {
	text, err := textfile.Decode(data, nil)
	if bytes.HasPrefix(data, []byte(textfile.ZipMagic)) {
		err = errors.New("it is a workbook")
	}
	if err != nil {
		return fmt.Errorf(`%w; save it as "CSV UTF-8"`, err)
	}
	c, err := textfile.SplitCSV(text, func(cells []string) bool { return pick(cells, cells, wanted) != nil })
	if err != nil || c.Header.Number == 0 {
		return fmt.Errorf("no row is a header with the columns %q; check that it is the right export", wanted)
	}
	header, used := c.Header.Cells, false
	for r, err := range c.Rows {
		switch {
		case err != nil:
		case r.Number < c.Header.Number || strings.Join(r.Cells, "") == "" || slices.Equal(r.Cells, header):
		case strings.Join(r.Cells[min(len(r.Cells), len(header)):], "") != "":
			err = errors.New("it has more cells than the header; put quotes around text that holds the separator")
		default:
			used, err = true, use(pick(header, r.Cells, wanted))
		}
		if err != nil {
			return fmt.Errorf("row %d: %w", r.Number, err)
		}
	}
	if !used {
		return errors.New("it has no rows below its header")
	}
	return nil
}

// pick returns a row's cells in the given columns, or nil if the header lacks one of them.
func pick(header, cells, columns []string) (picked []string) {
	for _, column := range columns {
		i := slices.IndexFunc(header, func(name string) bool { return textfile.Heading(name) == textfile.Heading(column) })
		if i < 0 {
			return nil
		}
		picked = append(picked, "")
		if i < len(cells) {
			picked[len(picked)-1] = cells[i]
		}
	}
	return picked
}
