package transport_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"os"

	"github.com/postbud/postbud/transport"
)

func Example() {
	certificate, err := transport.LoadCertificate("oces.p12", "", os.Getenv("OCES_PASSWORD"))
	if err != nil {
		log.Fatal(err)
	}
	message, err := os.ReadFile("letter.xml")
	if err != nil {
		log.Fatal(err)
	}
	client, err := transport.NewClient(transport.Options{
		URL:         os.Getenv("DIGITAL_POST_URL"),
		APIKey:      os.Getenv("DIGITAL_POST_API_KEY"),
		Certificate: certificate,
	})
	if err != nil {
		log.Fatal(err)
	}
	defer client.Close()

	ack, err := client.Send(context.Background(), transport.Transmission{
		MessageUUID: "0b0e6f0c-5d1a-4f6e-8a3b-7c2d9e4f1a60",
		Body:        bytes.NewReader(message),
		Size:        int64(len(message)),
	})
	if failure, ok := errors.AsType[*transport.Error](err); ok && failure.MayHaveArrived() {
		fmt.Println("send it again with the same UUID, so that it is delivered only once:", err)
	} else if err != nil {
		fmt.Println("not sent:", err)
	} else {
		fmt.Println("wait for the business receipt of", ack.TransmissionID)
	}
}

func ExampleError_MayHaveArrived() {
	for _, failure := range []*transport.Error{
		{Reason: transport.Throttled, Status: 429},
		{Reason: transport.ServerError, Status: 504},
	} {
		fmt.Printf("%v: %t\n", failure, failure.MayHaveArrived())
	}
	// Output:
	// Digital Post answered 429: false
	// Digital Post answered 504: true
}
