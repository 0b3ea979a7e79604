//go:build interop

package console_test

import (
	"bytes"
	"flag"
	"fmt"
	"image"
	"image/color"
	"image/png"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/testkit/rig"
)

var screenshots = flag.String("screenshots", "", "a folder to save each page in, wide and narrow")

// user uses the console with the keyboard alone.
type user struct{ *rig.Browser }

// reach tabs to the control whose text or label starts with some words.
func (u user) reach(words string) {
	u.Helper()
	for range 200 {
		u.Press("Tab")
		if name := u.Eval(`(e => e === document.body ? "" : e.ariaLabel ?? (e.labels?.[0] ?? e).textContent)(document.activeElement)`); strings.HasPrefix(strings.TrimSpace(name), words) {
			if u.Eval("getComputedStyle(document.activeElement).outlineStyle") == "none" {
				u.Errorf("the focus on %q does not show", words)
			}
			return
		}
	}
	u.Fatalf("the keyboard does not reach %q on:\n%s", words, u.text())
}

func (u user) enter() { u.Loading(func() { u.Press("Enter") }) }

func (u user) follow(words string) {
	u.Helper()
	u.reach(words)
	u.enter()
}

func (u user) text() string { return u.Eval("document.body.innerText") }

// sees checks that the page has some words, and holds it to testdata/audit.js on a wide and a narrow screen.
func (u user) sees(name string, words ...string) {
	u.Helper()
	for _, w := range words {
		if !strings.Contains(u.text(), w) {
			u.Errorf("%s lacks %q:\n%s", name, w, u.text())
		}
	}
	for _, width := range []int{320, 1280} {
		u.Resize(width, 860)
		if faults := u.faults(); faults != "" {
			u.Errorf("%s at %d pixels:\n%s", name, width, faults)
		}
		if *screenshots != "" {
			rig.Check(u, os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), u.wholePage(width), 0o644))
		}
	}
}

// wholePage returns a picture of the page, in which any PDF has been drawn.
func (u user) wholePage(width int) []byte {
	u.Helper()
	defer u.Resize(width, 860)
	for range 2 { // a letter's frame grows with the window
		height, err := strconv.Atoi(u.Eval("document.documentElement.scrollHeight"))
		rig.Check(u, err)
		u.Resize(width, height)
	}
	if u.Eval(pdfFrame) != "null" {
		u.seesPDF()
	}
	return u.Screenshot()
}

const pdfFrame = `document.querySelector("iframe:not([sandbox])")`

// seesPDF waits until the page's frame shows white paper in the browser's dark viewer.
// A frame that a policy has blocked is grey, and one whose viewer has no document is all dark.
func (u user) seesPDF() {
	u.Helper()
	var frame image.Rectangle
	_, err := fmt.Sscan(u.Eval(`(f => (f.scrollIntoView(), r = f.getBoundingClientRect(), [r.left, r.top, r.right, r.bottom].map(Math.round).join(" ")))(`+pdfFrame+`)`),
		&frame.Min.X, &frame.Min.Y, &frame.Max.X, &frame.Max.Y)
	rig.Check(u, err)
	rig.Await(u, "the PDF in its frame", time.Minute, func() bool {
		picture, err := png.Decode(bytes.NewReader(u.Screenshot()))
		rig.Check(u, err)
		var white, dark int
		for y := frame.Min.Y; y < frame.Max.Y; y++ {
			if grey := color.GrayModel.Convert(picture.At(frame.Min.X+frame.Dx()/2, y)).(color.Gray).Y; grey == 255 {
				white++
			} else if grey < 100 {
				dark++
			}
		}
		return white > frame.Dy()/4 && dark > frame.Dy()/20
	})
}

func (u user) faults() string {
	script, err := os.ReadFile("testdata/audit.js")
	rig.Check(u, err)
	return u.Eval(string(script))
}

// awaits waits for the page to bring itself up to date.
func (u user) awaits(words string) {
	u.Helper()
	rig.Await(u, words, time.Minute, func() bool { return strings.Contains(u.text(), words) })
}

// chooses puts a file with some content in the field that has a label.
func (u user) chooses(label, name, content string) {
	file := filepath.Join(u.TempDir(), name)
	rig.Check(u, os.WriteFile(file, []byte(content), 0o600))
	u.reach(label)
	u.Choose(file)
}
