package store

import (
	"encoding/json"
	"strings"

	"github.com/postbud/postbud/memo"
)

// oneOf returns the SQL condition that a column has one of some values, and the value for the condition's parameter.
// However many they are, the query stays the same.
func (r Reader) oneOf(column, parameter string, values []string) (string, any) {
	if r.store.shared {
		return column + ` = ANY (` + parameter + `)`, values
	}
	list, _ := json.Marshal(values) // texts always can be
	return column + ` IN (SELECT value FROM json_each(` + parameter + `))`, string(list)
}

// Preload looks for many letters in one query, so that the change can then ask for each by its messageUUID at no cost.
func (tx *Tx) Preload(uuids []string) error {
	var ids []string
	tx.preloaded = map[string]*Letter{}
	for _, id := range uuids {
		if memo.IsUUID(id) {
			id = strings.ToLower(id)
			ids, tx.preloaded[id] = append(ids, id), nil
		}
	}
	if len(ids) == 0 {
		return nil
	}
	wanted, list := tx.oneOf("id", "$1", ids)
	letters, err := all(tx.Reader, scanLetter, selectLetters+` WHERE `+wanted, list)
	if err != nil {
		tx.preloaded = nil
	}
	for _, l := range letters {
		tx.preloaded[l.ID] = l
		if l.Held {
			delete(tx.preloaded, l.ID) // its upload may not be whole
		}
	}
	return err
}

// letterByID returns a preloaded letter, or else the one that a query finds. Storing a letter drops its preloaded copy.
func (r Reader) letterByID(query, id string) (*Letter, error) {
	id = strings.ToLower(id)
	if r.tx != nil {
		if l, known := r.tx.preloaded[id]; l != nil {
			return l, nil
		} else if known {
			return nil, ErrNotFound
		}
	}
	return one(r, scanLetter, query, id)
}
