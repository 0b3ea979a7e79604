package store

import "errors"

// UnfinishedLetters returns a system's letters that have no final status or may yet leave on paper, from after a Seq.
func (r Reader) UnfinishedLetters(system string, after int64, limit int) ([]*Letter, error) {
	l := newList(limit)
	l.oldestFirst = true
	l.between(after, 0)
	l.add(uploadComplete)
	onPaper, name := l.sibling(), l.parameter(system)
	l.ofRuns("system = " + name + " AND status IN ('queued', 'sent')")
	onPaper.ofRuns("system = " + name + " AND paper IN ('queued', 'unknown')")
	return readPage(r, l, scanLetter, selectLetters, l.merged(r, listedLetters), onPaper.merged(r, listedPaperLetters))
}

// UnfinishedBatches returns a system's batches that have letters which may yet be sent.
func (r Reader) UnfinishedBatches(system string) ([]*Batch, error) {
	return all(r, scanBatch, selectBatches+` WHERE system = $1 AND (status IN ('checking', 'held')
		OR status = 'sending' AND EXISTS (SELECT 1 FROM tallies WHERE batch = batches.seq AND tallies.status = 'queued' AND n > 0))`, system)
}

// DeliveringUnder returns received letters that are being delivered for a system, or to an endpoint.
func (r Reader) DeliveringUnder(n Name, limit int) ([]*ReceivedLetter, error) {
	return all(r, scanReceived, selectReceived+` WHERE `+string(n.Kind)+` = $1 AND status = 'delivering' ORDER BY seq LIMIT $2`, n.Text, limit)
}

// UnreceiptedLetters returns received letters whose receipt a system owes Digital Post.
func (r Reader) UnreceiptedLetters(system string, limit int) ([]*ReceivedLetter, error) {
	return all(r, scanReceived, selectReceived+` WHERE seq IN (SELECT post FROM owed_receipts WHERE system = $1 AND answered_at IS NULL)
		ORDER BY seq LIMIT $2`, system, limit)
}

// DropOwedReceipts forgets that a system owes receipts for a letter. If the letter comes again, they are owed again.
func (tx *Tx) DropOwedReceipts(system string, letter *ReceivedLetter) error {
	return tx.exec(`DELETE FROM owed_receipts WHERE system = $1 AND post = $2`, system, letter.Seq)
}

// ForgetWebhook removes a client's webhook calls and its cursor. The events stay in the feed.
func (tx *Tx) ForgetWebhook(client string) error {
	return errors.Join(
		tx.exec(`DELETE FROM webhook_calls WHERE client = $1`, client),
		tx.exec(`DELETE FROM webhook_failures WHERE client = $1`, client),
		tx.exec(`DELETE FROM webhooks WHERE client = $1`, client))
}
