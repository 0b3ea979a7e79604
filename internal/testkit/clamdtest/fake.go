// Package clamdtest gives tests a clamd, real or fake, to which a harmless marker text is a virus.
package clamdtest

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"net"
)

const signatureName = "Postbud.Test.Marker"

// Signature is what both scanners call a stream that has the marker.
// ClamAV adds the suffix to every signature that it has not published itself.
const Signature = signatureName + ".UNOFFICIAL"

// Fake serves PING and INSTREAM until l closes; run it in a goroutine. It looks for
// the marker in the bytes as they are: it decodes nothing and has no size limit.
func Fake(l net.Listener, marker string) {
	for {
		conn, err := l.Accept()
		if err != nil {
			return
		}
		go func() {
			defer conn.Close()
			if reply, err := answer(bufio.NewReader(conn), marker); err == nil {
				io.WriteString(conn, reply+"\x00")
			}
		}()
	}
}

func answer(r *bufio.Reader, marker string) (string, error) {
	command, err := r.ReadString(0)
	switch {
	case err != nil:
		return "", err
	case command == "zPING\x00":
		return "PONG", nil
	case command != "zINSTREAM\x00":
		return "UNKNOWN COMMAND", nil
	}
	reply := "stream: OK"
	var window bytes.Buffer
	for {
		var length uint32
		if err := binary.Read(r, binary.BigEndian, &length); err != nil {
			return "", err
		}
		if length == 0 {
			return reply, nil
		}
		if _, err := io.CopyN(&window, r, int64(length)); err != nil {
			return "", err
		}
		if bytes.Contains(window.Bytes(), []byte(marker)) {
			reply = "stream: " + Signature + " FOUND"
		}
		window.Next(max(window.Len()-len(marker), 0)) // The marker may span chunks.
	}
}
