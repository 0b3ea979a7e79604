package merge

import (
	"bytes"
	"compress/zlib"
	"encoding/ascii85"
	"io"
	"strconv"
)

const (
	// maxPDFWork is the most bytes that are unpacked or read in the search of one PDF.
	maxPDFWork = 64 << 20
	// maxPDFStream is the most that one stream is unpacked to.
	maxPDFStream  = 8 << 20
	maxPDFObjects = 200_000
)

// pdfFile finds a PDF's objects by reading it from the start, with no use of its index. A value is kept as
// the bytes that spell it. Whatever cannot be read is empty.
type pdfFile struct {
	// objects run from each object's value to the end of the file or stream that it is in.
	objects map[int][]byte
	// order has the objects' numbers as they first come.
	order []int
	// work is what is left of maxPDFWork.
	work int
	// cut is set if a limit other than work was met.
	cut bool
}

func readPDFObjects(data []byte) *pdfFile {
	f := &pdfFile{objects: map[int][]byte{}, work: maxPDFWork}
	for at := 0; f.work > 0; {
		i := bytes.Index(data[at:], []byte(" obj"))
		if i < 0 {
			break
		}
		at += i + len(" obj")
		f.work -= 64
		// Before it stand the object's number and generation.
		head := bytes.TrimRight(bytes.TrimRight(data[max(0, at-32):at-len(" obj")], digits), " ")
		if n, err := strconv.Atoi(string(head[len(bytes.TrimRight(head, digits)):])); err == nil {
			f.add(n, data[at:])
			if string(f.get(data[at:], "/Type")) == "/ObjStm" {
				f.addPacked(data[at:])
			}
		}
	}
	return f
}

const digits = "0123456789"

func (f *pdfFile) add(n int, object []byte) {
	if _, known := f.objects[n]; !known {
		if len(f.order) == maxPDFObjects {
			f.cut = true
			return
		}
		f.order = append(f.order, n)
	}
	f.objects[n] = object
}

// addPacked adds the objects in an object stream, which starts with the number and the offset of each.
func (f *pdfFile) addPacked(object []byte) {
	data := f.stream(object)
	first, err := strconv.Atoi(string(f.get(object, "/First")))
	if err != nil || first < 0 || first > len(data) {
		return
	}
	for index := data[:first]; len(index) > 0; {
		var number, offset []byte
		number, index = f.token(index)
		offset, index = f.token(index)
		n, _ := strconv.Atoi(string(number))
		if at, err := strconv.Atoi(string(offset)); err == nil && at >= 0 && at <= len(data)-first {
			f.add(n, data[first+at:])
		}
	}
}

func isPDFSpace(c byte) bool { return c <= ' ' }

func isPDFDelimiter(c byte) bool {
	return isPDFSpace(c) || c == '/' || c == '(' || c == ')' || c == '<' || c == '>' || c == '[' || c == ']' || c == '%'
}

// token cuts off a name, number, word, string or bracket. It is empty at the end, and once the work is spent.
func (f *pdfFile) token(data []byte) (token, rest []byte) {
	start := 0
	for comment := false; start < len(data) && (comment || isPDFSpace(data[start]) || data[start] == '%'); start++ {
		comment = data[start] == '%' || comment && data[start] != '\n' && data[start] != '\r'
	}
	f.work -= start + 1
	data = data[start:]
	if len(data) == 0 || f.work <= 0 {
		return nil, nil
	}
	end := 1
	switch c := data[0]; {
	case bytes.HasPrefix(data, []byte("<<")), bytes.HasPrefix(data, []byte(">>")):
		end = 2
	case c == '<':
		for end < len(data) && data[end-1] != '>' {
			end++
		}
	case c == '(':
		for depth := 1; end < len(data) && depth > 0; end++ {
			switch data[end] {
			case '\\':
				end++
			case '(':
				depth++
			case ')':
				depth--
			}
		}
	case c == '/' || !isPDFDelimiter(c):
		for end < len(data) && !isPDFDelimiter(data[end]) {
			end++
		}
	}
	end = min(end, len(data))
	f.work -= end
	return data[:end], data[end:]
}

// value cuts off a whole value. A reference gives the object that it refers to, with all that follows that.
func (f *pdfFile) value(data []byte) (value, rest []byte) {
	value, rest = f.token(data)
	switch string(value) {
	case "<<", "[":
		for depth := 1; depth > 0 && len(rest) > 0; {
			var token []byte
			token, rest = f.token(rest)
			switch string(token) {
			case "<<", "[":
				depth++
			case ">>", "]":
				depth--
			}
		}
		return data[:len(data)-len(rest)], rest
	case "":
		return nil, nil
	}
	if value[0] >= '0' && value[0] <= '9' {
		_, after := f.token(rest)
		if r, after := f.token(after); string(r) == "R" {
			n, _ := strconv.Atoi(string(value))
			return f.objects[n], after
		}
	}
	return value, rest
}

// get returns a dictionary's value for a key.
func (f *pdfFile) get(dictionary []byte, key string) []byte {
	open, rest := f.token(dictionary)
	for string(open) == "<<" && len(rest) > 0 {
		var name, value []byte
		name, rest = f.token(rest)
		if string(name) == ">>" {
			break
		}
		value, rest = f.value(rest)
		if string(name) == key {
			return value
		}
	}
	return nil
}

// each visits the items of an array, or else the one value.
func (f *pdfFile) each(value []byte, visit func(item []byte)) {
	open, rest := f.token(value)
	if string(open) != "[" {
		visit(value)
		return
	}
	for len(rest) > 0 {
		var item []byte
		item, rest = f.value(rest)
		if string(item) == "]" {
			return
		}
		visit(item)
	}
}

// stream returns an object's stream, unpacked.
func (f *pdfFile) stream(object []byte) []byte {
	_, rest := f.value(object)
	word, rest := f.token(rest)
	if string(word) != "stream" {
		return nil
	}
	data, _, _ := bytes.Cut(bytes.TrimLeft(rest, "\r\n"), []byte("endstream"))
	f.work -= len(data)
	f.each(f.get(object, "/Filter"), func(filter []byte) {
		var r io.Reader
		switch string(filter) {
		case "":
			return
		case "/FlateDecode":
			f.work -= 16 << 10 // for the reader's own memory
			r, _ = zlib.NewReader(bytes.NewReader(data))
		case "/ASCII85Decode":
			text, _, _ := bytes.Cut(data, []byte("~>"))
			r = ascii85.NewDecoder(bytes.NewReader(text))
		}
		data = nil
		if r != nil {
			data, _ = io.ReadAll(io.LimitReader(r, int64(min(f.work, maxPDFStream)))) // the start of a damaged stream will do
			f.work -= len(data)
			f.cut = f.cut || len(data) == maxPDFStream
		}
	})
	return data
}
