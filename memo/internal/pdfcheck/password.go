package pdfcheck

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/md5"
	"crypto/rc4"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"hash"
	"slices"
)

// tryEmptyPassword does what a viewer does before it asks for a password (7.6.4.4). A file that only
// restricts printing or copying is encrypted too, and opens with the empty one.
func tryEmptyPassword(trailer, e dictionary) Verdict {
	user, owner, revision := []byte(e["U"].text), []byte(e["O"].text), e["R"].number
	var opens bool
	switch {
	case (revision == 5 || revision == 6) && len(user) >= 48 && len(owner) >= 48:
		opens = bytes.Equal(hashOfEmpty(revision, user[32:40], nil), user[:32]) ||
			bytes.Equal(hashOfEmpty(revision, owner[32:40], user[:48]), owner[:32])
	case 2 <= revision && revision <= 4 && len(user) >= 16 && len(owner) >= 32 && e["P"].kind == word && trailer["ID"].kind == text:
		// Writers disagree on where and in what unit to give the key's length, so each is tried.
		for size := 5; size <= md5.Size && !opens; size++ {
			opens = bytes.Equal(userEntryOfEmpty(e, trailer["ID"].text, size)[:16], user[:16])
		}
	default:
		return MayBeLocked
	}
	switch {
	case opens:
		return Sound
	case revision >= 4 && (!e.has("StmF") || e["StmF"].text == "Identity"):
		return MayBeLocked // the password may be only for the files that are attached to it
	}
	return NeedsPassword
}

// padding is what the empty password is padded to, up to revision 4.
const padding = "\x28\xbf\x4e\x5e\x4e\x75\x8a\x41\x64\x00\x4e\x56\xff\xfa\x01\x08\x2e\x2e\x00\xb6\xd0\x68\x3e\x80\x2f\x0c\xa9\xfe\x64\x53\x69\x7a"

// userEntryOfEmpty returns the entry U that the empty password gives with a key of size bytes (algorithms 2, 4 and 5).
func userEntryOfEmpty(e dictionary, id string, size int) []byte {
	revision := e["R"].number
	input := binary.LittleEndian.AppendUint32([]byte(padding+e["O"].text[:32]), uint32(e["P"].number))
	input = append(input, id...)
	if revision == 4 && e["EncryptMetadata"].text == "false" {
		input = append(input, 0xff, 0xff, 0xff, 0xff)
	}
	key, entry, passes := md5.Sum(input), []byte(padding), 1
	if revision > 2 {
		for range 50 {
			key = md5.Sum(key[:size])
		}
		digest := md5.Sum([]byte(padding + id))
		entry, passes = digest[:], 20
	}
	for pass := range passes {
		passKey := slices.Clone(key[:size])
		for i := range passKey {
			passKey[i] ^= byte(pass)
		}
		stream, _ := rc4.NewCipher(passKey) // it takes any size up to 256
		stream.XORKeyStream(entry, entry)
	}
	return entry
}

// hashOfEmpty returns the hash of the empty password (algorithm 2.B). User is set only to try it as the owner's.
func hashOfEmpty(revision int64, salt, user []byte) []byte {
	first := sha256.Sum256(slices.Concat(salt, user))
	key, last := first[:], 0
	for round := 0; revision == 6 && (round < 64 || last > round-32); round++ {
		data := bytes.Repeat(slices.Concat(key, user), 64)
		block, _ := aes.NewCipher(key[:16]) // the size is right
		cipher.NewCBCEncrypter(block, key[16:32]).CryptBlocks(data, data)
		sum := 0
		for _, b := range data[:16] {
			sum += int(b)
		}
		next := []func() hash.Hash{sha256.New, sha512.New384, sha512.New}[sum%3]()
		next.Write(data)
		key, last = next.Sum(nil), int(data[len(data)-1])
	}
	return key[:32]
}
