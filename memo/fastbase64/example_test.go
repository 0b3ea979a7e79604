package fastbase64_test

import (
	"encoding/base64"
	"fmt"

	"github.com/postbud/postbud/memo/fastbase64"
)

func ExampleDecodePrefix() {
	text := []byte("RHUga2FuIGtsYWdlLg==")
	data := make([]byte, len(text)/4*3+2)
	written, read := fastbase64.DecodePrefix(data, text)
	rest, err := base64.StdEncoding.Decode(data[written:], text[read:])
	fmt.Println(string(data[:written+rest]), err)
	// Output: Du kan klage. <nil>
}
