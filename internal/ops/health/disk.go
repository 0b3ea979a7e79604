package health

import "fmt"

// lowDisk is the free space under which a disk is a concern. It is room for a few of the largest letters and bulks.
const lowDisk = 1 << 30

// Disk is the space that this node may still use under one of its folders.
type Disk struct {
	// Use is data or spool.
	Use  string
	Free uint64
}

// Low reports whether the disk is nearly full.
func (d Disk) Low() bool { return d.Free < lowDisk }

// Disks measures the disks of data_dir and the spool. It leaves out one that cannot be measured.
func (m *Monitor) Disks() (disks []Disk) {
	for _, folder := range []struct{ use, path string }{{"data", string(m.Config.DataDir)}, {"spool", string(m.Spool)}} {
		if free, err := freeBytes(folder.path); err == nil {
			disks = append(disks, Disk{folder.use, free})
		}
	}
	return disks
}

func (c *concerns) addDisks(disks []Disk) {
	for _, d := range disks {
		c.addIf(d.Low(), Warning, "disk", d.Use, fmt.Sprintf("This node's %s folder has only %d MB free.", d.Use, d.Free/1e6),
			"Add space. When it is full, no letter is taken in.")
	}
}
