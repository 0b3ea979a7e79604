//go:build interop

package bench

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"iter"
	"os/exec"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/testkit/workbook"
	"github.com/postbud/postbud/internal/testkit/world"
)

// This file builds inputs that are small, and grow once they are read.

// repeated is a text many times over, between a start and an end.
type repeated struct {
	start, text string
	times       int
	end         string
}

func (r repeated) String() string { return r.start + strings.Repeat(r.text, r.times) + r.end }

// archive returns a tar.lzma of files, packed by xz with a dictionary of so many MiB.
func archive(t *testing.T, dictionary int, files iter.Seq2[string, string]) []byte {
	xz := exec.Command(interop.Program(t, "xz"), "--format=lzma", fmt.Sprintf("--lzma1=preset=0,mf=hc4,nice=273,dict=%dMiB", dictionary))
	var packed bytes.Buffer
	xz.Stdout = &packed
	in, err := xz.StdinPipe()
	rig.Check(t, errors.Join(err, xz.Start()))
	w := tar.NewWriter(in)
	for id, content := range files {
		rig.Check(t, w.WriteHeader(&tar.Header{Name: id + ".xml", Size: int64(len(content))}))
		_, err := io.WriteString(w, content)
		rig.Check(t, err)
	}
	rig.Check(t, errors.Join(w.Close(), in.Close(), xz.Wait()))
	return packed.Bytes()
}

func soundMeMo(id string) string { return world.XMLOf(world.Message(id)) }

// spaces returns an archive of three files of 45 MiB of spaces, whose header asks for a dictionary of 128 MiB.
func spaces(t *testing.T) []byte {
	content := strings.Repeat(" ", 45<<20)
	packed := archive(t, 4, func(yield func(string, string) bool) {
		for range 3 {
			yield(uuid.NewString(), content)
		}
	})
	binary.LittleEndian.PutUint32(packed[1:], 128<<20)
	return packed
}

// farApart returns an archive that needs its dictionary of 128 MiB: two sound MeMos have 126 MiB between them.
func farApart(t *testing.T) []byte {
	return archive(t, 128, func(yield func(string, string) bool) {
		first, last := uuid.NewString(), uuid.NewString()
		yield(first, soundMeMo(first))
		yield(uuid.NewString(), strings.Repeat(" ", 126<<20))
		yield(last, soundMeMo(last))
	})
}

// longRecipients returns an archive of one sound MeMo, and 200 whose recipientID has 3 million digits.
func longRecipients(t *testing.T) []byte {
	digits := strings.Repeat("1", 3_000_000)
	return archive(t, 4, func(yield func(string, string) bool) {
		for n := range 201 {
			m := world.Message(uuid.NewString())
			text := world.XMLOf(m)
			if n > 0 {
				text = strings.Replace(text, string(m.Header.Recipient.ID), digits, 1)
			}
			yield(m.Header.UUID, text)
		}
	})
}

// workbookParts are what varies in a workbook. Each is the content of its part's list.
type workbookParts struct{ styles, texts, rows repeated }

func inline(text string) string { return `<c t="inlineStr"><is><t>` + text + `</t></is></c>` }

var recipientCell = inline(world.Citizen)

var workbookBombs = map[string]workbookParts{
	"3 million styles":          {styles: repeated{"", "<xf/>", 3_000_000, ""}},
	"4.9 million empty strings": {texts: repeated{"", "<si/>", 4_900_000, ""}},
	"one string in 950 cells": {texts: repeated{"<si><t>", "a", 1_000_000, "</t></si>"},
		rows: repeated{"", "<row>" + recipientCell + `<c t="s"><v>0</v></c></row>`, 950, ""}},
	"a string of 78 MB": {texts: repeated{"<si><t>", "a", 78_000_000, "</t></si>"},
		rows: repeated{"", "<row>" + recipientCell + `<c t="s"><v>0</v></c></row>`, 1, ""}},
	"12,000 wide rows":           {rows: repeated{"", "<row>" + recipientCell + strings.Repeat("<c/>", 700) + "<c><v>1</v></c></row>", 12_000, ""}},
	"15 million runs":            {rows: repeated{"<row>" + recipientCell + `<c t="inlineStr"><is>`, "<r/>", 15_000_000, "</is></c></row>"}},
	"15 million nested elements": {rows: repeated{"<row>", "<a>", 15_000_000, "</row>"}},
}

func (p workbookParts) file() []byte {
	parts := workbook.Of("<row>"+inline("CPR")+inline("Navn")+"</row><row>"+recipientCell+inline("Anna")+"</row>", p.rows.String()).WithShared(p.texts.String())
	parts[workbook.Styles] = strings.Replace(parts[workbook.Styles], "</cellXfs>", p.styles.String()+"</cellXfs>", 1)
	var file bytes.Buffer
	w := zip.NewWriter(&file) // compressed, which parts.Zip is not
	for name, content := range parts {
		world.Must(io.WriteString(world.Must(w.Create(name)), content))
	}
	world.Must(0, w.Close())
	return file.Bytes()
}
