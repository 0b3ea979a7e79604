package store

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
)

// sealedColumn is a column of values that are encrypted when the store has a key. The fields a and b
// name the columns of the table's primary key; b is empty if there is only one.
type sealedColumn struct {
	table, column, a, b string
	// search, if set, is the column by which rows are found. It depends on the key too, so it is made
	// anew: from the CPR or CVR number that party finds in the data or, with no party, from all the data.
	search string
	party  func(data []byte) ([]byte, error)
}

var sealedColumns = []sealedColumn{
	{table: "secrets", column: "data", a: "name"},
	{table: "letters", column: "fingerprint", a: "id"},
	{table: "letters", column: "idempotency_key", a: "id", search: "key_search"},
	{table: "batches", column: "fingerprint", a: "id", search: "fingerprint_search"},
	{table: "batches", column: "idempotency_key", a: "id", search: "key_search"},
	{table: "batches", column: "sender", a: "id"},
	{table: "posts", column: "sha256", a: "id", search: "sha256_search"},
	{table: "letters", column: "summary", a: "id", search: "recipient", party: func(data []byte) ([]byte, error) {
		var s Summary
		err := json.Unmarshal(data, &s)
		return []byte(s.Recipient), err
	}},
	{table: "letters", column: "error_message", a: "id"},
	{table: "posts", column: "summary", a: "id", search: "sender", party: func(data []byte) ([]byte, error) {
		var s ReceivedSummary
		err := json.Unmarshal(data, &s)
		return []byte(s.sender()), err
	}},
	{table: "failed_transmissions", column: "error_message", a: "system", b: "id"},
	{table: "skipped_rows", column: "detail", a: "batch", b: "batch_row"},
	{table: "sessions", column: "data", a: "id"},
	{table: "events", column: "user_name", a: "seq"},
	{table: "events", column: "contact", a: "seq"},
	{table: "watches", column: "watched", a: "id", search: "party", party: func(data []byte) ([]byte, error) {
		var w Watched
		err := json.Unmarshal(data, &w)
		return []byte(w.Number), err
	}},
	{table: "watches", column: "contact", a: "id", search: "contact_search"},
	{table: "subscriptions", column: "claim", a: "seq"},
	{table: "sign_ups", column: "data", a: "id"},
	{table: "copies", column: "data", a: "name"},
	{table: "chunks", column: "data", a: "body", b: "n"},
}

// Resealer encrypts stored data anew with the present key, a few rows at a time.
type Resealer struct {
	Store *Store
	// Damaged, if set, is told the column and row of each value that no key opens.
	Damaged func(value string)
	// How far the work has come: the id of the key in use, an index into sealedColumns, and the
	// primary key of the last row done.
	id     string
	column int
	after  []any
	// staleJournal is set while all is resealed, and SQLite's journal may still hold the old values.
	staleJournal bool
}

// Step reseals some rows. It reports whether there are more, and whether it has just
// made the old keys needless. After [ErrJournalHeld] it is to be called again later.
func (z *Resealer) Step(ctx context.Context) (more, finished bool, err error) {
	uses, err := z.Store.Read(ctx).keyUses()
	if err != nil || !slices.ContainsFunc(uses[:len(uses)-1], func(u keyUse) bool { return u.inUse }) {
		return false, false, errors.Join(err, z.dropJournal(ctx))
	}
	if err := z.Store.journalHasRoom(); err != nil {
		return false, false, err
	}
	next := *z
	var damaged []place
	err = z.Store.Write(ctx, func(tx *Tx) error {
		k, err := tx.presentKey()
		if err != nil {
			return err
		}
		if next.id != k.id {
			next = Resealer{Store: z.Store, Damaged: z.Damaged, id: k.id}
		}
		// A short column with nothing to reseal takes no step. A new store is thus done at once, and the work does not chase its first letters.
		for next.column < len(sealedColumns) {
			var resealed int
			next.after, resealed, err = sealedColumns[next.column].reseal(tx, k, next.after, func(at place) { damaged = append(damaged, at) })
			if next.after == nil {
				next.column++
			}
			if err != nil || next.after != nil || resealed > 0 {
				return err
			}
		}
		finished = true
		return tx.exec(`UPDATE sealing_keys SET in_use = FALSE WHERE id <> $1`, k.id)
	})
	if err != nil {
		return false, false, err
	}
	*z = next
	for _, at := range damaged {
		if z.Damaged != nil {
			z.Damaged(string(at))
		}
	}
	z.staleJournal = finished
	return !finished, finished, z.dropJournal(ctx)
}

func (z *Resealer) dropJournal(ctx context.Context) (err error) {
	if z.staleJournal {
		err = z.Store.dropJournal(ctx)
		z.staleJournal = err != nil
	}
	return err
}

// reseal encrypts with k some rows that follow the primary key after. It returns the last row's
// primary key, or nil at the end of the table, and how many it changed.
func (c sealedColumn) reseal(tx *Tx, k *key, after []any, damaged func(place)) (last []any, resealed int, err error) {
	names, limit := c.a, 200
	if c.b != "" {
		names += ", " + c.b
	}
	if c.table == "chunks" {
		limit = 16
	}
	keyIs := func(where *conditions, operator string, key []any) {
		where.add(fmt.Sprintf("(%s) %s (%s)", names, operator, map[int]string{1: "?", 2: "?, ?"}[len(key)]), key...)
	}
	var where conditions
	if after != nil {
		keyIs(&where, ">", after)
	}
	type row struct {
		key    []any
		sealed []byte
	}
	query := "SELECT " + c.column + ", " + names + " FROM " + c.table + where.page(names, limit)
	rows, err := all(tx.Reader, func(rows *sql.Rows) (r row, err error) {
		r.key = []any{"", ""}
		if c.b == "" {
			err = rows.Scan(&r.sealed, &r.key[0])
		} else {
			err = rows.Scan(&r.sealed, &r.key[0], &r.key[1])
		}
		return r, err
	}, query, where.args...)
	for _, r := range rows {
		at := placeOf(c.table+"."+c.column, fmt.Sprint(r.key[0]), fmt.Sprint(r.key[1]))
		last = r.key
		if c.b == "" {
			last = r.key[:1]
		}
		if r.sealed == nil || bytes.HasPrefix(r.sealed, k.header) {
			continue
		}
		data, err := tx.unseal(slices.Clone(r.sealed), at)
		searched := data
		if err == nil && c.party != nil {
			searched, err = c.party(data)
		}
		if err != nil {
			if err := tx.hasEveryKey(); err != nil {
				return nil, resealed, err
			}
			// Its bytes are kept under the new key, bound to no row, so that it still reads as damaged.
			damaged(at)
			data, searched, at = r.sealed, []byte(at), "damaged"
		}
		resealed++
		var change conditions
		set := c.column + " = " + change.parameter(k.seal(data, at))
		if c.search != "" {
			set += ", " + c.search + " = " + change.parameter(k.searchValue(searched))
		}
		keyIs(&change, "=", last)
		if err := tx.exec("UPDATE "+c.table+" SET "+set+" WHERE "+change.terms[0], change.args...); err != nil {
			return nil, resealed, err
		}
	}
	if len(rows) < limit {
		return nil, resealed, err
	}
	return last, resealed, err
}
