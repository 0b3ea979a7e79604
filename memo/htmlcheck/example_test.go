package htmlcheck_test

import (
	"fmt"
	"log"
	"strings"

	"github.com/postbud/postbud/memo/htmlcheck"
)

func ExampleCheck() {
	const page = `<h1>Afgørelse</h1>
<img src="https://korsbaek.example/logo.png">`

	violations, err := htmlcheck.Check(strings.NewReader(page), htmlcheck.Lenient)
	if err != nil {
		log.Fatal(err)
	}
	for _, v := range violations {
		fmt.Printf("line %d: %s\n", v.Line, v.Message)
	}
	// Output: line 2: src on <img> must start with data:image/; embed the image in the file
}
