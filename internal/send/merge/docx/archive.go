package docx

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"unicode/utf16"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/merge/opc"
)

// The limits of a template. docs/limits.md states them.
const (
	maxParts    = 1000
	maxUnpacked = 128 << 20
	maxXML      = 8 << 20
	// maxWritten leaves room for the XML to grow as it is written anew.
	maxWritten = 2 * maxXML
	// maxNodes counts tags and attributes.
	maxNodes  = 400_000
	maxDepth  = 128
	maxFields = 10_000
)

const saveAsDocx = `save it as "Word Document (.docx)"`

var (
	errDamaged  = errors.New("the file is not a .docx document, or it is damaged; open it in Word, and " + saveAsDocx)
	errMacros   = errors.New("the file is a document with macros (.docm or .dotm); " + saveAsDocx)
	errParts    = over("the document has over %d parts", maxParts)
	errUnpacked = over("the document unpacks to over %d MiB", maxUnpacked>>20)
	errXML      = over("the document has over %d MiB of XML", maxXML>>20)
	errNodes    = over("the document has over %d XML tags and attributes", maxNodes)
	errDepth    = over("the document's XML or its fields are nested over %d deep", maxDepth)
	errFields   = over("the document has over %d fields", maxFields)
)

func over(format string, limit int) error {
	return fmt.Errorf(format+"; make it shorter or simpler", limit)
}

const rtfMagic = `{\rtf`

// IsOfficeFile reports whether data is from an office program, so that [Read] takes it or says why not.
func IsOfficeFile(data []byte) bool {
	return startsWith(data, textfile.ZipMagic, textfile.OLEMagic, rtfMagic)
}

func startsWith(data []byte, magics ...string) bool {
	for _, magic := range magics {
		if bytes.HasPrefix(data, []byte(magic)) {
			return true
		}
	}
	return false
}

// archive is the zip file of a document.
type archive struct {
	files map[string]*zip.File
	// xmlLeft and nodesLeft are what is left of the limits.
	xmlLeft   uint64
	nodesLeft int
}

func openArchive(data []byte) (*archive, error) {
	switch {
	case startsWith(data, textfile.OLEMagic) && bytes.Contains(data, streamName("EncryptedPackage")):
		return nil, errors.New("the file has a password or is protected by a sensitivity label; save a copy with neither")
	case startsWith(data, textfile.OLEMagic):
		return nil, errors.New("the file is in Word's old format (.doc); " + saveAsDocx)
	case startsWith(data, rtfMagic):
		return nil, errors.New("the file is RTF; " + saveAsDocx)
	case bytes.Count(data, []byte("PK\x01\x02")) > maxParts: // package zip would keep every entry
		return nil, errParts
	}
	z, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil && err != zip.ErrInsecurePath {
		return nil, errDamaged
	}
	a, room := &archive{files: map[string]*zip.File{}, xmlLeft: maxXML, nodesLeft: maxNodes}, uint64(maxUnpacked)
	for _, file := range z.File {
		name := opc.PartName("", file.Name)
		if file.UncompressedSize64 > room { // package zip holds each file to the size that it declares
			return nil, errUnpacked
		} else if a.files[name] != nil {
			return nil, errDamaged
		}
		room -= file.UncompressedSize64
		a.files[name] = file
	}
	if a.files["mimetype"] != nil && a.files["content.xml"] != nil {
		return nil, errors.New("the file is OpenDocument (.odt); " + saveAsDocx)
	}
	return a, nil
}

// streamName returns a name as the directory of an OLE file holds it.
func streamName(name string) (encoded []byte) {
	for _, unit := range utf16.Encode([]rune(name)) {
		encoded = append(encoded, byte(unit), byte(unit>>8))
	}
	return encoded
}

// parse reads an XML part.
func (a *archive) parse(name string) (*node, error) {
	file := a.files[name]
	if file == nil {
		return nil, errDamaged
	} else if file.UncompressedSize64 > a.xmlLeft {
		return nil, errXML
	}
	a.xmlLeft -= file.UncompressedSize64
	content, err := a.head(name, int64(file.UncompressedSize64))
	if err != nil {
		return nil, err
	}
	// They are counted before they are parsed, since the decoder keeps all of a tag's attributes at once.
	a.nodesLeft -= bytes.Count(content, []byte("<")) - bytes.Count(content, []byte("</")) + bytes.Count(content, []byte("="))
	if a.nodesLeft < 0 {
		return nil, errNodes
	}
	return parseXML(content)
}

// head returns the first bytes of a part, and checks that the rest is whole.
func (a *archive) head(name string, size int64) ([]byte, error) {
	if a.files[name] == nil {
		return nil, errDamaged
	}
	r, err := a.files[name].Open()
	if err != nil {
		return nil, errDamaged
	}
	defer r.Close()
	head := make([]byte, min(size, int64(a.files[name].UncompressedSize64)))
	if _, err := io.ReadFull(r, head); err != nil {
		return nil, errDamaged
	} else if _, err := io.Copy(io.Discard, r); err != nil {
		return nil, errDamaged
	}
	return head, nil
}
