package beskedfordeler

import (
	"bufio"
	"encoding/binary"
	"net"
)

// An AMQP frame is a type (1 byte), a channel (2), the payload's size (4), the payload and an end mark (1). The payload
// of a content header begins with a class (2), a weight (2) and the size of the message (8). See AMQP 0-9-1, 4.2.3 and 4.2.6.1.
const (
	payloadSizeAt, payloadAt        = 3, 7
	messageSizeAt, afterMessageSize = 11, 19
	contentHeader                   = 2
)

// cutLargeMessages bounds the memory that a message takes. The library has no such limit, and would hold all that the
// broker sends. Here a larger message is announced as one byte over MaxEvent. The library delivers it when that much
// has come, and discards the frames that remain, so it is refused like any other event that is too large.
func cutLargeMessages(c net.Conn) net.Conn { return &frameReader{Conn: c, in: bufio.NewReader(c)} }

type frameReader struct {
	net.Conn
	in *bufio.Reader
	// left is how much of the present frame is unread.
	left int64
}

func (f *frameReader) Read(p []byte) (int, error) {
	if f.left == 0 {
		if err := f.beginFrame(); err != nil {
			return 0, err
		}
	}
	n, err := f.in.Read(p[:min(int64(len(p)), f.left)])
	f.left -= int64(n)
	return n, err
}

func (f *frameReader) beginFrame() error {
	start, err := f.in.Peek(payloadAt)
	if err != nil {
		return err
	}
	f.left = payloadAt + int64(binary.BigEndian.Uint32(start[payloadSizeAt:])) + 1
	if start[0] != contentHeader || f.left <= afterMessageSize {
		return nil
	}
	if start, err = f.in.Peek(afterMessageSize); err != nil {
		return err
	}
	size := start[messageSizeAt:] // it lies in the reader's buffer, so the next read sees the change
	binary.BigEndian.PutUint64(size, min(binary.BigEndian.Uint64(size), MaxEvent+1))
	return nil
}
