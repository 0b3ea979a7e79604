package store

import "database/sql"

// OverLimit counts the letters of a batch that break a limit of their contact point's, and has the row of the first.
type OverLimit struct {
	Letters  int
	FirstRow int64
}

// SaveBatchOverLimit stores the count, unless it is zero.
func (tx *Tx) SaveBatchOverLimit(b *Batch, o OverLimit) error {
	if o.Letters == 0 {
		return nil
	}
	return tx.exec(`UPDATE batches SET over_limit = $2, over_limit_row = $3 WHERE seq = $1`, b.Seq, o.Letters, o.FirstRow)
}

// BatchOverLimit returns what [Tx.SaveBatchOverLimit] stored.
func (r Reader) BatchOverLimit(b *Batch) (OverLimit, error) {
	return one(r, func(rows *sql.Rows) (o OverLimit, err error) {
		err = rows.Scan(&o.Letters, &o.FirstRow)
		return o, err
	}, `SELECT over_limit, over_limit_row FROM batches WHERE seq = $1`, b.Seq)
}
