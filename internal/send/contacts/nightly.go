package contacts

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"time"

	"github.com/postbud/postbud/transport"
)

const (
	// maxAge lets two nights fail before look-ups do.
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

	turn    chan struct{} // a lock on the rest, which a caller can give up waiting for
	good    *list
	checked time.Time
	judged  version // the last that was read to a verdict
	verdict error
}

func newNightly(f folder, log *slog.Logger) *nightly {
	return &nightly{folder: f, log: log, turn: make(chan struct{}, 1), judged: version{size: -1}}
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
	return contacts, nil
}

func (n *nightly) current(ctx context.Context) (*list, error) {
	select {
	case n.turn <- struct{}{}:
		defer func() { <-n.turn }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if n.fresh() && time.Since(n.checked) < checkInterval {
		return n.good, nil
	}
	err := n.refresh(ctx)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	n.checked = time.Now()
	switch {
	case n.good == nil:
		return nil, err
	case !n.fresh():
		if err == nil {
			err = errors.New("the server has none newer; ask Digital Post's support why")
		}
		return nil, fmt.Errorf("the last good list is from %s, over %d days ago, and is not used: %w",
			n.good.made.Format(time.DateOnly), maxAge/(24*time.Hour), err)
	case err != nil:
		n.log.Warn("contacts.csv cannot be renewed; the last good list is used", "made", n.good.made, "error", err)
	}
	return n.good, nil
}

func (n *nightly) fresh() bool { return n.good != nil && time.Since(n.good.made) <= maxAge }

// refresh reads the file if it has changed, and keeps it if it is good.
func (n *nightly) refresh(ctx context.Context) error {
	v, err := n.version(ctx)
	if err != nil {
		return err
	}
	if v == n.judged {
		return n.verdict
	}
	l, err := n.download(ctx, v)
	if err == nil {
		err = l.mayReplace(n.good)
	}
	if _, flawed := errors.AsType[flaw](err); flawed || err == nil {
		n.judged, n.verdict = v, err
	}
	if err == nil {
		n.good = l
		n.log.Info("contacts.csv read", "made", l.made, "rows", l.rows)
	}
	return err
}

func (n *nightly) version(ctx context.Context) (version, error) {
	info, err := n.folder.Stat(ctx, transport.ContactsFile)
	if failure, ok := errors.AsType[*transport.Error](err); ok && failure.Reason == transport.NotFound {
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
	l, err := readList(&exactly{file, v.size})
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

// mayReplace is the defence against a file that was cut at the end of a row, which
// the format cannot show. The register does not shrink by a hundredth overnight;
// the extra 100 rows are for the short lists of test environments.
func (l *list) mayReplace(old *list) error {
	switch {
	case time.Until(l.made) > 24*time.Hour:
		return flaw(fmt.Sprintf("it is dated %s, in the future; check this machine's clock", l.made.Format(time.DateOnly)))
	case old == nil:
		return nil
	case l.made.Before(old.made):
		return flaw("it is older than the last good list")
	case l.rows < old.rows-old.rows/100-100:
		return flaw(fmt.Sprintf("it has %d rows against %d before, so it seems cut short; if it is right, restart the gateway", l.rows, old.rows))
	}
	return nil
}

// exactly fails if its file ends early.
type exactly struct {
	file io.Reader
	left int64
}

func (e *exactly) Read(p []byte) (int, error) {
	n, err := e.file.Read(p)
	e.left -= int64(n)
	if err == io.EOF && e.left > 0 {
		err = errors.New("the download ended early; try again")
	}
	return n, err
}
