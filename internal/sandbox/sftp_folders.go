package sandbox

import (
	"bytes"
	"io"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/pkg/sftp"

	"github.com/postbud/postbud/memo"
)

// rights are what a system may do in a folder.
type rights struct{ list, write, remove bool }

// folders gives a system's rights in each folder (10.7.4.1, and 4.6 for contacts/). The guide's table
// does not allow listing receipts/, but 14.1.5.2.1 polls it, and a client could not learn the files'
// names otherwise.
var folders = map[string]rights{
	".":            {list: true},
	"memos":        {write: true, remove: true},
	"memos/tmp":    {write: true, remove: true},
	"receipts":     {list: true, remove: true},
	"receipts/tmp": {},
	"contacts":     {list: true},
}

const (
	contactsPath = "contacts/contacts.csv"
	maxSFTPFile  = 1 << 30 // files are kept in memory
)

// PutFile puts a file in an SFTP system's home folder, such as "receipts/junk.xml".
// One at "contacts/contacts.csv" stands in for the sandbox's own. It panics if there is no such system.
func (s *Sandbox) PutFile(system, name string, content []byte) {
	sys := s.mustFind(system)
	s.mu.Lock()
	defer s.mu.Unlock()
	sys.files[name] = slices.Clone(content)
}

// Files returns the names of what has been uploaded or put in an SFTP system's home
// folder and is still there, in order. It panics if there is no such system.
func (s *Sandbox) Files(system string) (names []string) {
	sys := s.mustFind(system)
	s.mu.Lock()
	defer s.mu.Unlock()
	for name := range sys.files {
		names = append(names, name)
	}
	slices.Sort(names)
	return names
}

func (v *sftpConnection) home() string { return "/" + v.system.credentials.SSHUser }

// relativeToHome makes a path relative to the home folder. A path outside it gets the prefix "../", so that it
// matches no entry of folders.
func (v *sftpConnection) relativeToHome(absolute string) string {
	if rest, ok := strings.CutPrefix(absolute+"/", v.home()+"/"); ok {
		return path.Clean(rest)
	}
	return "../" + absolute
}

// receiptID returns the id of the receipt that a path would name, or "".
func receiptID(name string) string {
	if id, ok := strings.CutSuffix(path.Base(name), ".xml"); ok && path.Dir(name) == "receipts" {
		return id
	}
	return ""
}

// callOnFile returns a call for an operation on a file. If the file is a receipt, the call names its
// letter, so that [Fault.Letter] applies.
func (v *sftpConnection) callOnFile(op Operation, name string) *call {
	v.mu.Lock()
	defer v.mu.Unlock()
	c := &call{operation: op}
	if r := v.system.receipts.find(receiptID(name)); r != nil {
		c.letters = []string{r.MessageUUID}
	}
	return c
}

// read returns a file's content. The caller holds v.mu.
func (v *sftpConnection) read(name string, now time.Time) answer {
	content, found := v.system.files[name]
	switch r := v.currentReceipts(v.system, now).find(receiptID(name)); {
	case path.Dir(name) == "receipts/tmp":
		return stepDenied
	case found:
	case r != nil:
		content = r.file()
	case name == contactsPath:
		content = v.contactsCSV()
	default:
		return stepMissing
	}
	return answer{status: http.StatusOK, body: content}
}

// Fileread opens a file for reading.
func (v *sftpConnection) Fileread(r *sftp.Request) (io.ReaderAt, error) {
	name := v.relativeToHome(r.Filepath)
	content, err := v.step(v.callOnFile(OpSFTPRead, name), func(now time.Time) answer {
		reply := v.read(name, now)
		reply.body = slices.Clone(reply.body)
		return reply
	})
	return bytes.NewReader(content), err
}

// Filecmd moves or removes a file. Nothing else is allowed, such as making a folder.
func (v *sftpConnection) Filecmd(r *sftp.Request) error {
	name := v.relativeToHome(r.Filepath)
	switch r.Method {
	case "Rename":
		return v.move(name, v.relativeToHome(r.Target))
	case "Remove":
		return v.remove(name)
	case "Setstat":
		return nil // clients set times and modes after an upload
	}
	return sftp.ErrSSHFxPermissionDenied
}

func (v *sftpConnection) remove(name string) error {
	_, err := v.step(v.callOnFile(OpSFTPRemove, name), func(now time.Time) answer {
		if _, isFolder := folders[name]; isFolder || !folders[path.Dir(name)].remove {
			return stepDenied
		}
		if _, found := v.system.files[name]; !found && !v.currentReceipts(v.system, now).remove(receiptID(name)) {
			return stepMissing
		}
		delete(v.system.files, name)
		return stepDone
	})
	return err
}

// Filelist lists a folder, or describes a file or a folder.
func (v *sftpConnection) Filelist(r *sftp.Request) (sftp.ListerAt, error) {
	name := v.relativeToHome(r.Filepath)
	var found entries
	var err error
	switch _, isFolder := folders[name]; {
	case r.Method == "List":
		_, err = v.step(&call{operation: OpSFTPList}, func(now time.Time) answer {
			if !isFolder {
				return stepMissing
			} else if !folders[name].list {
				return stepDenied
			}
			found = v.list(name, now)
			return stepDone
		})
	case isFolder:
		found = entries{folderEntry(name)}
	default:
		var content []byte
		content, err = v.step(v.callOnFile(OpSFTPStat, name), func(now time.Time) answer { return v.read(name, now) })
		found = entries{fileEntry(name, len(content))}
	}
	return found, err
}

// list returns what is in a folder. The caller holds v.mu.
func (v *sftpConnection) list(folder string, now time.Time) (found entries) {
	for name := range folders {
		if name != "." && path.Dir(name) == folder {
			found = append(found, folderEntry(name))
		}
	}
	for name, content := range v.system.files {
		if path.Dir(name) == folder && name != contactsPath {
			found = append(found, fileEntry(name, len(content)))
		}
	}
	switch folder {
	case "contacts":
		found = append(found, fileEntry(contactsPath, len(v.read(contactsPath, now).body)))
	case "receipts":
		for e := v.currentReceipts(v.system, now).visible.Front(); e != nil; e = e.Next() {
			r := e.Value.(*receipt)
			found = append(found, entry{r.ID + ".xml", int64(len(r.file())), 0o444, r.appears})
		}
	}
	return found
}

func folderEntry(name string) entry {
	mode := fs.ModeDir
	if folders[name].list {
		mode |= 0o500
	}
	if folders[name].remove {
		mode |= 0o300
	}
	return entry{path.Base(name), 0, mode, validFrom}
}

func fileEntry(name string, size int) entry {
	if name == contactsPath {
		return entry{path.Base(name), int64(size), 0o444, lastNight()}
	}
	return entry{path.Base(name), int64(size), 0o644, time.Now()}
}

// lastNight is when the list of contacts was made.
func lastNight() time.Time {
	year, month, day := time.Now().Add(-3 * time.Hour).In(memo.Denmark()).Date()
	return time.Date(year, month, day, 3, 0, 0, 0, memo.Denmark())
}

// entry is an [fs.FileInfo].
type entry struct {
	name     string
	size     int64
	mode     fs.FileMode
	modified time.Time
}

func (e entry) Name() string       { return e.name }
func (e entry) Size() int64        { return e.size }
func (e entry) Mode() fs.FileMode  { return e.mode }
func (e entry) ModTime() time.Time { return e.modified }
func (e entry) IsDir() bool        { return e.mode.IsDir() }
func (e entry) Sys() any           { return nil }

type entries []fs.FileInfo

func (e entries) ListAt(page []fs.FileInfo, offset int64) (int, error) {
	if offset >= int64(len(e)) {
		return 0, io.EOF
	}
	return copy(page, e[offset:]), nil
}
