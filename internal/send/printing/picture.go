package printing

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	_ "image/gif" // for image.Decode, as are the next two
	_ "image/jpeg"
	_ "image/png"
	"io"
)

// maxPixels is the most in a PNG or a GIF, which must be unpacked. A4 at 300 dots to the inch has 8.7 million.
const maxPixels = 9_000_000

// pixel is the length of a pixel on a screen.
const pixel = 0.75

// picture is a picture that has been written.
type picture struct {
	ref ref
	// width and height are in pixels, once upright has turned it as the camera was held.
	width, height float64
	upright       matrix
}

var errPicture = unprintable("a picture is damaged, or is not PNG, JPEG or GIF; save it again as one of those")

func memoryForPicture(content []byte) int64 { return 8 * declaredPixels(content) }

// declaredPixels returns how many pixels must be unpacked, by the first bytes of a PNG or a GIF.
func declaredPixels(head []byte) int64 {
	switch {
	case len(head) >= 24 && bytes.HasPrefix(head, []byte("\x89PNG")):
		return int64(min(uint64(binary.BigEndian.Uint32(head[16:]))*uint64(binary.BigEndian.Uint32(head[20:])), maxPixels))
	case len(head) >= 10 && bytes.HasPrefix(head, []byte("GIF")):
		return min(int64(binary.LittleEndian.Uint16(head[6:]))*int64(binary.LittleEndian.Uint16(head[8:])), maxPixels)
	}
	return 0
}

// setPicture gives a picture a page of its own.
func (w *writer) setPicture(_ context.Context, content []byte) error {
	p, err := w.addPicture(content)
	if err != nil {
		return err
	}
	if p.width > p.height && p.width*pixel > pageHeight {
		p.width, p.height, p.upright = p.height, p.width, p.upright.then(matrix{0, 1, -1, 0, 1, 0})
	}
	scale := min(pixel, textWidth/p.width, textHeight/p.height)
	page := &canvas{w: w}
	page.picture(p, marginLeft+(textWidth-scale*p.width)/2, marginTop, scale*p.width, scale*p.height)
	return page.finish()
}

func (w *writer) addPicture(content []byte) (*picture, error) {
	config, kind, err := image.DecodeConfig(bytes.NewReader(content))
	if err != nil || config.Width == 0 || config.Height == 0 {
		return nil, errPicture
	}
	p := &picture{width: float64(config.Width), height: float64(config.Height), upright: orientations[1]}
	entries := fmt.Sprintf("/Type/XObject/Subtype/Image/Width %d/Height %d/BitsPerComponent 8", config.Width, config.Height)
	switch {
	case kind == "jpeg":
		orientation, whole := inspectJPEG(content)
		if !whole {
			return nil, errPicture
		}
		p.upright = orientations[orientation]
		if orientation >= 5 {
			p.width, p.height = p.height, p.width
		}
		p.ref = w.add(entries+"/Filter/DCTDecode"+jpegColours(config.ColorModel), content)
	case kind != "png" && kind != "gif":
		return nil, errPicture
	case p.width*p.height > maxPixels || p.width > maxPixels/100:
		return nil, unprintable("a picture has over %d million pixels; shrink it, or save it as JPEG", maxPixels/1_000_000)
	default:
		decoded, _, err := image.Decode(bytes.NewReader(content))
		if err != nil {
			return nil, errPicture
		}
		pixels := deflate(func(z io.Writer) { writeOnWhite(z, decoded, config.Width, config.Height) })
		p.ref = w.add(entries+fmt.Sprintf("/ColorSpace/DeviceRGB/Filter/FlateDecode/DecodeParms<</Predictor 15/Colors 3/Columns %d>>", config.Width), pixels)
	}
	return p, w.overLimit()
}

func jpegColours(model color.Model) string {
	switch model {
	case color.GrayModel:
		return "/ColorSpace/DeviceGray"
	case color.CMYKModel: // Adobe's programs, which make these, store the inks inverted.
		return "/ColorSpace/DeviceCMYK/Decode[1 0 1 0 1 0 1 0]"
	}
	return "/ColorSpace/DeviceRGB"
}

// writeOnWhite writes a picture's rows as they look on paper. Each is given as its difference from the row above,
// which compresses well.
func writeOnWhite(out io.Writer, from image.Image, width, height int) {
	const differenceFromAbove = 2
	row := image.NewRGBA(image.Rect(0, 0, width, 1))
	above, packed := make([]byte, 3*width), make([]byte, 1+3*width)
	packed[0] = differenceFromAbove
	for y := range height {
		draw.Draw(row, row.Rect, image.White, image.Point{}, draw.Src)
		draw.Draw(row, row.Rect, from, image.Pt(0, y), draw.Over)
		for x := range width {
			for ink := range 3 {
				value := row.Pix[4*x+ink]
				packed[1+3*x+ink], above[3*x+ink] = value-above[3*x+ink], value
			}
		}
		out.Write(packed)
	}
}

// orientations turn a picture upright, by the number in its Exif data.
var orientations = [9]matrix{1: {1, 0, 0, 1, 0, 0}, {-1, 0, 0, 1, 1, 0}, {-1, 0, 0, -1, 1, 1}, {1, 0, 0, -1, 0, 1},
	{0, -1, -1, 0, 1, 1}, {0, -1, 1, 0, 0, 1}, {0, 1, 1, 0, 0, 0}, {0, 1, -1, 0, 1, 0}}

// inspectJPEG returns a JPEG's orientation, and whether it goes on to its end.
func inspectJPEG(content []byte) (orientation int, whole bool) {
	const exif, startOfScan = 0xe1, 0xda
	orientation = 1
	for rest := content[2:]; len(rest) >= 4; {
		if rest[0] != 0xff || rest[1] == 0xff || rest[1] == 0 { // Padding may stand between the segments.
			rest = rest[1:]
			continue
		}
		if rest[1] == startOfScan {
			return orientation, bytes.Contains(rest, []byte{0xff, 0xd9})
		}
		end := min(2+int(binary.BigEndian.Uint16(rest[2:])), len(rest))
		if data, ok := bytes.CutPrefix(rest[min(4, end):end], []byte("Exif\x00\x00")); ok && rest[1] == exif {
			orientation = exifOrientation(data)
		}
		rest = rest[end:]
	}
	return orientation, false
}

func exifOrientation(data []byte) int {
	const orientationTag, entrySize = 0x112, 12
	if len(data) < 8 {
		return 1
	}
	var order binary.ByteOrder = binary.BigEndian
	if data[0] == 'I' {
		order = binary.LittleEndian
	}
	first := min(int64(order.Uint32(data[4:]))+2, int64(len(data)))
	entries := data[first:]
	for count := order.Uint16(data[first-2:]); count > 0 && len(entries) >= entrySize; count-- {
		if value := int(order.Uint16(entries[8:])); order.Uint16(entries) == orientationTag && value >= 1 && value <= 8 {
			return value
		}
		entries = entries[entrySize:]
	}
	return 1
}
