package memo_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"os"
	"time"

	"github.com/postbud/postbud/memo"
)

// Write a letter with three mistakes, and learn of them all before it is sent.
func Example() {
	letter := &memo.Message{
		Header: memo.Header{
			Type:      memo.DigitalPost,
			UUID:      "5f0c2a9e-7b1d-4c3a-9e55-0d6b8a41c7f2",
			Label:     "Afgørelse i din sag",
			Sender:    memo.Sender{ID: "12345678", IDType: memo.CVR, Label: "Korsbæk Kommune"},
			Recipient: memo.Recipient{ID: "000000001", IDType: memo.CPR},
		},
		Body: &memo.Body{
			Created: memo.At(time.Now()),
			Main: memo.Document{Files: []memo.File{{
				MediaType: "text/plain",
				Filename:  "sag 26/17.txt",
				Language:  "dk",
				Content:   memo.Bytes([]byte("Du har fået medhold.")),
			}}},
		},
	}
	var xml bytes.Buffer
	if err := memo.Write(&xml, letter); err != nil {
		log.Fatal(err)
	}
	report, err := memo.Validator{}.Validate(&xml)
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range report.Findings {
		fmt.Printf("%s: %s\n", f.Code, f.Message)
	}
	// Output:
	// recipient.cpr.invalid: a CPR number is 10 digits and nothing else, and this has 9 characters; check whether a leading zero was lost
	// file.language.not.allowed: is not an ISO 639-1 code; Danish is da
	// file.name.invalid.character: holds U+002F '/', which Digital Post forbids in a file name; remove or replace it
}

func ExampleScan() {
	in, err := os.Open("testdata/letter.xml")
	if err != nil {
		log.Fatal(err)
	}
	defer in.Close()

	m, err := memo.Scan(in, func(f *memo.File, content io.Reader) error {
		fmt.Print(f.Filename, ": ")
		_, err := io.Copy(os.Stdout, content)
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("\nto", m.Header.Recipient.ID)
	// Output:
	// brev.txt: Du har fået medhold.
	// to ******-****
}
