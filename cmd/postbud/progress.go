package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// progress is a bar on one line. It uses no escape codes, which older Windows consoles print.
type progress struct {
	out   io.Writer
	label string
	total int
	drawn time.Time
	width int
}

// newProgress returns a bar on standard error. It shows only on a terminal.
func newProgress(cmd *cobra.Command, label string, total int) *progress {
	p := &progress{out: io.Discard, label: label, total: max(total, 1)}
	if file, ok := cmd.ErrOrStderr().(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		p.out = file
	}
	return p
}

func (p *progress) set(done int) {
	const cells = 30
	if done < p.total && time.Since(p.drawn) < 100*time.Millisecond {
		return
	}
	line := fmt.Sprintf("%-9s [%-*s] %d/%d", p.label, cells, strings.Repeat("=", cells*min(max(done, 0), p.total)/p.total), done, p.total)
	p.drawn, p.width = time.Now(), max(p.width, len(line))
	fmt.Fprintf(p.out, "\r%-*s", p.width, line)
}

func (p *progress) clear() {
	if p.width > 0 {
		fmt.Fprintf(p.out, "\r%*s\r", p.width, "")
	}
}
