package sandbox

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/pkg/sftp"

	"github.com/postbud/postbud/memo"
)

// fileRefusals are the error messages of negative technical receipts by SFTP, by error code (13.4.4).
var fileRefusals = map[string]string{
	"file.is.empty":                "Filen %s har ikke noget indhold.",
	"transmission.uuid.not.unique": "TransmissionId %s er ugyldigt. TransmissionId skal være entydigt",
	"unknown.error":                "Der er opstået en ukendt fejl for filen %s. Prøv at sende filen igen.",
}

func writable(name string) bool {
	_, isFolder := folders[name]
	return !isFolder && folders[path.Dir(name)].write
}

// Filewrite creates a file. One that is created right in memos/ is picked up at once,
// while it is still empty. That is the worst that can happen to a client that does not upload to
// memos/tmp and then move the file.
func (v *sftpConnection) Filewrite(r *sftp.Request) (io.WriterAt, error) {
	name, c := v.relativeToHome(r.Filepath), &call{operation: OpSFTPCreate}
	_, err := v.step(c, func(now time.Time) answer {
		if !writable(name) {
			return stepDenied
		}
		if _, found := v.system.files[name]; !found || r.Pflags().Trunc {
			v.system.files[name] = nil
		}
		v.pickUp(c, name, nil, now)
		return stepDone
	})
	return openFile{v, name}, err
}

type openFile struct {
	*sftpConnection
	name string
}

func (f openFile) WriteAt(p []byte, offset int64) (int, error) {
	_, err := f.step(&call{operation: OpSFTPWrite}, func(time.Time) answer {
		if offset < 0 || offset > maxSFTPFile-int64(len(p)) {
			return stepFailed
		}
		if content, found := f.system.files[f.name]; found {
			content = append(content, make([]byte, max(0, int(offset)+len(p)-len(content)))...)
			copy(content[offset:], p)
			f.system.files[f.name] = content
		}
		return stepDone
	})
	if err != nil {
		return 0, err
	}
	return len(p), nil
}

func (f openFile) Close() error {
	c := &call{operation: OpSFTPClose}
	_, err := f.step(c, func(time.Time) answer {
		if content := f.system.files[f.name]; len(content) > 0 && f.takeFault(c, TruncateFile).Kind != "" {
			f.system.files[f.name] = content[:len(content)/2]
		}
		return stepDone
	})
	return err
}

// move renames a file. An archive that lands in memos/ is judged before the answer.
func (v *sftpConnection) move(from, to string) error {
	c := &call{operation: OpSFTPMove}
	var arrivals []arrival
	if archiveID(to) != "" {
		v.mu.Lock()
		content := slices.Clone(v.system.files[from])
		v.mu.Unlock()
		var damage verdict
		arrivals, damage = unpack(bytes.NewReader(content), inspector{sender: v.system.System, keep: v.options.KeepMemos, contacts: v.contacts})
		c.memos = len(arrivals)
		for _, a := range arrivals {
			c.letters = append(c.letters, a.uuid)
		}
		if !damage.accepted() {
			arrivals = append(arrivals, arrival{verdict: damage})
		}
	}
	_, err := v.step(c, func(now time.Time) answer {
		content, found := v.system.files[from]
		switch _, taken := v.system.files[to]; {
		case !writable(from) || !writable(to):
			return stepDenied
		case !found:
			return stepMissing
		case taken:
			return stepFailed
		}
		delete(v.system.files, from)
		v.system.files[to] = content
		v.pickUp(c, to, arrivals, now)
		return stepDone
	})
	return err
}

// archiveID returns the UUID of an archive in memos/. It is "" for a file that is ignored.
func archiveID(name string) string {
	if id, ok := strings.CutSuffix(path.Base(name), ".tar.lzma"); ok && path.Dir(name) == "memos" && memo.IsUUID(id) {
		return strings.ToLower(id)
	}
	return ""
}

// pickUp takes a file away if it is an archive in memos/, and issues its technical
// receipt and its business receipts. The caller holds v.mu.
func (v *sftpConnection) pickUp(c *call, name string, arrivals []arrival, now time.Time) {
	id, sys := archiveID(name), v.system
	if id == "" {
		return
	}
	code := ""
	switch {
	case sys.archives[id]:
		code = "transmission.uuid.not.unique"
	case len(sys.files[name]) == 0:
		code = "file.is.empty"
	case v.takeFault(c, FailFile).Kind != "":
		code = "unknown.error"
	}
	delete(sys.files, name)
	sys.archives[id] = true
	if code != "" {
		v.issue(c, newReceipt(id, arrival{}, verdict{code, fmt.Sprintf(fileRefusals[code], path.Base(name))}, now), now)
		return
	}
	v.issue(c, receipt{TransmissionID: id, TimeStamp: timeStamp(now), Status: "RECEIVED"}, now)
	v.recordArrivals(c, id, v.failArchive(c, arrivals), now)
}

// file returns the receipt as in 10.7.4.2.
func (r *receipt) file() []byte {
	if r.asFile == nil {
		text := bytes.NewBufferString("<?xml version='1.0' encoding='UTF-8'?>")
		xml.NewEncoder(text).EncodeElement(r, xml.StartElement{Name: xml.Name{Local: "receipt"}}) // strings cannot fail
		r.asFile = text.Bytes()
	}
	return r.asFile
}
