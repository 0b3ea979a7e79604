// Package receipts reads and writes Digital Post's receipts, and explains their
// error codes.
//
// A technical receipt says that a transmission arrived, but the sender is still responsible for its
// letters. A business receipt says what became of one message (10.8).
package receipts

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/html/charset"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// MaxSize is the largest receipt that [Parse] reads, in bytes. A field holds at
// most 512 characters (10.8), so a real one is far smaller.
const MaxSize = 64 << 10

// Status is a receipt's verdict.
type Status string

// The statuses of 10.8.
const (
	Received   Status = "RECEIVED" // in a technical receipt: the transmission arrived, and is not yet validated
	Completed  Status = "COMPLETED"
	Invalid    Status = "INVALID"
	NotAllowed Status = "NOT_ALLOWED"
)

// Text is an error message from Digital Post. These quote CPR numbers, so fmt and
// slog print it masked; convert it to a string to read it.
type Text string

// String masks the text.
func (t Text) String() string {
	if t == "" {
		return ""
	}
	return "[withheld]"
}

// GoString masks the text for the %#v verb.
func (t Text) GoString() string { return t.String() }

// LogValue masks the text for slog.
func (t Text) LogValue() slog.Value { return slog.StringValue(t.String()) }

// Receipt is a technical or a business receipt. Reading puts its UUIDs in lower case.
type Receipt struct {
	// ID is what the receipt is deleted by. Only a pulled receipt has one.
	ID             string
	TransmissionID string
	// MessageUUID is empty in a technical receipt, and when a whole archive failed.
	MessageUUID  string
	MessageID    string
	ErrorCode    string
	ErrorMessage Text
	// Time is zero if the receipt gave none that could be read.
	Time   time.Time
	Status Status
}

// HasCode reports whether code is the receipt's error code, or one of several.
func (r Receipt) HasCode(code string) bool { return slices.Contains(split(r.ErrorCode), code) }

// Positive reports whether a recipient system's receipt counts as success. Digital
// Post ignores the status, and goes by the error message and one code (10.8.5).
func (r Receipt) Positive() bool { return r.ErrorMessage == "" && !r.HasCode(VirusDetected) }

// LogValue leaves the error message out of logs, also JSON ones.
func (r Receipt) LogValue() slog.Value {
	return slog.GroupValue(slog.String("transmission", r.TransmissionID), slog.String("message", r.MessageUUID),
		slog.String("status", string(r.Status)), slog.String("code", r.ErrorCode))
}

// wire is a receipt's JSON and XML form.
type wire struct {
	ID             string `json:"id,omitempty" xml:"id,omitempty"`
	TransmissionID string `json:"transmissionId" xml:"transmissionId"`
	MessageUUID    string `json:"messageUUID,omitempty" xml:"messageUUID,omitempty"`
	MessageID      string `json:"messageId,omitempty" xml:"messageId,omitempty"`
	ErrorCode      string `json:"errorCode,omitempty" xml:"errorCode,omitempty"`
	ErrorMessage   string `json:"errorMessage,omitempty" xml:"errorMessage,omitempty"`
	TimeStamp      string `json:"timeStamp" xml:"timeStamp"`
	Status         string `json:"receiptStatus" xml:"receiptStatus"`
}

func (r Receipt) wire() wire {
	return wire{r.ID, r.TransmissionID, r.MessageUUID, r.MessageID, r.ErrorCode, string(r.ErrorMessage),
		r.Time.UTC().Format("2006-01-02T15:04:05.000Z"), string(r.Status)}
}

func (w wire) receipt() Receipt {
	id := func(s string) string { return strings.ToLower(strings.TrimSpace(s)) }
	return Receipt{
		ID: id(w.ID), TransmissionID: id(w.TransmissionID), MessageUUID: id(w.MessageUUID), MessageID: w.MessageID,
		ErrorCode: strings.TrimSpace(w.ErrorCode), ErrorMessage: Text(strings.TrimSpace(w.ErrorMessage)),
		Time: parseTime(strings.TrimSpace(w.TimeStamp)), Status: Status(strings.ToUpper(strings.TrimSpace(w.Status))),
	}
}

// parseTime takes a time with no zone to be UTC. It returns the zero time for one that cannot be read,
// so that a bad time stamp does not lose the receipt.
func parseTime(s string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, s); err == nil {
			return t.UTC()
		}
	}
	return time.Time{}
}

// MarshalJSON writes the receipt as Digital Post does.
func (r Receipt) MarshalJSON() ([]byte, error) { return json.Marshal(r.wire()) }

// UnmarshalJSON reads a receipt. Unlike [Parse], it does not require a status.
func (r *Receipt) UnmarshalJSON(data []byte) error {
	var w wire
	err := json.Unmarshal(data, &w)
	*r = w.receipt()
	return err
}

// MarshalXML writes the receipt as Digital Post does.
func (r Receipt) MarshalXML(e *xml.Encoder, start xml.StartElement) error {
	return e.EncodeElement(r.wire(), start)
}

// UnmarshalXML reads a receipt. Unlike [Parse], it does not require a status.
func (r *Receipt) UnmarshalXML(d *xml.Decoder, start xml.StartElement) error {
	if !strings.EqualFold(start.Name.Local, "receipt") {
		return errors.New("the root element is not Receipt")
	}
	var w wire
	err := d.DecodeElement(&w, &start)
	*r = w.receipt()
	return err
}

// Parse reads one receipt in JSON or XML, whichever it is. It must have a status.
func Parse(r io.Reader) (Receipt, error) {
	data, err := io.ReadAll(io.LimitReader(transform.NewReader(r, unicode.BOMOverride(transform.Nop)), MaxSize+1))
	if err != nil {
		return Receipt{}, err
	}
	var receipt Receipt
	switch text := bytes.TrimSpace(data); {
	case len(data) > MaxSize:
		err = fmt.Errorf("it is over %d bytes", MaxSize)
	case bytes.HasPrefix(text, []byte("{")):
		err = json.Unmarshal(text, &receipt)
	case bytes.HasPrefix(text, []byte("<")):
		d := xml.NewDecoder(bytes.NewReader(text))
		d.CharsetReader = declaredCharset
		err = d.Decode(&receipt)
	default:
		err = errors.New("it is neither a JSON object nor XML")
	}
	if err == nil && receipt.Status == "" {
		err = errors.New("it has no receiptStatus")
	}
	if err != nil {
		return Receipt{}, fmt.Errorf("not a receipt: %w", err)
	}
	return receipt, nil
}

func declaredCharset(label string, r io.Reader) (io.Reader, error) {
	if strings.HasPrefix(strings.ToLower(label), "utf-16") {
		return r, nil // already decoded, or the declaration could not have been read
	}
	return charset.NewReaderLabel(label, r)
}
