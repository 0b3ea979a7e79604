package contacts

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/postbud/postbud/transport"
)

const (
	// maxAge is how old a list may be and still be used. It allows for two nights with no new list.
	maxAge = 72 * time.Hour
	// checkInterval is how long a copy is used without asking whether the file has changed.
	checkInterval = time.Minute
)

// folder is a system's files on Digital Post's SFTP server.
type folder interface {
	Stat(ctx context.Context, path string) (fs.FileInfo, error)
	Open(ctx context.Context, path string) (io.ReadCloser, error)
}

// version tells one upload of the file from the next.
type version struct{ size, modified int64 }

// nightly answers from the last good contacts.csv, which it reads when it is needed.
type nightly struct {
	folder folder
	log    *slog.Logger
	// amend, if set, corrects answers by what has happened since their list was made.
	amend func(ctx context.Context, contacts []Contact, listMade time.Time) (damaged int, err error)
	// damagedSignUps is how many the latest look-up met, so that each is logged once.
	damagedSignUps atomic.Int64

	lock        chan struct{} // guards the fields below; a channel, so that a caller can give up waiting
	lastGood    *list
	checked     time.Time
	lastRead    version // the last version that was accepted, or refused for its content
	lastReadErr error
}

func newNightly(f folder, log *slog.Logger) *nightly {
	return &nightly{folder: f, log: log, lock: make(chan struct{}, 1), lastRead: version{size: -1}}
}

func (n *nightly) lookup(ctx context.Context, ids []ID) ([]Contact, error) {
	l, err := n.current(ctx)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", transport.ContactsFile, err)
	}
	contacts := make([]Contact, len(ids))
	for i, id := range ids {
		contacts[i] = l.contact(id)
	}
	if n.amend == nil {
		return contacts, nil
	}
	damaged, err := n.amend(ctx, contacts, l.made)
	if err == nil && n.damagedSignUps.Swap(int64(damaged)) < int64(damaged) {
		n.log.Warn("some stored sign-ups for NemSMS are damaged, so look-ups by SFTP lack them until the next list", "count", damaged)
	}
	return contacts, err
}

func (n *nightly) current(ctx context.Context) (*list, error) {
	select {
	case n.lock <- struct{}{}:
		defer func() { <-n.lock }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if n.fresh() && time.Since(n.checked) < checkInterval {
		return n.lastGood, nil
	}
	err := n.refresh(ctx)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	n.checked = time.Now()
	switch {
	case n.lastGood == nil:
		return nil, err
	case !n.fresh():
		if err == nil {
			err = errors.New("the server has none newer; ask Digital Post's support why")
		}
		return nil, fmt.Errorf("the last good list is from %s, over %d days ago, and is not used: %w",
			n.lastGood.made.Format(time.DateOnly), maxAge/(24*time.Hour), err)
	case err != nil:
		n.log.Warn("contacts.csv cannot be renewed; the last good list is used", "made", n.lastGood.made, "error", err)
	}
	return n.lastGood, nil
}

func (n *nightly) fresh() bool { return n.lastGood != nil && time.Since(n.lastGood.made) <= maxAge }

// refresh reads the file if it has changed, and keeps it if it is good.
func (n *nightly) refresh(ctx context.Context) error {
	v, err := n.version(ctx)
	if err != nil {
		return err
	}
	if v == n.lastRead {
		return n.lastReadErr
	}
	l, err := n.download(ctx, v)
	if err == nil {
		err = l.mayReplace(n.lastGood)
	}
	if _, badContent := errors.AsType[contentError](err); badContent || err == nil {
		n.lastRead, n.lastReadErr = v, err
	}
	if err == nil {
		n.lastGood = l
		n.log.Info("contacts.csv read", "made", l.made, "rows", l.rows)
	}
	return err
}

func (n *nightly) version(ctx context.Context) (version, error) {
	info, err := n.folder.Stat(ctx, transport.ContactsFile)
	if failedFor(transport.NotFound, err) {
		return version{}, errors.New("the file is not on the server; Digital Post puts it there between 3 and 4 each night")
	} else if err != nil {
		return version{}, err
	}
	return version{info.Size(), info.ModTime().Unix()}, nil
}

// download reads the file, and makes sure that it was all of version v.
func (n *nightly) download(ctx context.Context, v version) (*list, error) {
	file, err := n.folder.Open(ctx, transport.ContactsFile)
	if err != nil {
		return nil, err
	}
	l, err := readList(&sizeCheckedReader{file, v.size})
	file.Close()
	if err != nil {
		return nil, err
	}
	if after, err := n.version(ctx); err != nil {
		return nil, err
	} else if after != v {
		return nil, errors.New("the file changed while it was read; try again in some minutes")
	}
	return l, nil
}

// mayReplace refuses a list that is wrongly dated or much shorter than the old one. The format
// cannot show that a file was cut at the end of a row. The register does not shrink by a hundredth overnight;
// the extra 100 rows are for the short lists of test environments.
func (l *list) mayReplace(old *list) error {
	switch {
	case time.Until(l.made) > 24*time.Hour:
		return contentError(fmt.Sprintf("it is dated %s, in the future; check this machine's clock", l.made.Format(time.DateOnly)))
	case old == nil:
		return nil
	case l.made.Before(old.made):
		return contentError("it is older than the last good list")
	case l.rows < old.rows-old.rows/100-100:
		return contentError(fmt.Sprintf("it has %d rows against %d before, so it seems cut short; if it is right, restart the gateway", l.rows, old.rows))
	}
	return nil
}

// sizeCheckedReader fails if its file ends early.
type sizeCheckedReader struct {
	file io.Reader
	left int64
}

func (e *sizeCheckedReader) Read(p []byte) (int, error) {
	n, err := e.file.Read(p)
	e.left -= int64(n)
	if err == io.EOF && e.left > 0 {
		err = errors.New("the download ended early; try again")
	}
	return n, err
}
