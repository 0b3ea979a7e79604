package contacts

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

const day = 24 * time.Hour

// server is a folder in memory, and the copy that reads from it.
type server struct {
	*testing.T
	files   fstest.MapFS
	nightly *nightly
	log     strings.Builder
	opens   int
	// serve, if set, stands between the file and a download.
	serve func(io.Reader) io.Reader
}

func onServer(t *testing.T, test func(*server)) {
	synctest.Test(t, func(t *testing.T) {
		s := &server{T: t, files: fstest.MapFS{}}
		s.nightly = newNightly(s, slog.New(slog.NewTextHandler(&s.log, nil)))
		test(s)
	})
}

func (s *server) Stat(_ context.Context, path string) (fs.FileInfo, error) {
	if s.files[path] == nil {
		return nil, &transport.Error{Reason: transport.NotFound}
	}
	return s.files.Stat(path)
}

func (s *server) Open(_ context.Context, path string) (io.ReadCloser, error) {
	s.opens++
	file, err := s.files.Open(path)
	if s.serve != nil {
		return io.NopCloser(s.serve(file)), err
	}
	return file, err
}

func (s *server) put(text string) {
	s.files[transport.ContactsFile] = &fstest.MapFile{Data: []byte(text), ModTime: time.Now()}
}

// tonight returns a list that registers the numbers from 0 up to n.
func tonight(n int) string {
	text := []byte(listHead(time.Now()))
	for i := range n {
		text = fmt.Appendf(text, "310290%04d;P;D;1\n", i)
	}
	return string(text)
}

func (s *server) ask(number int) ([]Contact, error) {
	return s.nightly.lookup(s.Context(), []ID{{memo.ID(fmt.Sprintf("310290%04d", number)), memo.CPR}})
}

func (s *server) expect(number int, want Status, opens int) {
	s.Helper()
	if got, err := s.ask(number); err != nil || got[0].Status != want || s.opens != opens {
		s.Errorf("got %v and %v after %d downloads, want %s after %d", got, err, s.opens, want, opens)
	}
}

func (s *server) expectError(want string) {
	s.Helper()
	_, err := s.ask(0)
	mentions(s.T, err, want)
}

func TestTheListIsReadAgainOnlyWhenItHasChanged(t *testing.T) {
	onServer(t, func(s *server) {
		s.put(tonight(1000))
		var callers sync.WaitGroup
		for range 5 {
			callers.Go(func() { s.expect(999, Registered, 1) })
		}
		callers.Wait()
		time.Sleep(day)
		s.expect(999, Registered, 1)
		s.put(tonight(999))
		time.Sleep(checkInterval)
		s.expect(999, Unknown, 2)
	})
}

func TestABadFileNeverReplacesAGoodCopy(t *testing.T) {
	for cause, file := range map[string]func() string{
		"lists no contacts": func() string { return "" },
		"may be cut short":  func() string { return strings.TrimSuffix(tonight(1000), ";1\n") },
		"seems cut short":   func() string { return tonight(800) },
		"older than":        func() string { return listHead(time.Now().Add(-2*day)) + "3102900000;P;D;1" },
		"in the future":     func() string { return listHead(time.Now().Add(9*day)) + "3102900000;P;D;1" },
	} {
		onServer(t, func(s *server) {
			s.put(tonight(1000))
			s.expect(999, Registered, 1)
			time.Sleep(day)
			s.put(file())
			s.expect(999, Registered, 2)
			if !strings.Contains(s.log.String(), cause) {
				s.Errorf("the log lacks %q: %s", cause, &s.log)
			}
			time.Sleep(day)
			s.expect(999, Registered, 2)
			time.Sleep(2 * day)
			s.expectError("over 3 days ago")
			s.expectError(cause)
			s.put(tonight(1001))
			s.expect(1000, Registered, 3)
		})
	}
}

func TestAMissingOrStaleListIsAnErrorAndNotUnknown(t *testing.T) {
	onServer(t, func(s *server) {
		s.expectError("not on the server")
		s.put(tonight(10))
		time.Sleep(maxAge + time.Second)
		s.expectError("from 2000-01-01, over 3 days ago")
	})
}

func TestAnIncompleteDownloadIsNotUsedAndIsTriedAgain(t *testing.T) {
	onServer(t, func(s *server) {
		s.put(tonight(1000))
		for _, size := range []int{len(tonight(500)), len(tonight(500)) + 5} {
			s.serve = func(r io.Reader) io.Reader { return io.LimitReader(r, int64(size)) }
			s.expectError("ended early")
		}
		s.serve = func(r io.Reader) io.Reader { s.put(tonight(2000)); return r }
		s.expectError("changed while it was read")
		s.serve = nil
		s.expect(1999, Registered, 4)
	})
}

func TestACallerCanGiveUpWaitingForAnothersDownload(t *testing.T) {
	onServer(t, func(s *server) {
		s.put(tonight(10))
		s.serve = func(r io.Reader) io.Reader { time.Sleep(time.Hour); return r }
		var first sync.WaitGroup
		first.Go(func() { s.expect(9, Registered, 1) })
		synctest.Wait()
		ctx, cancel := context.WithTimeout(s.Context(), time.Second)
		defer cancel()
		start := time.Now()
		if _, err := s.nightly.lookup(ctx, nil); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second {
			s.Errorf("got %v after %v, want the deadline after a second", err, time.Since(start))
		}
		first.Wait()
	})
}
