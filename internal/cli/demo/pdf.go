package demo

import (
	"bytes"
	"fmt"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// PDF returns a one-page document with a heading and some lines of Danish text.
func PDF(heading string, lines ...string) []byte {
	var page bytes.Buffer
	fmt.Fprintf(&page, "BT /F1 18 Tf 72 760 Td (%s) Tj /F1 11 Tf 16 TL T*\n", pdfText(heading))
	for _, line := range lines {
		fmt.Fprintf(&page, "T* (%s) Tj\n", pdfText(line))
	}
	page.WriteString("ET")
	objects := []string{
		"<< /Type /Catalog /Pages 2 0 R >>",
		"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
		"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] /Resources << /Font << /F1 4 0 R >> >> /Contents 5 0 R >>",
		"<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
		fmt.Sprintf("<< /Length %d >>\nstream\n%s\nendstream", page.Len(), &page),
	}
	var file, index bytes.Buffer
	file.WriteString("%PDF-1.4\n")
	for i, object := range objects {
		fmt.Fprintf(&index, "%010d 00000 n \n", file.Len())
		fmt.Fprintf(&file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	fmt.Fprintf(&file, "xref\n0 %d\n0000000000 65535 f \n%strailer\n<< /Size %[1]d /Root 1 0 R >>\nstartxref\n%[3]d\n%%%%EOF\n",
		len(objects)+1, &index, file.Len())
	return file.Bytes()
}

func pdfText(s string) (encoded []byte) {
	for _, r := range strings.NewReplacer(`\`, `\\`, "(", `\(`, ")", `\)`).Replace(s) {
		b, _ := charmap.Windows1252.EncodeRune(r)
		encoded = append(encoded, b)
	}
	return encoded
}
