package rig

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// Browser is one tab of headless Chromium, driven through the DevTools protocol on a pipe.
type Browser struct {
	testing.TB
	// Complaints are the errors in its console, which include what a content security policy has blocked.
	Complaints []string
	// Requests are the URLs that pages have asked for.
	Requests []string

	to, from *os.File
	answers  *bufio.Reader
	session  string
	calls    int
	loads    int
}

// StartBrowser starts a browser that can resolve no name, and so reaches only loopback addresses.
func StartBrowser(t testing.TB) *Browser {
	t.Helper()
	program := interop.Program(t, "chromium")
	profile, err := os.MkdirTemp("", "postbud-browser-") // its helpers may outlive it, which t.TempDir would call a failure
	Check(t, err)
	theirIn, to, err := os.Pipe()
	Check(t, err)
	from, theirOut, err := os.Pipe()
	Check(t, err)
	cmd := exec.Command(program, "--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage", "--remote-debugging-pipe", "--user-data-dir="+profile,
		"--no-first-run", "--hide-scrollbars", "--no-proxy-server", "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "about:blank")
	cmd.ExtraFiles = []*os.File{theirIn, theirOut}
	Check(t, cmd.Start())
	theirIn.Close()
	theirOut.Close()
	t.Cleanup(func() {
		to.Close() // which ends it
		defer time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		_ = cmd.Wait()
		from.Close()
		os.RemoveAll(profile)
	})
	b := &Browser{TB: t, to: to, from: from, answers: bufio.NewReader(from)}
	target := b.call("Target.createTarget", `{"url": "about:blank"}`).TargetID
	b.session = b.call("Target.attachToTarget", `{"targetId": %s, "flatten": true}`, target).SessionID
	for _, domain := range []string{"Page", "Log", "Network", "Runtime"} {
		b.call(domain+".enable", `{}`)
	}
	b.call("Emulation.setFocusEmulationEnabled", `{"enabled": true}`)
	b.Resize(1280, 860)
	return b
}

// result has the fields of all the results that are read here.
type result struct {
	TargetID, SessionID string
	Data                []byte
	Result              struct {
		Value    json.RawMessage
		ObjectID string
	}
	ExceptionDetails json.RawMessage
}

type message struct {
	ID     int
	Method string
	Result result
	Error  json.RawMessage
	Params struct {
		Entry            struct{ Level, Text string }
		Request          struct{ URL string }
		ExceptionDetails json.RawMessage
	}
}

// call calls a method. Each %s in its parameters stands for a text, which is quoted.
func (b *Browser) call(method, parameters string, texts ...string) result {
	b.Helper()
	var quoted []any
	for _, text := range texts {
		q, _ := json.Marshal(text)
		quoted = append(quoted, q)
	}
	b.calls++
	request := fmt.Sprintf(`{"id": %d, "method": %q, "params": %s`, b.calls, method, fmt.Sprintf(parameters, quoted...))
	if b.session != "" {
		request += fmt.Sprintf(`, "sessionId": %q`, b.session)
	}
	_, err := b.to.WriteString(request + "}\x00")
	Check(b, err)
	for {
		if m := b.next(); m.ID == b.calls && (m.Error != nil || m.Result.ExceptionDetails != nil) {
			b.Fatalf("%s %q: %s%s", method, texts, m.Error, m.Result.ExceptionDetails)
		} else if m.ID == b.calls {
			return m.Result
		}
	}
}

func (b *Browser) next() (m message) {
	b.Helper()
	Check(b, b.from.SetReadDeadline(time.Now().Add(time.Minute)))
	text, err := b.answers.ReadBytes(0)
	Check(b, err)
	Check(b, json.Unmarshal(text[:len(text)-1], &m))
	switch {
	case m.Method == "Page.loadEventFired":
		b.loads++
	case m.Method == "Network.requestWillBeSent":
		b.Requests = append(b.Requests, m.Params.Request.URL)
	case m.Method == "Runtime.exceptionThrown":
		b.Complaints = append(b.Complaints, string(m.Params.ExceptionDetails))
	case m.Params.Entry.Level == "error" && !strings.Contains(m.Params.Entry.Text, "responded with a status"):
		b.Complaints = append(b.Complaints, m.Params.Entry.Text)
	}
	return m
}

// Loading does something, and waits for the page that it leads to.
func (b *Browser) Loading(do func()) {
	b.Helper()
	before := b.loads
	for do(); b.loads == before; {
		b.next()
	}
}

// Open goes to an address.
func (b *Browser) Open(url string) { b.Loading(func() { b.call("Page.navigate", `{"url": %s}`, url) }) }

// Eval returns the value of an expression, as text.
func (b *Browser) Eval(expression string) (value string) {
	b.Helper()
	Check(b, json.Unmarshal(b.call("Runtime.evaluate", `{"expression": %s}`, "String("+expression+")").Result.Value, &value))
	return value
}

// Press presses Tab, Enter or the space bar.
func (b *Browser) Press(key string) {
	code, text := map[string]int{"Tab": 9, "Enter": 13, " ": 32}[key], map[string]string{"Enter": "\r", " ": " "}[key]
	for _, kind := range []string{"keyDown", "keyUp"} {
		b.call("Input.dispatchKeyEvent", `{"type": %s, "key": %s, "text": %s, "windowsVirtualKeyCode": `+fmt.Sprint(code)+`}`, kind, key, text)
	}
}

// Type types into the field that has the focus.
func (b *Browser) Type(text string) { b.call("Input.insertText", `{"text": %s}`, text) }

// Choose chooses a file in the field that has the focus.
func (b *Browser) Choose(file string) {
	field := b.call("Runtime.evaluate", `{"expression": "document.activeElement"}`).Result.ObjectID
	b.call("DOM.setFileInputFiles", `{"objectId": %s, "files": [%s]}`, field, file)
}

// Prefer makes the browser ask for pages in a language.
func (b *Browser) Prefer(language string) {
	b.call("Network.setExtraHTTPHeaders", `{"headers": {"Accept-Language": %s}}`, language)
}

// Download does something, and returns the path of the file that the browser then saves with an extension.
func (b *Browser) Download(extension string, do func()) string {
	b.Helper()
	dir := b.TempDir()
	b.call("Page.setDownloadBehavior", `{"behavior": "allow", "downloadPath": %s}`, dir)
	do()
	var saved []string
	Await(b, "a download", time.Minute, func() bool {
		saved, _ = filepath.Glob(filepath.Join(dir, "*"+extension)) // the pattern is sound
		return len(saved) > 0
	})
	return saved[0]
}

// Resize sets the size of the window.
func (b *Browser) Resize(width, height int) {
	b.call("Emulation.setDeviceMetricsOverride", fmt.Sprintf(`{"width": %d, "height": %d, "deviceScaleFactor": 1, "mobile": false}`, width, height))
}

// Screenshot returns what the window shows, as a PNG.
func (b *Browser) Screenshot() []byte { return b.call("Page.captureScreenshot", `{}`).Data }
