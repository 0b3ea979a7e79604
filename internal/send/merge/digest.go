package merge

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
)

// digest returns what is equal for the same letter in two mailings: a hash of the template, the row's values in it and
// in the subject, and the attachments. It leaves out file names, options, and the subject's own words, which are typed
// anew for a corrected list.
func (m *Mailing) digest(r row, l Letter) string {
	_, r, _ = m.list.recipient(r) // restores a lost zero
	hash := sha256.New()
	var inBody, inSubject []string
	for _, s := range m.body {
		if s.escape != nil {
			inBody = append(inBody, plainText(r.cell(s.column)))
		}
	}
	switch {
	case m.word != nil:
		inBody = m.word.values(r)
		fmt.Fprintf(hash, "word %x %q", m.word.digest, inBody)
	case l.Documents == nil:
		fmt.Fprintf(hash, "text %q", l.Notification)
	default:
		fmt.Fprintf(hash, "file %x", sha256.Sum256(l.Documents[0].Content))
	}
	for _, s := range m.subject {
		if value := plainText(r.cell(s.column)); s.escape != nil && !slices.Contains(inBody, value) {
			inSubject = append(inSubject, value)
		}
	}
	slices.Sort(inSubject)
	fmt.Fprintf(hash, "%q %s", slices.Compact(inSubject), m.attachments)
	return fmt.Sprintf("%x", hash.Sum(nil))
}

func digestOfAttachments(attachments []Document) string {
	var sums []string
	for _, d := range attachments {
		sums = append(sums, fmt.Sprintf("%x", sha256.Sum256(d.Content)))
	}
	slices.Sort(sums)
	return strings.Join(sums, " ")
}

// digestOfWord hashes the checksums of a .docx file's parts, but for the properties and settings, which Word changes
// each time it saves.
func digestOfWord(file []byte) [sha256.Size]byte {
	archive, err := zip.NewReader(bytes.NewReader(file), int64(len(file)))
	if err != nil {
		return sha256.Sum256(file)
	}
	var parts []string
	for _, f := range archive.File {
		if !strings.HasPrefix(f.Name, "docProps/") && f.Name != "word/settings.xml" {
			parts = append(parts, fmt.Sprintf("%q %d %d", f.Name, f.UncompressedSize64, f.CRC32))
		}
	}
	slices.Sort(parts)
	return sha256.Sum256([]byte(strings.Join(parts, " ")))
}
