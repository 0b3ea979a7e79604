package bulk_test

import (
	"bytes"
	"fmt"
	"io"
	"log"
	"strings"

	"github.com/postbud/postbud/memo/bulk"
)

func Example() {
	var archive bytes.Buffer
	w := bulk.NewWriter(&archive)
	memo := strings.NewReader("<memo:Message>...</memo:Message>")
	if err := w.Add("8c2ea15d-61fb-4ba9-9366-42f8b194c114", memo.Size(), memo); err != nil {
		log.Fatal(err)
	}
	if err := w.Close(); err != nil {
		log.Fatal(err)
	}
	if err := w.Verify(bytes.NewReader(archive.Bytes())); err != nil {
		log.Fatal(err)
	}

	r, err := bulk.NewReader(&archive, bulk.Limits{})
	if err != nil {
		log.Fatal(err)
	}
	for {
		entry, err := r.Next()
		if err == io.EOF {
			break
		}
		if err != nil {
			log.Fatal(err)
		}
		content, err := io.ReadAll(r)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %s\n", entry.Name, content)
	}
	// Output:
	// 8c2ea15d-61fb-4ba9-9366-42f8b194c114.xml: <memo:Message>...</memo:Message>
}
