package language

import (
	"regexp"
	"strings"
)

// fieldPath is a field of a letter's JSON or of a MeMo, such as documents[0].filename or MessageHeader/label.
var fieldPath = regexp.MustCompile(`^(?:(?:documents|paper|recipient|sender|reply|files|Message\w*)(?:\[\d+\])?[./](?:[\w\[\]]+[./])*)?(\w+)(?:\[\d+\])?$`)

// fieldWords are the fields that a caseworker meets, by the last name of their path.
var fieldWords = map[string]string{
	"subject": "Subject", "label": "Subject", "notification": "NemSMS text", "reference": "Reference", "system": "System",
	"recipient": "Recipient", "recipientID": "Recipient", "cpr": "CPR number", "cvr": "CVR number",
	"doNotDeliverUntilDate": "Delivery date", "mandatory": "Mandatory post",
	"documents": "Files", "file": "File", "File": "File", "content": "File", "filename": "File name", "mediaType": "File type", "encodingFormat": "File type",
	"paper": "Address", "name": "Name", "careOf": "Care of", "street": "Street and number", "postalCode": "Postal code", "city": "City", "country": "Country",
	"PDF column": "PDF column", "reference column": "reference column",
}

// Field returns the place of a finding in words. What is no known field, such as a column's name, stays as it is.
func (l Language) Field(path string) string {
	if file, isFile := strings.CutPrefix(path, "in "); isFile {
		return l.Text("in the file") + " " + file
	}
	name := path
	if parts := fieldPath.FindStringSubmatch(path); parts != nil {
		name = parts[1]
	}
	if words, known := fieldWords[name]; known {
		return l.Text(words)
	}
	return path
}
