//go:build interop

package bench

import (
	"bytes"
	"io"
	"io/fs"
	"mime/multipart"
	"net/http"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/internal/web/client"
)

// input is a request, how many copies of it are sent at once, and the statuses that will do.
type input struct {
	name, path, contentType string
	body                    []byte
	copies                  int
	statuses                []int
}

func request(g *rig.Gateway, method string, in input) (status int, answer []byte, err error) {
	r, err := http.NewRequest(method, g.URL+in.path, bytes.NewReader(in.body))
	if err != nil {
		return 0, nil, err
	}
	r.Header.Set("Authorization", "Bearer "+rig.Token)
	r.Header.Set("Content-Type", in.contentType)
	resp, err := g.HTTP.Do(r)
	if err != nil {
		return 0, nil, err
	}
	defer resp.Body.Close()
	answer, err = io.ReadAll(resp.Body)
	return resp.StatusCode, answer, err
}

func mailingOf(t *testing.T, g *rig.Gateway, name string, list []byte, statuses ...int) input {
	_, page, err := request(g, "GET", input{path: "/console/mailing"})
	rig.Check(t, err)
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	rig.Check(t, form.WriteField("csrf", string(regexp.MustCompile(`name="csrf" value="(.+?)"`).FindSubmatch(page)[1])))
	rig.Check(t, form.WriteField("subject", "Test"))
	world.Must(world.Must(form.CreateFormFile("list", "liste.xlsx")).Write(list))
	world.Must(io.WriteString(world.Must(form.CreateFormFile("letter", "brev.txt")), "Kære {{Navn}}"))
	rig.Check(t, form.Close())
	return input{name, "/console/mailing", form.FormDataContentType(), body.Bytes(), 1, statuses}
}

func costlyInputs(t *testing.T, g *rig.Gateway) []input {
	const json, xml, lzma = "application/json", "application/xml", "application/x-lzma"
	const start = `<Message xmlns="https://DigitalPost.dk/MeMo-1" memoVersion="1.2">`
	text := func(start, text string, times int, end string) []byte {
		return []byte(repeated{start, text, times, end}.String())
	}
	documents, files := text(`{"documents": [`, "{},", 330_000, "{}]}"), text(`{"documents": [{"files": [`, "{},", 300_000, "{}]}]}")
	invalid, far := []int{422}, farApart(t)
	inputs := []input{
		{"330,000 documents", "/v1/messages", json, documents, 8, invalid},
		{"300,000 files", "/v1/validate", json, files, 8, invalid},
		{"330,000 documents in a batch", "/v1/batches", "application/x-ndjson", documents, 4, invalid},
		{"800,000 attributes", "/v1/messages", xml, text(start+"<a", ` a=""`, 800_000, ">"), 8, invalid},
		{"49,000 files in a MeMo", "/v1/messages", xml, text(start+"<MessageBody><MainDocument>", "<File/>", 49_000, "</MainDocument></MessageBody></Message>"), 8, invalid},
		{"a subject of 4 MB", "/v1/messages", xml, text(start+"<MessageHeader><label>", "a", 4_000_000, "</label></MessageHeader></Message>"), 16, invalid},
		{"a file name of 9 MB", "/v1/messages", "multipart/form-data; boundary=b", text("--b\r\nContent-Disposition: form-data; name=a; filename=", "a", 9_000_000, "\r\n\r\n\r\n--b--"), 4, []int{400}},
		{"2.7 million numbers", "/v1/contacts/lookup", json, text(`{"cpr": [`, `"",`, 2_700_000, `""]}`), 4, []int{413}},
		{"spaces with a large dictionary", "/v1/batches", lzma, spaces(t), 6, invalid},
		{"a dictionary that is needed", "/v1/batches?mode=valid-only", lzma, far, 1, []int{202}},
		{"a dictionary that is needed, again", "/v1/batches", lzma, far, 2, invalid},
		{"recipients of 3 million digits", "/v1/batches?mode=valid-only", lzma, longRecipients(t), 1, []int{202}},
		mailingOf(t, g, "a sound workbook", workbookParts{}.file(), 200),
	}
	for name, parts := range workbookBombs {
		inputs = append(inputs, mailingOf(t, g, name, parts.file(), 200, 422))
	}
	return inputs
}

// sendAllThenRead posts a PDF of so many MB as Python does, and prints the answer's status.
const sendAllThenRead = `
import base64, sys, urllib.error, urllib.request
url, token, megabytes = sys.argv[1:]
pdf = base64.b64encode(b"%PDF-1.4" + bytes(int(megabytes) * 1000000))
body = b'{"recipient": {"cpr": "3102901234"}, "subject": "Test", "documents": [{"filename": "a.pdf", "content": "' + pdf + b'"}]}'
request = urllib.request.Request(url, body, {"Authorization": "Bearer " + token, "Content-Type": "application/json"})
try:
    urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request)
except urllib.error.HTTPError as answer:
    print(answer.code, answer.read())
`

func TestInteropAGatewayOf512MBTakesAllCostlyInputsAtOnceWhileLettersFlow(t *testing.T) {
	python := interop.Program(t, "python3")
	_, configuration := start(t, sandbox.Options{})
	g := rig.Serve(t, rig.Build(t), configuration)
	g.Cap(t, 512)
	var sending sync.WaitGroup
	inputs, began := costlyInputs(t, g), time.Now()
	for _, in := range inputs {
		for range in.copies {
			sending.Go(func() {
				if status, answer, err := request(g, "POST", in); err != nil || !slices.Contains(in.statuses, status) || len(answer) > 2<<20 {
					t.Errorf("%s: got %d and %d bytes, %v: %.500s", in.name, status, len(answer), err, answer)
				}
			})
		}
	}
	for megabytes, status := range map[string]string{"110": "413", "90": "422"} {
		sending.Go(func() {
			out, err := exec.Command(python, "-c", sendAllThenRead, g.URL+"/v1/messages", rig.Token, megabytes).CombinedOutput()
			if err != nil || !strings.HasPrefix(string(out), status) || !strings.Contains(string(out), "too") {
				t.Errorf("a PDF of %s MB: %v: %s", megabytes, err, out)
			}
		})
	}
	var done atomic.Bool
	go func() {
		sending.Wait()
		done.Store(true)
	}()
	defer sending.Wait()

	var ids []string
	var slowest time.Duration
	for tick := time.Tick(200 * time.Millisecond); !done.Load(); <-tick {
		asked := time.Now()
		l, err := client.Call[client.Letter](t.Context(), g.Client,
			client.Request{Method: "POST", Path: "/v1/messages", ContentType: "application/json", Body: strings.NewReader(world.LetterTo(world.Citizen))})
		rig.Check(t, err)
		ids, slowest = append(ids, l.ID), max(slowest, time.Since(asked))
	}
	took := time.Since(began)
	for _, id := range ids {
		rig.Await(t, "an ordinary letter to complete", time.Minute, func() bool { return world.Must(g.Letter(t.Context(), id)).Status == "completed" })
	}
	peak, stored := g.PeakMegabytes(t), megabytesIn(t, g.Dir)
	t.Logf("peak %.0f MB, %.0f MB on disk; %d ordinary letters in %v, of which the slowest was taken in %v", peak, stored, len(ids), took, slowest)
	if peak > 400 || stored > 50 || slowest > 10*time.Second {
		t.Error("want at most 400 MB, 50 MB on disk, and 10 seconds")
	}
}

func megabytesIn(t *testing.T, dir string) (total float64) {
	rig.Check(t, filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			total += float64(info.Size()) / 1e6
		}
		return nil // a temporary file may be gone by now
	}))
	return total
}
