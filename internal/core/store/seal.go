package store

import (
	"bytes"
	"cmp"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

// Personal data is stored sealed, and so is whatever would confirm a guess at it, such as its hash.
// A sealed value is the byte 0 and the data as it is, or the byte 1, 8 bytes that name a key, and
// AES-256-GCM with a random nonce. The place where it belongs is authenticated too, so it cannot be
// moved to another row.

// key is an encryption key. The one with no id stands for no encryption.
type key struct {
	id     string
	header []byte
	aead   cipher.AEAD
	search []byte
}

var noKey = &key{header: []byte{0}}

func newKey(secret []byte) (*key, error) {
	derived, err := hkdf.Key(sha256.New, secret, nil, "postbud store", 8+32+32)
	if err != nil {
		return nil, err
	}
	k := &key{id: hex.EncodeToString(derived[:8]), header: append([]byte{1}, derived[:8]...), search: derived[40:]}
	block, err := aes.NewCipher(derived[8:40])
	if err != nil {
		return nil, err
	}
	k.aead, err = cipher.NewGCMWithRandomNonce(block)
	return k, err
}

func (k *key) seal(data []byte, at place) []byte {
	sealed := append(make([]byte, 0, len(k.header)+len(data)+28), k.header...)
	if k.aead == nil {
		return append(sealed, data...)
	}
	return k.aead.Seal(sealed, nil, data, []byte(at))
}

// searchValue returns the form in which a sealed value, or a CPR number in one, is searched for under this key.
func (k *key) searchValue(data []byte) []byte {
	if k.aead == nil {
		return append([]byte{0}, data...)
	}
	mac := hmac.New(sha256.New, k.search)
	mac.Write(data)
	return mac.Sum(slices.Clone(k.header))[:len(k.header)+16]
}

// sealSearchable returns data sealed, and its search value. Both are NULL if there is no data.
func (k *key) sealSearchable(data []byte, at place) (sealed, search []byte) {
	if len(data) == 0 {
		return nil, nil
	}
	return k.seal(data, at), k.searchValue(data)
}

// place names where a sealed value belongs: its column, and its row's key.
type place string

func placeOf[A, B string | int64](column string, a A, b B) place {
	return place(fmt.Sprintf("%s %v %v", column, a, b))
}

// keyring is the keys that this node has.
type keyring []*key

func (r Reader) allKeys() []*key { return append([]*key{noKey}, *r.store.keys.Load()...) }

// unseal returns a sealed value's data, and may overwrite sealed in doing so. NULL gives nil.
func (r Reader) unseal(sealed []byte, at place) ([]byte, error) {
	if len(sealed) == 0 {
		return nil, nil
	}
	for _, k := range r.allKeys() {
		if data, ok := bytes.CutPrefix(sealed, k.header); ok && k.aead == nil {
			return data, nil
		} else if ok {
			if data, err := k.aead.Open(data[:0], nil, data, []byte(at)); err == nil {
				return data, nil
			}
			return nil, fmt.Errorf("%s is damaged", at)
		}
	}
	return nil, errMissingKey
}

var errMissingKey = errors.New("the store has data under an encryption key that this node lacks; put every key in encryption.keys until the log says that it can be removed")

// readSealed returns the data in a sealed column of the row that has the given id.
func (r Reader) readSealed(table, column, id string) ([]byte, error) {
	sealed, err := one(r, scalar[[]byte], `SELECT `+column+` FROM `+table+` WHERE id = $1`, id)
	if err != nil {
		return nil, err
	}
	return r.unseal(sealed, placeOf(table+"."+column, id, ""))
}

// matches returns the SQL condition that finds data in a column of search values, whichever key it was
// stored under.
func (r Reader) matches(c *conditions, column string, data []byte) string {
	term := column + " IN ("
	for _, k := range r.allKeys() {
		term += c.parameter(k.searchValue(data)) + ","
	}
	return term[:len(term)-1] + ")"
}

// presentKey returns the key to encrypt with. The database says which that is, so that no node goes on
// with an old one.
func (tx *Tx) presentKey() (*key, error) {
	if tx.key != nil {
		return tx.key, nil
	}
	id, err := one(tx.Reader, scalar[string], `SELECT id FROM sealing_keys ORDER BY seq DESC LIMIT 1`)
	if err != nil {
		return nil, err
	}
	for _, k := range tx.allKeys() {
		if k.id == id {
			tx.key = k
			return k, nil
		}
	}
	return nil, errMissingKey
}

// keyUse is a key that the store has encrypted with. It is inUse while some data may still need it.
type keyUse struct {
	id    string
	inUse bool
}

func (r Reader) keyUses() ([]keyUse, error) {
	return all(r, func(rows *sql.Rows) (u keyUse, err error) {
		err = rows.Scan(&u.id, &u.inUse)
		return u, err
	}, `SELECT id, in_use FROM sealing_keys ORDER BY seq`)
}

// Rekeyed is raised when there is a new key to seal old data under.
var Rekeyed = Topic{kind: "keys"}

// UseKeys gives the store its encryption keys, and fails if stored data needs a key that is missing.
// New data is encrypted with the first key, unless the store has used that key before: then it stays
// with its newest.
func (s *Store) UseKeys(ctx context.Context, secrets [][]byte) error {
	var salt string
	err := s.Write(ctx, func(tx *Tx) error {
		ring, uses, err := tx.keyring(secrets)
		if err != nil {
			return err
		}
		s.keys.Store(&ring)
		tx.key = nil
		if len(ring) > 0 && !slices.ContainsFunc(uses, func(u keyUse) bool { return u.id == ring[0].id }) {
			tx.topics[Rekeyed] = true
			if err := tx.exec(`INSERT INTO sealing_keys (id, in_use) VALUES ($1, TRUE)`, ring[0].id); err != nil {
				return err
			}
		}
		salt, err = tx.ensureSalt()
		return err
	})
	if err == nil {
		s.salt.Store(&salt)
	}
	return err
}

// keyring makes a key from each secret, and fails if stored data needs a key that is not among them.
func (r Reader) keyring(secrets [][]byte) (ring keyring, uses []keyUse, err error) {
	for _, secret := range secrets {
		k, err := newKey(secret)
		if err != nil {
			return nil, nil, err
		}
		ring = append(ring, k)
	}
	uses, err = r.keyUses()
	return ring, uses, cmp.Or(err, ring.covers(uses))
}

func (ring keyring) covers(uses []keyUse) error {
	for _, u := range uses {
		if u.inUse && u.id != "" && !slices.ContainsFunc(ring, func(k *key) bool { return k.id == u.id }) {
			return errMissingKey
		}
	}
	return nil
}

// hasEveryKey fails if another node has brought in a key that this one lacks. Only if it does not fail is a value
// that cannot be unsealed known to be damaged.
func (r Reader) hasEveryKey() error {
	uses, err := r.keyUses()
	return cmp.Or(err, r.store.keys.Load().covers(uses))
}

// sealJSON returns a value as sealed JSON, and the key that sealed it.
func sealJSON[T any](tx *Tx, value T, at place) ([]byte, *key, error) {
	k, err := tx.presentKey()
	if err != nil {
		return nil, nil, err
	}
	text, err := json.Marshal(value)
	return k.seal(text, at), k, err
}

func unsealJSON[T any](r Reader, sealed []byte, at place) (value T, err error) {
	text, err := r.unseal(sealed, at)
	if err == nil {
		err = json.Unmarshal(text, &value)
	}
	return value, err
}
