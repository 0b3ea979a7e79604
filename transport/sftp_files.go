package transport

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"

	"github.com/pkg/sftp"
	"github.com/postbud/postbud/receipts"
)

// ContactsFile is the nightly list of who is registered (4.6), for [SFTP.Open].
const ContactsFile = "contacts/contacts.csv"

// Stat describes a file in the system's home folder. The reason is [NotFound] if there is none.
func (c *SFTP) Stat(ctx context.Context, name string) (fs.FileInfo, error) {
	s, release, err := c.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	info, err := s.Stat(s.path(name))
	if err != nil {
		return nil, s.fileFailure("looking for "+name, err)
	}
	return info, nil
}

// Open reads a file in the system's home folder. The caller closes it. A download
// that breaks off is an error from Read, never an early end.
func (c *SFTP) Open(ctx context.Context, name string) (io.ReadCloser, error) {
	s, release, err := c.acquire(ctx)
	if err != nil {
		return nil, err
	}
	f, err := s.Open(s.path(name))
	if err != nil {
		defer release()
		return nil, s.fileFailure("opening "+name, err)
	}
	s.watchdog.Stop()
	// The sftp package splits a large read into requests that travel together.
	return &download{s, f, name, bufio.NewReaderSize(f, 1<<20), release}, nil
}

// download is a file being read. The stall timer runs only during Read and Close, since a slow caller
// is not a stalled server.
type download struct {
	session *session
	file    *sftp.File
	name    string
	content io.Reader
	release func()
}

func (d *download) Read(p []byte) (int, error) {
	if d.content == nil {
		return 0, fs.ErrClosed
	}
	d.session.watchdog.Reset(d.session.stall)
	defer d.session.watchdog.Stop()
	n, err := d.content.Read(p)
	if err != nil && err != io.EOF {
		return n, d.session.fileFailure("reading "+d.name, err)
	}
	return n, err
}

func (d *download) Close() error {
	if d.content != nil {
		d.content = nil
		d.session.watchdog.Reset(d.session.stall)
		_ = d.file.Close() // a failed close does not spoil what was read
		d.release()
	}
	return nil
}

// ListReceipts returns the names of the files in receipts/, without those that are
// still being written in receipts/tmp. A name says nothing about what is in the file.
func (c *SFTP) ListReceipts(ctx context.Context) ([]string, error) {
	s, release, err := c.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	entries, err := s.ReadDir(s.path("receipts"))
	if err != nil {
		return nil, s.failure("listing receipts", err, NoAnswer)
	}
	var names []string
	for _, entry := range entries {
		if entry.Mode().IsRegular() && entry.Name() != "tmp" {
			names = append(names, entry.Name())
		}
	}
	return names, nil
}

// ReceiptFile is a file in receipts/.
type ReceiptFile struct {
	Name    string
	Receipt receipts.Receipt
	// Err is set if this file cannot be read, or holds no receipt.
	Err error
}

// ReadReceipts reads files in receipts/, many at a time, and deletes none. Files that
// are gone are left out. If the connection fails, it returns the error with those it has.
func (c *SFTP) ReadReceipts(ctx context.Context, names []string) ([]ReceiptFile, error) {
	s, release, err := c.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	files := make([]ReceiptFile, len(names))
	forEachConcurrently(len(names), func(i int) {
		r, err := s.readReceipt(names[i])
		files[i] = (ReceiptFile{Name: names[i], Receipt: r})
		if err != nil {
			files[i].Err = s.fileFailure(fmt.Sprintf("reading the receipt %q", names[i]), err)
		}
	})
	read := files[:0]
	for _, f := range files {
		switch failure, _ := errors.AsType[*Error](f.Err); {
		case failure != nil && failure.Reason == NoAnswer:
			err = s.failure("reading receipts", s.err(), NoAnswer)
		case failure == nil || failure.Reason != NotFound:
			read = append(read, f)
		}
	}
	return read, err
}

func (s *session) readReceipt(name string) (receipts.Receipt, error) {
	f, err := s.Open(s.receiptPath(name))
	if err != nil {
		return receipts.Receipt{}, err
	}
	defer f.Close()
	return receipts.Parse(bufio.NewReader(f))
}

// DeleteReceipts deletes files in receipts/, many at a time; one that is gone already
// is no error. It returns those that the server would not delete, each with its cause.
func (c *SFTP) DeleteReceipts(ctx context.Context, names []string) (kept map[string]error, err error) {
	s, release, err := c.acquire(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	failures := make([]error, len(names))
	forEachConcurrently(len(names), func(i int) { failures[i] = s.Remove(s.receiptPath(names[i])) })
	if err := s.err(); err != nil {
		return nil, s.failure("deleting receipts", err, NoAnswer)
	}
	kept = map[string]error{}
	for i, err := range failures {
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			kept[names[i]] = s.fileFailure(fmt.Sprintf("deleting the receipt %q", names[i]), err)
		}
	}
	return kept, nil
}

func (s *session) receiptPath(name string) string { return s.path("receipts/" + path.Base(name)) }
