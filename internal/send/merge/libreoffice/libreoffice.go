// Package libreoffice turns Word documents into PDFs, with the optional outside program of that name.
//
// The program takes as long to start as to convert dozens of letters, so each process gets many, and each core gets a
// process. A process that crashes or hangs is replaced, and goes on with the document that it was at. If that
// document fails again, the job fails with its number.
//
// The documents hold personal data and lie in the clear, so each process has a private [folder] that is removed
// however Postbud ends. This package does not look into them: the caller removes what could load outside content.
package libreoffice

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"
)

const (
	// TimeLimit is how long one document may take, with the start of the program.
	TimeLimit = time.Minute
	// maxRound is the most documents for one process. The launcher soffice silently drops all after about 245.
	maxRound = 200
	// maxRoundBytes bounds the filled documents that wait on disk for one process.
	maxRoundBytes = 256 << 20
	// leastShare is how many documents it takes to be worth another process.
	leastShare = 20
	// maxPDF is more than fits in a letter.
	maxPDF = 100 << 20
)

// processes lets all jobs together run one process for each core.
var processes = semaphore.NewWeighted(int64(runtime.GOMAXPROCS(0)))

// Job is some documents to convert, numbered from 0.
type Job struct {
	// Dir is where the private folders are made. Empty means the system's folder for temporary files.
	Dir   string
	Count int
	// Write writes a .docx file. It is called for several documents at once, and may be called again for one.
	Write func(n int, to io.Writer) error
	// Take is given each PDF once, one at a time and in any order.
	Take func(n int, pdf []byte) error
	// Limit replaces TimeLimit, unless it is zero.
	Limit time.Duration
}

// DocumentError is for a document that LibreOffice failed on twice.
type DocumentError struct {
	N int
	// Cause says what LibreOffice did, such as "took over 1m0s".
	Cause string
}

func (e DocumentError) Error() string {
	return fmt.Sprintf("document %d: LibreOffice %s", e.N, e.Cause)
}

// Convert does a job. When it returns, its processes have ended and its files are gone.
func Convert(ctx context.Context, job Job) error {
	program, err := Find()
	if err != nil || job.Count == 0 {
		return err
	}
	sweep(job.Dir)
	job.Limit = cmp.Or(job.Limit, TimeLimit)
	workers := min(runtime.GOMAXPROCS(0), divideUp(job.Count, leastShare))
	running, ctx := errgroup.WithContext(ctx)
	var taking sync.Mutex
	for i := range workers {
		running.Go(func() error {
			f, err := newFolder(job.Dir)
			if err != nil {
				return fmt.Errorf("making a folder for LibreOffice: %w", err)
			}
			w := worker{Job: job, program: program, folder: f, taking: &taking, next: job.Count * i / workers, end: job.Count * (i + 1) / workers}
			return errors.Join(w.work(ctx), f.remove())
		})
	}
	return running.Wait()
}

func divideUp(a, b int) int { return (a + b - 1) / b }

// worker converts the documents from next up to end, in rounds of one process each.
type worker struct {
	Job
	program   string
	folder    *folder
	taking    *sync.Mutex
	next, end int
}

func (w *worker) work(ctx context.Context) error {
	for failedAt := -1; w.next < w.end; {
		err := w.round(ctx)
		if failure, ok := errors.AsType[DocumentError](err); ok && failure.N != failedAt {
			failedAt = failure.N
			err = w.folder.reset()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// round has one process convert some of the documents that are left.
func (w *worker) round(ctx context.Context) error {
	if err := processes.Acquire(ctx, 1); err != nil {
		return err
	}
	defer processes.Release(1)
	files, err := w.writeDocuments(ctx)
	if err != nil {
		return err
	}
	p, err := start(w.program, w.folder, files)
	if err != nil {
		return err
	}
	defer p.stop()
	end, deadline := w.next+len(files), time.Now().Add(w.Limit)
	for {
		ended := p.wait(50 * time.Millisecond)
		taken, err := w.takePDFs(end)
		switch {
		case err != nil || ctx.Err() != nil:
			return cmp.Or(err, ctx.Err())
		case w.next == end && (ended || time.Now().After(deadline)):
			return nil
		case ended:
			return DocumentError{w.next, p.lastWords()}
		case taken > 0:
			deadline = time.Now().Add(w.Limit)
		case time.Now().After(deadline):
			return DocumentError{w.next, fmt.Sprintf("took over %v", w.Limit)}
		}
	}
}

// writeDocuments writes the documents of the next round, and returns their names. The rounds are of even size.
func (w *worker) writeDocuments(ctx context.Context) (names []string, err error) {
	left, size := w.end-w.next, 0
	var document bytes.Buffer
	for i := range divideUp(left, divideUp(left, maxRound)) {
		document.Reset()
		name := documentName(w.next + i)
		if err := cmp.Or(ctx.Err(), w.Write(w.next+i, &document)); err != nil {
			return nil, err
		} else if err := os.WriteFile(w.folder.path(name), document.Bytes(), 0o600); err != nil {
			return nil, err
		}
		names, size = append(names, name), size+document.Len()
		if size > maxRoundBytes {
			break
		}
	}
	return names, nil
}

func documentName(n int) string { return fmt.Sprintf("%s/%d.docx", lettersDir, n) }
func pdfName(n int) string      { return fmt.Sprintf("%s/%d.pdf", lettersDir, n) }

// takePDFs hands over the PDFs that are whole, in order up to end, and removes their files.
func (w *worker) takePDFs(end int) (taken int, err error) {
	w.taking.Lock()
	defer w.taking.Unlock()
	for ; w.next < end; w.next, taken = w.next+1, taken+1 {
		file := w.folder.path(pdfName(w.next))
		if info, err := os.Stat(file); err == nil && info.Size() > maxPDF {
			return taken, DocumentError{w.next, fmt.Sprintf("made a PDF of over %d MiB", maxPDF>>20)}
		}
		pdf, _ := os.ReadFile(file) // one that cannot be read is not ready
		if !bytes.HasSuffix(bytes.TrimSpace(pdf), []byte("%%EOF")) {
			break
		} else if err := w.Take(w.next, pdf); err != nil {
			return taken, err
		}
		// Windows refuses while LibreOffice has them open. They then go with the folder.
		_ = os.Remove(file)
		_ = os.Remove(w.folder.path(documentName(w.next)))
	}
	return taken, nil
}
