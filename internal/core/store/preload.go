package store

import (
	"encoding/json"
	"strings"

	"github.com/postbud/postbud/memo"
)

// textList returns some texts as the value of one parameter, so that a query stays the same however many they are.
func (r Reader) textList(texts []string) any {
	if r.store.shared {
		return texts
	}
	list, _ := json.Marshal(texts) // texts always can be
	return string(list)
}

// oneOfList is the SQL condition that a column has a value from the [Reader.textList] in $1.
func (r Reader) oneOfList(column string) string {
	if r.store.shared {
		return column + ` = ANY ($1)`
	}
	return column + ` IN (SELECT value FROM json_each($1))`
}

// listAsTable is the SQL for the [Reader.textList] in $1 as the table "list", with the column "value".
func (r Reader) listAsTable() string {
	if r.store.shared {
		return `unnest($1::text[]) AS list (value)`
	}
	return `json_each($1) AS list`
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
	letters, err := all(tx.Reader, scanLetter, selectLetters+` WHERE `+tx.oneOfList("id"), tx.textList(ids))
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
