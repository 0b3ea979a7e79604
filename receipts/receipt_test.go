package receipts_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"github.com/postbud/postbud/receipts"
	"golang.org/x/text/encoding/unicode"
)

var exempt = receipts.Receipt{
	TransmissionID: "0b0e6e2c-51f4-4c0a-9d53-6a1f0c7e2b11",
	MessageUUID:    "7d444840-9dc0-41d1-b245-5ffdce74fad2",
	ErrorCode:      "recipient.is.exempt",
	ErrorMessage:   "Modtager 3102901234 på listen",
	Time:           time.Date(2026, 1, 5, 8, 0, 0, 250e6, time.UTC),
	Status:         receipts.NotAllowed,
}

const exemptXML = `<receipt><transmissionId>0b0e6e2c-51f4-4c0a-9d53-6a1f0c7e2b11</transmissionId>
<messageUUID> 7D444840-9DC0-41D1-B245-5FFDCE74FAD2 </messageUUID><errorCode>recipient.is.exempt</errorCode>
<errorMessage>Modtager 3102901234 på listen</errorMessage><timeStamp>2026-01-05T09:00:00.25+01:00</timeStamp>
<receiptStatus>NOT_ALLOWED</receiptStatus><new>ignored</new></receipt>`

func TestEveryFormReadsTheSame(t *testing.T) {
	asJSON, _ := json.Marshal(exempt)
	asXML, _ := xml.Marshal(exempt)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + exemptXML)
	for name, text := range map[string]string{
		"our JSON":            string(asJSON),
		"our XML":             string(asXML),
		"lower-case root":     exemptXML,
		"byte-order mark":     "\ufeff\n" + string(asJSON),
		"UTF-16":              utf16,
		"Latin-1":             `<?xml version='1.0' encoding='ISO-8859-1'?>` + strings.Replace(exemptXML, "å", "\xe5", 1),
		"no zone, and a null": strings.Replace(string(asJSON), `.250Z"`, `.250000","messageId":null`, 1),
	} {
		if got, err := receipts.Parse(strings.NewReader(text)); err != nil || got != exempt {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestWhatIsNoReceiptIsRefusedByName(t *testing.T) {
	for text, want := range map[string]string{
		"":                   "neither",
		"[]":                 "neither",
		"{}":                 "no receiptStatus",
		"<html></html>":      "root element",
		`{"receiptStatus":"`: "unexpected end",
		"{" + strings.Repeat(" ", receipts.MaxSize): "over 65536 bytes",
	} {
		if _, err := receipts.Parse(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.20q: got %v, want %q", text, err, want)
		}
	}
}

func TestUnreadableTimeKeepsTheVerdict(t *testing.T) {
	got, err := receipts.Parse(strings.NewReader(`{"timeStamp":"mandag","receiptStatus":"completed"}`))
	if err != nil || got.Status != receipts.Completed || !got.Time.IsZero() {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestRecipientReceiptIsJudgedByItsMessageNotItsStatus(t *testing.T) {
	for receipt, want := range map[receipts.Receipt]bool{
		{Status: receipts.Completed}:                                    true,
		{Status: receipts.Invalid, ErrorCode: "memo.invalid"}:           true,
		{Status: receipts.Completed, ErrorMessage: "no"}:                false,
		{Status: receipts.Completed, ErrorCode: receipts.VirusDetected}: false,
	} {
		if receipt.Positive() != want {
			t.Errorf("%+v: want %v", receipt, want)
		}
	}
}

func TestErrorMessageIsNeverPrinted(t *testing.T) {
	var out bytes.Buffer
	fmt.Fprintf(&out, "%v %+v %#v %s", exempt, exempt, exempt, exempt.ErrorMessage)
	slog.New(slog.NewJSONHandler(&out, nil)).Info("", "receipt", exempt, "message", exempt.ErrorMessage)
	if strings.Contains(out.String(), "3102901234") {
		t.Error(out.String())
	}
}

func TestCodesMatchWholeAndInLists(t *testing.T) {
	r := receipts.Receipt{ErrorCode: "something.new, file.name.invalid.character"}
	if !r.HasCode("file.name.invalid.character") || r.HasCode("file.name.invalid") {
		t.Error("HasCode does not match whole codes")
	}
	if e, ok := receipts.Explain(r.ErrorCode); !ok || !strings.Contains(e.Meaning, "forbidden character") {
		t.Errorf("got %+v", e)
	}
	if e, ok := receipts.Explain("something.new"); ok || e.Remedy == "" {
		t.Errorf("unknown code: got %+v, %v", e, ok)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(exemptXML)
	f.Add(`{"receiptStatus":"COMPLETED","timeStamp":"2026-01-05T08:00:00"}`)
	f.Add("<Receipt>" + strings.Repeat("<a>", 20_000))
	f.Fuzz(func(t *testing.T, text string) {
		allocs.Watch(t, len(text))
		if r, err := receipts.Parse(strings.NewReader(text)); err == nil && r.Status == "" {
			t.Error("accepted a receipt with no status")
		}
	})
}

func Example() {
	r, err := receipts.Parse(strings.NewReader(`{"errorCode": "recipient.is.exempt", "receiptStatus": "NOT_ALLOWED"}`))
	if err != nil {
		panic(err)
	}
	why, _ := receipts.Explain(r.ErrorCode)
	fmt.Println(r.Status, why.Meaning, why.Remedy)
	// Output: NOT_ALLOWED The recipient is exempt from Digital Post. Send the letter on paper.
}
