package console

import (
	"io"
	"slices"
	"sync"
	"time"

	"github.com/postbud/postbud/internal/core/spool"
)

// The bounds on kept files. Past one, the oldest go.
const (
	keptFor                        = time.Hour
	maxKeptSets, maxKeptSetsEach   = 64, 16
	maxKeptBytes, maxKeptBytesEach = 8 * maxUpload, 2 * maxUpload
)

// keeper holds the files of the forms that were last submitted, so that their user need not choose them again.
// They are in spools, whose keys exist only in this process. Another node, or this one after a restart, has none of them.
type keeper struct {
	mu   sync.Mutex
	sets []*keptSet // the oldest first
}

// keptSet is one form's files. It never changes, so an id stands for just the files that its page named.
type keptSet struct {
	id     string
	owner  user
	files  fileSet
	expiry *time.Timer
}

// fileSet is a form's files by their field, and the spool that they are in.
type fileSet struct {
	spool  *spool.Buffer
	fields map[string][]upload
}

func (f fileSet) add(field, name string, content io.Reader) (err error) {
	u := upload{Name: name, spool: f.spool, offset: f.spool.Size()}
	u.size, err = io.Copy(f.spool, content)
	f.fields[field] = append(f.fields[field], u)
	return err
}

// keep takes over the files, and closes their spool when their time or room is up.
func (k *keeper) keep(id string, owner user, files fileSet) {
	k.mu.Lock()
	defer k.mu.Unlock()
	set := &keptSet{id: id, owner: owner, files: files}
	set.expiry = time.AfterFunc(keptFor, func() {
		k.mu.Lock()
		defer k.mu.Unlock()
		k.drop(set)
	})
	k.sets = append(k.sets, set)
	k.trim(maxKeptSetsEach, maxKeptBytesEach, func(s *keptSet) bool { return s.owner == owner })
	k.trim(maxKeptSets, maxKeptBytes, func(*keptSet) bool { return true })
}

// trim drops the oldest of the sets that count, until the rest are within the bounds.
func (k *keeper) trim(sets int, bytes int64, counts func(*keptSet) bool) {
	for _, s := range slices.Backward(slices.Clone(k.sets)) {
		if !counts(s) {
			continue
		}
		sets, bytes = sets-1, bytes-s.files.spool.Size()
		if sets < 0 || bytes < 0 {
			k.drop(s)
		}
	}
}

func (k *keeper) drop(set *keptSet) {
	if i := slices.Index(k.sets, set); i >= 0 {
		k.sets = slices.Delete(k.sets, i, i+1)
		set.expiry.Stop()
		set.files.spool.Close()
	}
}

// restore copies the wanted files of a user's own set, and reports whether that set is still kept.
func (k *keeper) restore(id string, owner user, to fileSet, wanted func(field, name string) bool) (found bool, err error) {
	k.mu.Lock()
	defer k.mu.Unlock()
	i := slices.IndexFunc(k.sets, func(s *keptSet) bool { return s.id == id && s.owner == owner })
	if i < 0 {
		return false, nil
	}
	for field, uploads := range k.sets[i].files.fields {
		for _, u := range uploads {
			if err == nil && wanted(field, u.Name) {
				err = to.add(field, u.Name, u.open())
			}
		}
	}
	return true, err
}
