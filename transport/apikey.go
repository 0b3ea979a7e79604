package transport

import (
	"bytes"
	"encoding/base64"
	"errors"
	"strings"
)

// authorization turns an API key, as people paste it, into the header's value:
// with or without "Basic", quotes or a byte-order mark, and broken over lines (2.6.1.1).
func authorization(key string) (string, error) {
	words := strings.Fields(strings.Trim(key, "\ufeff\"' \t\r\n"))
	if len(words) > 0 && strings.EqualFold(words[0], "Basic") {
		words = words[1:]
	}
	pair, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.Join(words, ""), "="))
	system, secret, _ := bytes.Cut(pair, []byte(":"))
	if err != nil || len(system) == 0 || len(secret) == 0 {
		return "", errors.New(`the API key is malformed; copy all of the value that starts with "Basic" from the system's page in Administrativ Adgang`)
	}
	return "Basic " + base64.StdEncoding.EncodeToString(pair), nil
}
