package store

import "bytes"

// Request is what a repeat of a letter or a batch is known by. Both parts are stored sealed: the
// fingerprint confirms a guess at the content, and a client may have made its key from a CPR number.
type Request struct {
	IdempotencyKey string
	// Fingerprint is a hash of the request. It tells a true repeat from something else with the same
	// Idempotency-Key or UUID.
	Fingerprint []byte
}

// SaveBatchRequest stores what a repeat of a batch is known by, once its upload is whole.
func (tx *Tx) SaveBatchRequest(b *Batch, r Request) error {
	k, err := tx.presentKey()
	if err != nil {
		return err
	}
	key, keySearch := k.sealSearchable([]byte(r.IdempotencyKey), placeOf("batches.idempotency_key", b.ID, ""))
	fingerprint, fingerprintSearch := k.sealSearchable(r.Fingerprint, placeOf("batches.fingerprint", b.ID, ""))
	return tx.exec(`UPDATE batches SET idempotency_key = $2, key_search = $3, fingerprint = $4, fingerprint_search = $5 WHERE seq = $1`,
		b.Seq, key, keySearch, fingerprint, fingerprintSearch)
}

// clientsRows selects a client's rows that have data in a column of search values.
func (r Reader) clientsRows(client, column string, data []byte) (c conditions) {
	c.add("client = ?", client)
	c.add(r.matches(&c, column, data))
	return c
}

// LetterByKey finds a client's letter by its Idempotency-Key.
func (r Reader) LetterByKey(client, key string) (*Letter, error) {
	c := r.clientsRows(client, "key_search", []byte(key))
	return one(r, scanLetter, selectLetters+c.where(), c.args...)
}

// BatchByKey finds a client's batch by its Idempotency-Key.
func (r Reader) BatchByKey(client, key string) (*Batch, error) {
	c := r.clientsRows(client, "key_search", []byte(key))
	return one(r, scanBatch, selectBatches+c.where(), c.args...)
}

// BatchLike finds a client's latest batch that has the given fingerprint.
func (r Reader) BatchLike(client string, fingerprint []byte) (*Batch, error) {
	c := r.clientsRows(client, "fingerprint_search", fingerprint)
	query := selectBatches + c.page("seq DESC", 1)
	return one(r, scanBatch, query, c.args...)
}

// LetterHasFingerprint reports whether a stored letter came in a request with the given fingerprint.
func (r Reader) LetterHasFingerprint(l *Letter, fingerprint []byte) (bool, error) {
	stored, err := r.readSealed("letters", "fingerprint", l.ID)
	return bytes.Equal(stored, fingerprint), err
}

// BatchHasFingerprint reports whether a stored batch came in a request with the given fingerprint.
func (r Reader) BatchHasFingerprint(b *Batch, fingerprint []byte) (bool, error) {
	stored, err := r.readSealed("batches", "fingerprint", b.ID)
	return bytes.Equal(stored, fingerprint), err
}
